"""docs/reference.md has every public name, with the signature that it really has."""

import ast
import inspect
import re
from dataclasses import fields
from importlib import import_module

import pytest

import mudrive
import mudrive_train
from mudrive.status import Status
from mudrive_train.pipeline.base import Method
from mudrive_train.readers.options import ReadOptions
from mudrive_train.trained_model import TrainedModel
from tests.support.manual import EXAMPLES, ROOT, sections, tokens_of
from tests.support.signals import SFREQ, background

PAGE = ROOT / "docs/reference.md"
# What has no underscore, and yet is only for mudrive's own commands.
INTERNAL = {
    "Controller": {"policy", "clock", "save", "dose"},
    "Decoder": {"afresh", "decode_hop", "skip", "origin"},
    "Status": {"armed", "trouble", "scene", "has_bad_signal"},
    "TrainedModel": {"files"},
    "Method": {"classifier_name", "grid", "trainer", "features_", "head_", "folds_"},
}


def code_under(anchor):
    """Each piece of code under this heading, on one line."""
    tokens = sections(tokens_of(PAGE))[anchor]
    tokens = [*tokens, *(child for token in tokens for child in token.children or ())]
    pieces = (token.content for token in tokens if token.type in ("code_inline", "fence"))
    return {re.sub(r"\( | (?=\))", lambda m: m[0].strip(), " ".join(x.split())) for x in pieces}


class Elided:
    def __repr__(self):
        return "..."


def written(name, function, without=()):
    """Its signature without annotations. A default that is searched, or is made, is `...`."""
    parameters = [
        each.replace(annotation=each.empty, default=_shown(each.default))
        for each in inspect.signature(function).parameters.values()
        if each.name not in {"self", *without, *INTERNAL.get(name, ())}
    ]
    return name + str(inspect.Signature(parameters)).replace("'", '"')


def _shown(default):
    is_long = (isinstance(default, tuple) and default) or inspect.isfunction(default)
    return Elided() if is_long or repr(default) == "<factory>" else default


def members(kind, instance=None):
    """What the class itself adds: a method as its signature, and anything else by name."""
    found = dict.fromkeys(vars(instance) if instance else ()) | vars(kind)
    return {
        written(name, value) if inspect.isfunction(value) else name
        for name, value in found.items()
        if not (name.startswith(("_", "set_")) or name in INTERNAL.get(kind.__name__, ()))
    }


@pytest.mark.parametrize("name", mudrive.__all__)
def test_each_name_in_mudrive(name, cued_model):
    kind = getattr(mudrive, name)
    expected = members(kind, kind(cued_model) if name == "Decoder" else None)
    expected.add(name if issubclass(kind, Exception) else written(name, kind))
    assert expected - code_under(name.lower()) == set()


def test_a_status():
    assert members(Status) - code_under("controller") == set()


def test_train_and_what_it_returns():
    expected = {written("train", mudrive_train.train), *(each.name for each in fields(ReadOptions))}
    assert expected - code_under("train") == set()
    attributes = re.findall(r"self\.([a-z]\w*)(?:: \w+)? =", inspect.getsource(TrainedModel))
    assert {*members(TrainedModel), *attributes} - code_under("train") == set()


def test_the_estimators():
    shared = Method().get_params()
    names = set(mudrive_train.__all__) - {"train"}
    expected = {written(name, getattr(mudrive_train, name), shared) for name in names}
    fitted = mudrive_train.CSP(sfreq=SFREQ, n_pairs=1).fit(*background(0, trials=6)[:2])
    expected |= {written("Method", Method), *members(Method, fitted)} - fitted.get_params().keys()
    assert expected - code_under("the-estimators") - code_under("for-a-new-method") == set()


def test_what_a_new_method_imports():
    example = ast.parse(EXAMPLES["docs/architecture.md#add-a-method"].code)
    expected = set()
    for line in example.body:
        if isinstance(line, ast.ImportFrom) and line.module.startswith("mudrive"):
            expected.add(line.module)
            for name in (alias.name for alias in line.names):
                value = getattr(import_module(line.module), name)
                shared = Method().get_params()
                expected.add(f"@{name}" if name == "estimator" else written(name, value, shared))
    assert len(expected) > 5 and expected - code_under("for-a-new-method") == set()
