"""What the loop tells its displays, logs and voices."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

ASLEEP, WAKING, AWAKE = "asleep", "waking", "awake"
# The outcomes that are no motion: passing the wake-up, and an exercise's action.
WAKE, ACT = "wake", "act"

Options = Mapping[str, Sequence[str]]


class Scene(NamedTuple):
    """Where a dialogue or an exercise stands. Modes without prompts have no `state`.

    `prompt` numbers the prompt that is open. `options` gives, for each class that means something
    now, the outcomes that it leads toward. `progress` says how near each outcome is, from 0 to 1,
    and `note` why the state last changed.
    """

    state: str | None = None
    prompt: int | None = None
    options: Options = MappingProxyType({})
    progress: Mapping[str, float] = MappingProxyType({})
    note: str | None = None


class Status(NamedTuple):
    """One line of `run`'s output. `armed` and `trouble` are for displays."""

    t: float
    probabilities: dict[str, float] | None
    intent: str | None
    command: str
    reason: str | None
    armed: bool
    trouble: str | None
    scene: Scene = Scene()
