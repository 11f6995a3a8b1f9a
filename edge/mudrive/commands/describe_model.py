"""A model card in words."""

from pathlib import Path

from mudrive.commands.browser import command_line
from mudrive.model.card import CUED, PROMPTED, ModelCard
from mudrive.model.verdict import PLACES, THERAPY, Verdict
from mudrive.outputs.motions import describe_commands
from mudrive.signal.names import is_rest, listing
from mudrive.ui.printing import show, show_table


def show_verdict(verdict: Verdict, model: Path | None = None, simulated: bool = False) -> None:
    """What the wearer can do and the command for it come first, and then all the rest."""
    sentences, details = dict(verdict.uses), verdict.summary
    for sentence in verdict.uses.values():
        details = details.replace(sentence, "", 1).strip()
    if best := verdict.best_use:
        show(sentences.pop(best, "") or details)
        details *= bool(verdict.uses)
        if model:
            how = "" if simulated else ", with your board (like cyton:COM3) in place of SOURCE"
            show(f"Next{how}: {_next_command(best, model, 'sim' if simulated else 'SOURCE')}")
    for line in filter(None, [*sentences.values(), details]):
        show(line)
    for advice in verdict.advice:
        show(f"  - {advice}")


def _next_command(use: str, model: Path, source: str) -> str:
    command = "exercise" if use == THERAPY else "practice"
    places = ["--places", "kitchen,bedroom,desk"] * (use == PLACES)
    return command_line(command, model, "--source", source, *places)


def show_card(card: ModelCard) -> None:
    show_table(card_rows(card))
    show_verdict(card.verdict)
    show_classes(card)


def show_classes(card: ModelCard) -> None:
    show("What each class does:")
    for line in class_lines(card):
        show(f"  {line}")


def class_lines(card: ModelCard) -> list[str]:
    if card.mode == PROMPTED:
        return [f"{listing(card.classes)} answer the prompts. No class moves the device by itself."]
    resting = [f"{name} keeps the device still." for name in card.classes if is_rest(name)]
    return describe_commands({name: name for name in card.classes}) + resting


def card_rows(card: ModelCard) -> list[tuple[str, str]]:
    adaptation = "adaptive" if card.adaptive else "fixed"
    window = f"{card.window[0]:g} to {card.window[1]:g} s after the cue"
    if card.mode != CUED:
        window = f"sliding, {card.window_hops * card.hop / card.sfreq:.1f} s"
    return [
        ("method", f"{card.method} + {card.classifier}, {card.mode}, {adaptation}"),
        ("classes", listing(card.classes)),
        ("labels", listing(f"{code}={name}" for code, name in card.labels.items())),
        ("channels", listing(card.channels, 64) + ", less their average" * card.average_reference),
        ("rate", f"{card.sfreq:g} Hz, a decision every {card.hop} samples"),
        ("window", window),
        ("format", str(card.format)),
    ]
