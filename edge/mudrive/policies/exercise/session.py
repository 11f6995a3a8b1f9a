"""The exercise's state machine: rest, get ready, go, and at most one action a trial."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from random import Random, SystemRandom

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.model.verdict import THERAPY
from mudrive.policies.acting import Action
from mudrive.policies.detector import ImageryDetector
from mudrive.policies.ears import Ears
from mudrive.policies.exercise.attention import Attention
from mudrive.policies.exercise.results import Outcome
from mudrive.policies.for_model import policy_for
from mudrive.policies.policy import Hop, Policy
from mudrive.policies.rest_bar import FALSE_RATE, check_false_rate
from mudrive.reasons import Code, Reason
from mudrive.recording.markers import END, INSTRUCTION, VOID, is_cue
from mudrive.signal.info import Marker
from mudrive.signal.names import REST, listing
from mudrive.status import ACT, Scene

RESTING, READY, GO, DONE = "resting", "ready", "go", "done"
# These are all guessed.
_OPENING_REST_S = 10.0
_READY_S = 2.0
_REST_JITTER_S = 2.0
_MIN_REST_CUES = 3
_NOT_QUITE = 0.9
_MAX_WAIT_FOR_SIGNAL_S = 10.0
# Between a recording's own cues, a rest cue begins this long after a task, and counts if the next
# cue leaves it this share of its length.
_BORROWED_REST_AFTER_S = 1.0
_BORROWED_REST_SHARE = 0.6


_CLENCHED = Reason(Code.CLENCH, "not armed: the wearer clenched their jaw")
_NO_SIGNAL = Reason(Code.BAD_SIGNAL, "not armed: the signal stayed too bad to give a cue")
_NOT_TAKING_PART = Reason(
    Code.NOT_TAKING_PART, "not armed: so many tasks were missed that the wearer may have stopped"
)


@dataclass(frozen=True)
class Programme:
    """`trials` of each of `tasks` (all the model's, if empty), with half as many rest cues.

    An action lasts `action_s`, and `pause_s` pass between its end and the next go signal. The
    session ends after `max_actions`. With `follows_markers`, a recording's own cues are followed
    to its end, unless `trials` is given.
    """

    trials: int | None = None
    tasks: Sequence[str] = ()
    action_s: float = 2.0
    pause_s: float = 5.0
    max_actions: int = 100
    follows_markers: bool = False
    has_device: bool = False
    false_rate: float = FALSE_RATE

    DEFAULT_TRIALS = 10

    def __post_init__(self) -> None:
        if not math.isfinite(self.action_s + self.pause_s):
            raise MudriveError("--action-s and --pause-s must be finite.")
        check_false_rate(self.false_rate)


@dataclass
class _Trial:
    """A rest cue is judged as a trial of `task` would be, so it measures the same mistake."""

    cue: str
    task: str
    began_s: float
    latency_s: float | None = None
    spoilt: bool = False
    hops: int = 0
    is_counted: bool = False

    @property
    def is_false_trigger(self) -> bool:
        return self.cue == REST and bool(self.latency_s)


class Exercise(Policy):
    """It runs while the guard is armed. Disarming pauses it, and a trial under way is given again.

    `timeline` has, in samples since the start, `INSTRUCTION` where a cue is named, the cue at its
    go signal, and then `END` once it has run its time or `VOID` if it was given up. Whoever follows
    that judges each trial, and calls `withdraw` if it does not count.
    """

    stops_on_clench = sets_trials = True
    use = THERAPY

    def __init__(self, card: ModelCard, programme: Programme, random: Random | None = None) -> None:
        known = card.tasks
        self.tasks = self.intents = list(programme.tasks or known)
        if unknown := sorted(set(self.tasks) - set(known)):
            raise MudriveError(
                f"The model has no task called {listing(unknown)}; it has {listing(known)}."
            )
        self.task_s = card.task_s
        self.outcomes: list[Outcome] = []
        self.timeline: list[Marker] = []
        self.was_void = False
        self._card, self._programme, self._random = card, programme, random or SystemRandom()
        self._hop_s, self._sample = card.hop / card.sfreq, 0
        self._detector = card.answers and ImageryDetector(card, programme.false_rate)
        self._judged_as = cycle(self.tasks)
        self._own_policy = policy_for(card)  # all that a model of format 1 has
        self._coming = deque(self._order(programme.trials or Programme.DEFAULT_TRIALS))
        self.n_cues = len(self._coming)
        self._labels = {name: name for name in (*known, REST)} | card.labels
        self._marked: deque[Marker] = deque()
        self._follows = self._armed = False
        self._borrows_rest = True
        self._trial: _Trial | None = None
        self._latest: _Trial | None = None
        self._action = Action(self._hop_s)
        self._actions = 0
        self._attention = Attention()
        self.ears: Ears = Ears()
        self._now = self._may_act_at = 0.0
        self._goes_at = _OPENING_REST_S
        self.scene = Scene(RESTING)

    @property
    def cues(self) -> list[Marker]:
        return [marker for marker in self.timeline if is_cue(marker.code)]

    @property
    def number(self) -> int:
        """Of the trial under way, or else of the last one that counted."""
        return len(self.outcomes) + bool(self._trial and not self._trial.is_counted)

    def withdraw(self) -> None:
        """The latest trial is void: do not count it, and give it again.

        A false trigger counts all the same, so that no stop can make a day look safer than it was.
        """
        if (trial := self._latest) is None:
            return
        if self._trial:
            self._note(VOID)
            self._end_trial()
        self._latest, self.was_void = None, not trial.is_false_trigger
        if self.was_void and trial.is_counted:
            self.outcomes.pop()
        if self.was_void and not self._follows:
            self._coming.appendleft(trial.cue)
            self.scene, self.done = Scene(RESTING), False

    def marker(self, sample: int, code: str) -> None:
        cue = self._labels.get(code)
        if cue in (*self.tasks, REST) and self._programme.follows_markers:
            if not self._follows:
                self._give_up_trial()
                self._follows, self.outcomes, self._goes_at = True, [], math.inf
            self._borrows_rest &= cue != REST
            self._marked.append(Marker(sample, cue))

    def interrupt(self) -> None:
        self._action.stop()
        if self._trial:
            self._trial.spoilt = True
        elif self.scene.state == READY:
            self.scene = Scene(RESTING)  # the cue is named again, after the trouble

    def clench(self) -> None:
        self.interrupt()
        self.halt = _CLENCHED

    def reset(self, armed: bool) -> None:
        self._armed, self.halt, self._attention = armed, None, Attention()
        self._action.stop()
        self._marked.clear()
        self._give_up_trial()
        self._expect_task(0.0)
        self._goes_at = max(self._goes_at, self._now + self._programme.pause_s)
        if not self.done:
            self.scene = Scene(RESTING)

    def update(self, hop: Hop) -> str | None:
        self._now, self._sample = self._now + self._hop_s, hop.sample
        if hop.evidence is None:
            self.interrupt()
        self._action.follow(self._now)
        if self._detector:
            self._detector.hear(hop)
        if self._trial:
            self._hear(self._trial, hop)
        if self._armed and not self.done:
            self._advance(hop)
        self.resting = self._action.command is None
        return self._action.command

    def _order(self, trials: int) -> list[str]:
        """Shuffled in blocks that hold each task twice, so a session cut short is still mixed."""
        order: list[str] = []
        for done in range(0, trials, 2):
            block = self.tasks * min(2, trials - done)
            block += [REST] * math.ceil(len(block) / 2)
            order += self._random.sample(block, len(block))
        for _ in range(_MIN_REST_CUES - order.count(REST)):
            order.insert(self._random.randrange(len(order) + 1), REST)
        return order

    def _hear(self, trial: _Trial, hop: Hop) -> None:
        elapsed_s, trial.hops = self._now - trial.began_s, trial.hops + 1
        if not trial.spoilt and not trial.latency_s:
            level = self._level(trial, hop)
            self.scene = self.scene._replace(progress={ACT: level})
            if level == 1 and (self._follows or self.ears.heard_go_signal):
                trial.latency_s = round(elapsed_s, 3)
                if trial.cue == REST:
                    self._count(trial)
                elif self._now >= self._may_act_at:
                    self._act(trial.task)
        if elapsed_s > self.task_s - self._hop_s / 2:
            self._finish_trial()

    def _level(self, trial: _Trial, hop: Hop) -> float:
        if self._detector:
            return self._detector.level_so_far()
        assert hop.probabilities
        share = hop.probabilities[self._card.classes.index(trial.task)]
        is_chosen = self._own_policy.update(hop) == trial.task
        return (
            1.0
            if is_chosen
            else _NOT_QUITE * share * min(trial.hops * self._hop_s / self.task_s, 1)
        )

    def _expect_task(self, seconds: float) -> None:
        if self._detector:
            self._detector.expect_task(self._sample, seconds)

    def _act(self, task: str) -> None:
        self._actions += 1
        self._action.begin(task, self._now, self._programme.action_s)
        self._may_act_at = self._action.ends_at + self._programme.pause_s

    def _advance(self, hop: Hop) -> None:
        is_marked = self._marked and self._marked[0].sample < hop.sample + self._card.hop / 2
        if is_marked:
            self._finish_trial()
        if self._trial:
            return
        if self._is_complete():
            if not self._action.command:
                self.scene, self.done = Scene(DONE), True
        elif is_marked:
            self._begin_trial(self._marked.popleft().code, hop)
        elif self._follows:
            if self._now >= self._goes_at:
                self._begin_trial(REST, hop)
        elif hop.evidence:
            self._lead_up_to_cue(hop)
        elif self._now >= self._goes_at + _MAX_WAIT_FOR_SIGNAL_S:
            self.halt = _NO_SIGNAL

    def _lead_up_to_cue(self, hop: Hop) -> None:
        """The go signal comes only once the cue has been named, and the name heard."""
        if self.scene.state == READY:
            if self._now >= self._goes_at and self.ears.heard_options:
                self._begin_trial(self._coming.popleft(), hop)
        elif self._now >= self._goes_at - _READY_S:
            self._goes_at = max(self._goes_at, self._now + _READY_S - self._hop_s)
            self.scene = Scene(READY, options=_options(self._coming[0]), question=self.ears.ask())
            self._note(INSTRUCTION)

    def _is_complete(self) -> bool:
        if self._actions >= self._programme.max_actions:
            return True
        if self._follows:
            wanted = (self._programme.trials or math.inf) * len(self.tasks)
            return sum(outcome.cue != REST for outcome in self.outcomes) >= wanted
        return not self._coming

    def _begin_trial(self, cue: str, hop: Hop) -> None:
        task = next(self._judged_as) if cue == REST else cue
        if self._detector:
            self._detector.begin_trial(task, is_rest_cue=cue == REST)
        self._trial = self._latest = _Trial(cue, task, self._now, spoilt=hop.evidence is None)
        self.was_void = False
        self._own_policy.interrupt()
        self._own_policy.cue(hop.sample)
        if cue != REST:
            self._expect_task(self.task_s)
        self._note(cue)
        self.scene = Scene(
            GO, len(self.cues), _options(cue), {ACT: 0.0}, question=self.scene.question
        )

    def _finish_trial(self) -> None:
        if (trial := self._trial) is None:
            return
        if trial.cue == REST and self._now - trial.began_s < _BORROWED_REST_SHARE * self.task_s:
            self.withdraw()
            return
        if (
            self._detector
            and self._detector.end_trial(counts=not trial.spoilt)
            and trial.cue == REST
        ):
            # A rest cue that the next cue cuts short is judged on all that there was of it.
            trial.latency_s = trial.latency_s or round(self._now - trial.began_s, 3)
        self._note(END)
        self._count(trial)
        # Nobody is there to go on with a recording that is only being scored.
        is_watched = self._programme.has_device or not self._follows
        if is_watched and trial.cue != REST and not trial.spoilt:
            self.halt = _NOT_TAKING_PART if self._attention.is_gone(bool(trial.latency_s)) else None
        self._end_trial()

    def _give_up_trial(self) -> None:
        if self._trial:
            self.withdraw()

    def _count(self, trial: _Trial) -> None:
        if not trial.is_counted:
            trial.is_counted = True
            self.outcomes.append(Outcome(trial.cue, trial.latency_s, trial.spoilt))

    def _note(self, code: str) -> None:
        self.timeline.append(Marker(self._sample, code))

    def _end_trial(self) -> None:
        trial, self._trial = self._trial, None
        assert trial
        if self._detector:
            self._detector.end_trial(counts=False)
        if self._follows:
            borrows = self._borrows_rest and trial.cue != REST
            self._goes_at = self._now + _BORROWED_REST_AFTER_S if borrows else math.inf
        else:
            pause_s = self._programme.pause_s + self._random.uniform(0, _REST_JITTER_S)
            self._goes_at = max(self._now, self._action.ends_at) + pause_s
        self.scene = Scene(RESTING)


def _options(cue: str) -> dict[str, list[str]]:
    return {cue: [] if cue == REST else [ACT]}
