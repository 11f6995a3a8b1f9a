"""The manual as a reader's browser takes it: its pages, headings, links and Python examples."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = sorted(
    [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md"), *(ROOT / "firmware_notes").rglob("*.md")]
)
MODEL_FIXTURES = {"cued": "cued_model", "prompted": "prompted_model", "self-paced": "paced_model"}
# Any other block is Python, so that no name for a fence keeps an example from being run.
OTHER_LANGUAGES = {"", "sh", "bat", "json", "yaml", "toml", "ini", "xml", "c", "cpp", "text"}
_IMPORT = re.compile(r"(?m)^(>>> )?(import \w|from [\w.]+ import )")


class Example(NamedTuple):
    """The Python under one heading, as one program. `lead` is the text before it."""

    name: str
    lead: str
    code: str

    @property
    def modes(self):
        """One that reads a model claims every mode, unless its lead says which it needs."""
        if '.onnx"' not in self.code or re.search(r"\btrain\(", self.code):
            return []
        needs = " ".join(re.findall(r"\bneeds\b.*?\bmodel\b", self.lead, re.DOTALL))
        return [mode for mode in MODEL_FIXTURES if mode in needs] or list(MODEL_FIXTURES)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def parse(text):
    return MarkdownIt("commonmark").enable("table").parse(text)


@cache
def tokens_of(page):
    return parse(page.read_text(encoding="utf-8"))


def sections(tokens):
    """The tokens under each heading, by the anchor that GitHub gives it."""
    found = {"": (current := [])}
    for index, token in enumerate(tokens):
        if token.type == "heading_open":
            words = "".join(child.content for child in tokens[index + 1].children)
            anchor = stem = re.sub(r"[^\w -]", "", words.lower()).replace(" ", "-")
            repeats = 0
            while anchor in found:
                anchor = f"{stem}-{(repeats := repeats + 1)}"
            found[anchor] = current = []
        current.append(token)
    return found


def _is_python(token):
    if token.type not in ("fence", "code_block"):
        return False
    return token.info.strip() not in OTHER_LANGUAGES or bool(_IMPORT.search(token.content))


def examples_in(tokens, page_name):
    for anchor, section in sections(tokens).items():
        if blocks := [token for token in section if _is_python(token)]:
            lead = " ".join(token.content for token in section[: section.index(blocks[0])])
            code = "\n".join(block.content for block in blocks)
            yield Example(f"{page_name}#{anchor}", lead, code)


EXAMPLES = {
    example.name: example
    for page in PAGES
    for example in examples_in(tokens_of(page), name_of(page))
}


def runs(*names):
    """Gives a test the `code` of these examples, once with a `model` of each mode that it claims.

    `tests/manual/test_examples.py` runs every example that no test names in this way.
    """
    cases = [
        pytest.param(EXAMPLES[name].code, mode, id=f"{name.partition('#')[2]}-{mode or 'any'}")
        for name in names
        for mode in EXAMPLES[name].modes or [None]
    ]
    return pytest.mark.parametrize(("code", "mode"), cases)


def whole_program(page_name):
    """For a page whose examples build on each other. Its test then answers for them all."""
    return "\n".join(
        example.code for name, example in EXAMPLES.items() if name.startswith(f"{page_name}#")
    )


def replaced(code, old, new):
    assert old in code
    return code.replace(old, new)
