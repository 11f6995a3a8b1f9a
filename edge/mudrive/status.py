"""What the loop tells its displays, logs and voices."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mudrive.reasons import WARMING_UP, Code, Reason

ASLEEP, WAKING, AWAKE, TRAVELLING = "asleep", "waking", "awake", "travelling"
# The outcomes that are no motion: waking, an exercise's action, and going nowhere.
WAKE, ACT, STAY = "wake", "act", "stay"

Options = Mapping[str, Sequence[str]]


class Scene(NamedTuple):
    """Where a dialogue or an exercise stands. Modes without prompts have no `state`.

    `prompt` numbers the prompt that is open. `options` gives, for each class that means something
    now, the outcomes that it leads toward. `progress` says how near each outcome is, from 0 to 1,
    and `note` why the state last changed. `question` numbers the options that are to be spoken:
    it changes whenever they must be spoken again, and is None while there is nothing to hear.
    `words` are spoken in place of the options, or by themselves as it falls asleep.
    """

    state: str | None = None
    prompt: int | None = None
    options: Options = {}  # noqa: RUF012 (never changed, and a read-only view cannot be pickled)
    progress: Mapping[str, float] = {}
    note: str | None = None
    question: int | None = None
    words: str | None = None


class Status(NamedTuple):
    """One line of `run`'s output, with each of its fields. The others are for displays."""

    t: float
    probabilities: dict[str, float] | None
    intent: str | None
    command: str
    reason: Reason | None
    armed: bool
    trouble: Reason | None
    scene: Scene = Scene()

    @property
    def reason_code(self) -> Code | None:
        return self.reason.code if self.reason else None

    @property
    def state(self) -> str | None:
        return self.scene.state

    @property
    def prompt(self) -> int | None:
        return self.scene.prompt

    @property
    def options(self) -> dict[str, list[str]]:
        return {name: list(outcomes) for name, outcomes in self.scene.options.items()}

    @property
    def has_bad_signal(self) -> bool:
        return self.trouble not in (None, WARMING_UP)
