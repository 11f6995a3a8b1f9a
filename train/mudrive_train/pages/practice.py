"""Joins the edge loop to the practice page, where a virtual wheelchair is the device."""

from collections.abc import Iterator, Mapping

from mudrive.control.loop import Hooks
from mudrive.control.requests import Request
from mudrive.control.status import Status
from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.signal.names import STOP, is_rest, listing
from mudrive.sources.simulated import SimulatedSource
from mudrive.sources.source import Source
from mudrive_train.pages.server import Page

MOTIONS = ("forward", "right", "left", "back")
_REQUESTS = {
    "arm": (Request.ARM,),
    "disarm": (Request.DISARM,),
    "stop": (Request.EMERGENCY,),
    "cue": (Request.CUE,),
    "finish": (Request.QUIT,),
}


def motions_for(card: ModelCard, given: Mapping[str, str]) -> dict[str, str]:
    """A class named for a motion does that; the others take what is free, hands first."""
    classes = [name for name in card.classes if not is_rest(name) and name != STOP]
    if not set(given) <= set(classes) or not set(given.values()) <= {*MOTIONS, STOP}:
        raise MudriveError(
            f"--map takes the classes {listing(classes)} to {listing(MOTIONS)} or stop."
        )
    motions = {name: way for name in classes for way in MOTIONS if way in name.lower()} | dict(
        given
    )
    for name in sorted(set(classes) - set(motions), key=lambda name: ("hand" not in name, name)):
        motions[name] = next((way for way in MOTIONS if way not in motions.values()), STOP)
    return motions


def page_hooks(page: Page, card: ModelCard, source: Source, motions: Mapping[str, str]) -> Hooks:
    fixed = {
        "classes": card.classes,
        "motions": motions,
        "cued": card.intent is None,
        "window": card.window,
        "verdict": card.verdict.summary,
    }

    def control() -> Iterator[Request]:
        for action in page.actions():
            yield from _REQUESTS.get(action["do"], ())
        if not page.watched:
            yield Request.DISARM

    def publish(status: Status) -> None:
        imagined = source.task if isinstance(source, SimulatedSource) else None
        page.state = fixed | status._asdict() | {"imagined": imagined}

    return Hooks([control], [publish])
