"""The policy that a model's mode asks for."""

from collections.abc import Sequence

from mudrive.errors import MudriveError
from mudrive.model.card import PROMPTED, ModelCard
from mudrive.policies.cued import CuedPolicy
from mudrive.policies.dialogue.asking import PAUSE_S
from mudrive.policies.dialogue.machine import DEFAULT_MOTIONS, MAX_MOTIONS, Dialogue
from mudrive.policies.policy import Policy
from mudrive.policies.self_paced import SelfPacedPolicy
from mudrive.signal.names import REST, STOP, tidy_text
from mudrive.status import ACT, WAKE

ACTION_S = 2.0

Names = str | Sequence[str]


def policy_for(
    card: ModelCard,
    action_s: float = ACTION_S,
    motions: Names | None = None,
    pause_s: float = PAUSE_S,
) -> Policy:
    """`action_s` is the length of a cued model's action, and of a prompted model's step."""
    hop_s = card.hop / card.sfreq
    if card.mode == PROMPTED and card.answers:
        ways = DEFAULT_MOTIONS if motions is None else _parse_motions(motions)
        return Dialogue(card.answers, hop_s, ways, action_s, pause_s)
    if motions:
        raise MudriveError(
            f"--motions is for a prompted model, and this one is {card.mode}. Use --map, or "
            "train with --mode prompted."
        )
    if card.intent:
        return SelfPacedPolicy(card.classes, card.intent, hop_s, card.window_hops * hop_s)
    return CuedPolicy(card, action_s)


def _parse_motions(given: Names) -> list[str]:
    text = given if isinstance(given, str) else ",".join(given)
    motions = [tidy_text(name) for name in text.split(",")]
    is_reserved = any(name.casefold() in ("", REST, STOP, WAKE, ACT) for name in motions)
    if is_reserved or len(set(motions)) < len(motions) or len(motions) > MAX_MOTIONS:
        raise MudriveError(
            f"Cannot use --motions {text}. Give 1 to {MAX_MOTIONS} different names, like "
            f"{','.join(DEFAULT_MOTIONS)}; {REST}, {STOP}, {WAKE} and {ACT} are taken."
        )
    return motions
