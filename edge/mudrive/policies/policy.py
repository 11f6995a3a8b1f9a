"""What every policy takes from the decoder, and offers to the loop."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mudrive.model.verdict import STEPS
from mudrive.policies.ears import Ears
from mudrive.reasons import Reason
from mudrive.signal.info import Marker
from mudrive.status import Scene

# After a sleep the processor's caches are cold, so a hop that follows another at once is far
# cheaper. Where nothing can come of them, hops are left to gather, and are decoded together.
MOST_HOPS_AT_ONCE = 4  # tuned by benchmarks.live: more saves little, and a cue would feel slow


class Hop(NamedTuple):
    """What the decoder made of one hop. Both rows are None while the signal is not trusted.

    `evidence` is the row that tells each task from rest. Only a cued model has a separate one.
    """

    sample: int
    probabilities: Sequence[float] | None
    evidence: Sequence[float] | None = None


class Policy:
    """One way to turn hops into an intent. The attributes are current after every call."""

    intents: Sequence[str] = ()  # all that it can choose
    motions: Sequence[str] = ()  # those of them that are chosen by name, in a dialogue
    rest_s = 0.0  # the rest that the guard asks for after arming
    resting = False  # the wearer plainly intends nothing
    adapting = True  # the decoder may learn from the next hop
    stops_on_clench = False
    ears: Ears | None = None  # only if it tells the wearer what to do, and when
    halt: Reason | None = None  # it asks to be disarmed, until a helper goes on
    use = STEPS  # what the model must be fit for
    long_moves: Mapping[
        str, float
    ] = {}  # the intents that last long on purpose, with their seconds
    done = False  # it has nothing more to do, and the loop ends
    sets_trials = False  # it gives cues, whose trials are marked and judged
    scene = Scene()

    @property
    def cues(self) -> Sequence[Marker]:
        """Those given so far."""
        return ()

    @property
    def spare_hops(self) -> int:
        """So many of the next hops cannot start a move or a go signal, whatever they hold."""
        return 0

    def update(self, hop: Hop) -> str | None:
        raise NotImplementedError

    def cue(self, sample: int) -> None:
        """A key or a button asks for a trial, or for a wake-up."""

    def marker(self, sample: int, code: str) -> None:
        """The source has marked this sample."""

    def interrupt(self) -> None:
        """Signal was lost or late: drop what was being gathered, and end what was chosen."""
        raise NotImplementedError

    def reset(self, armed: bool) -> None:
        """The guard was armed or disarmed: nothing from before may lead to a move."""
        self.interrupt()

    def refused(self, reason: Reason) -> None:
        """The guard did not let its intent through."""

    def report(self, has_arrived: bool) -> None:
        """The robot has ended the move under way."""

    def clench(self) -> None:
        """The wearer clenched their jaw."""
        self.interrupt()
