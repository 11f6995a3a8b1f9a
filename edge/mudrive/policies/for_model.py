"""The policy that a model's mode asks for."""

import re
from collections.abc import Mapping, Sequence

from mudrive.errors import MudriveError
from mudrive.model.card import PROMPTED, ModelCard
from mudrive.outputs.motions import receiver_motion
from mudrive.policies.dialogue.asking import PAUSE_S
from mudrive.policies.dialogue.steps import DEFAULT_MOTIONS, MAX_MOTIONS, Dialogue
from mudrive.policies.dialogue.trip import MAX_PLACES, TRIP_S, TripDialogue
from mudrive.policies.policy import Policy
from mudrive.policies.self_paced import SelfPacedPolicy
from mudrive.signal.names import REST, STOP, listing, tidy_text
from mudrive.status import ACT, STAY, WAKE

ACTION_S = 2.0
_LONGEST_STEP_S = 60.0

Names = str | Sequence[str] | Mapping[str, float]


def policy_for(
    card: ModelCard,
    action_s: float = ACTION_S,
    motions: Names | None = None,
    pause_s: float = PAUSE_S,
    places: Names | None = None,
    trip_s: float = TRIP_S,
) -> Policy:
    """`action_s` is the length of a cued model's action, and of a prompted model's step."""
    hop_s = card.hop / card.sfreq
    if places is not None and motions is not None:
        raise MudriveError("Give either --places or --motions, and not both.")
    if card.mode == PROMPTED and card.answers:
        if places is not None:
            return TripDialogue(card.answers, hop_s, _parse_places(places), trip_s, pause_s)
        ways, own_seconds = _parse_motions(DEFAULT_MOTIONS if motions is None else motions)
        return Dialogue(card.answers, hop_s, ways, action_s, pause_s, own_seconds=own_seconds)
    if motions or places is not None:
        remedy = "Use --map, or train" if motions else "Train"
        raise MudriveError(
            f"--{'motions' if motions else 'places'} is for a prompted model, and this one is "
            f"{card.mode}. {remedy} with --mode prompted."
        )
    if card.intent:
        return SelfPacedPolicy(card.classes, card.intent, hop_s, card.window_hops * hop_s)
    from mudrive.policies.cued import CuedPolicy  # its statistics are slow to load on a Pi

    return CuedPolicy(card, action_s)


def _parse_places(given: Names) -> list[str]:
    places = _items(given)
    _check_names(places, "--places", MAX_PLACES, "kitchen,bedroom,desk", also_taken=(STAY,))
    if moving := [place for place in places if receiver_motion(place)]:
        raise MudriveError(
            f"A place cannot be called {listing(moving)}: a receiver would drive that way for the "
            "whole trip. Give it another name."
        )
    return places


def _parse_motions(given: Names) -> tuple[list[str], dict[str, float]]:
    """The motions, and the seconds of those that are given their own."""
    motions, own_seconds = [], {}
    for item in _items(given):
        timed = re.fullmatch(r"(.*?) ?: ?([-+.\d].*|inf|nan|)", item)
        motions.append(timed[1] if timed else item)
        if timed:
            is_number = re.fullmatch(r"\d*\.?\d+", timed[2])
            if not (is_number and 0.1 <= float(timed[2]) <= _LONGEST_STEP_S):
                raise MudriveError(
                    f"Cannot use {item} in --motions. Give 0.1 to {_LONGEST_STEP_S:g} seconds, "
                    "like forward:8."
                )
            own_seconds[timed[1]] = float(timed[2])
    _check_names(motions, "--motions", MAX_MOTIONS, ",".join(DEFAULT_MOTIONS))
    return motions, own_seconds


def _items(given: Names) -> list[str]:
    if isinstance(given, Mapping):
        given = [f"{name}:{seconds}" for name, seconds in given.items()]
    return [tidy_text(item) for item in (given.split(",") if isinstance(given, str) else given)]


def _check_names(
    names: list[str], option: str, most: int, example: str, also_taken: Sequence[str] = ()
) -> None:
    taken = (REST, STOP, WAKE, ACT, *also_taken)
    is_reserved = any(name.casefold() in ("", *taken) for name in names)
    if is_reserved or len(set(names)) < len(names) or not 1 <= len(names) <= most:
        raise MudriveError(
            f"Cannot use {option} {','.join(names)}. Give 1 to {most} different names, like "
            f"{example}; {listing(taken)} are taken."
        )
