"""What steps and trips share: sleeping, taking turns, and a long move that can be stopped.

It knows no EEG: it sees probabilities, and counts time in hops.
"""

from collections.abc import Mapping, Sequence

from mudrive.model.answer_rule import AnswerRule
from mudrive.policies.acting import Action
from mudrive.policies.answers import Answer
from mudrive.policies.dialogue.asking import Asker
from mudrive.policies.dialogue.brake import Brake
from mudrive.policies.dialogue.waking import Sentry
from mudrive.policies.policy import Hop, Policy
from mudrive.reasons import Reason
from mudrive.signal.names import STOP
from mudrive.status import ASLEEP, TRAVELLING, WAKE, WAKING, Options, Scene

# These are all guessed.
_STILL_AFTER_MOVE_S = 1.0
_SETTLE_ASLEEP_S = 3.0
_MAX_TROUBLE_S = 15.0

IMAGINED_STOP = "the wearer imagined a stop"


class Conversation(Policy):
    """A subclass fills in the methods at the end. The wearer answers with `tasks`."""

    stops_on_clench = True

    def __init__(
        self, rule: AnswerRule, hop_s: float, pause_s: float, tasks: Sequence[str]
    ) -> None:
        self._rule, self._hop_s = rule, hop_s
        self._asker = asker = Asker(rule, hop_s, pause_s, tasks)
        self._reader, self._sentry, self._action = asker.reader, Sentry(asker), Action(hop_s)
        self.ears = asker.ears
        self._now = self._trusted_at = self._brakes_from = 0.0
        self._armed = False
        self.scene = Scene(ASLEEP)

    @property
    def spare_hops(self) -> int:
        if self.scene.state == ASLEEP:
            return self._asker.pause_hops  # any try begins with a pause
        # Without options it is naming the place, and is about to go.
        is_asking = self.scene.state != TRAVELLING and self.scene.options and self.scene.question
        return self._asker.hops_before_it_matters(self._now) if is_asking else 0

    def update(self, hop: Hop) -> str | None:
        self._now += self._hop_s
        self._action.follow(self._now)
        if self.scene.state == TRAVELLING and not self._action.command:
            self._travel_ended()
        if hop.evidence is None:
            self.interrupt()
            if self._now - self._trusted_at > _MAX_TROUBLE_S:
                self._sleep("the signal stayed bad")
        else:
            self._trusted_at = self._now
            self._hear(hop.evidence)
        self.resting = self._action.command is None
        # Awake, the mix of classes is the wearer's choice, and recentring would learn it away.
        # Under way it would bring rest nearer to the task, and so to a stop.
        self.adapting = self.scene.state in (ASLEEP, WAKING)
        return self._action.command

    def cue(self, sample: int) -> None:
        if self._armed and self.scene.state == ASLEEP:
            self._start_try(by_switch=True)

    def interrupt(self) -> None:
        self._stop("the signal was bad")
        self._reader.forget_recent()
        if self.scene.prompt is not None:
            self._prompt_spoilt()
        # Trouble is announced, and whatever it cut into or came after is then said again.
        self.scene = self.scene._replace(question=None)

    def refused(self, reason: Reason) -> None:
        if self.scene.state == TRAVELLING:
            self._stop(reason)

    def reset(self, armed: bool) -> None:
        self._armed = armed
        self._sleep("armed" if armed else "disarmed")
        self._sentry.listens_at = self._now
        self._sentry.back_off.forgive()
        self.scene = self.scene._replace(options={})

    def clench(self) -> None:
        self._sleep("the wearer clenched their jaw")

    def _hear(self, row: Sequence[float]) -> None:
        asker = self._asker
        if self.scene.state == ASLEEP:
            if self._sentry.hears_a_try(row, self._now) and self._armed:
                self._start_try(by_switch=False)
            elif self._armed and self._now >= self._sentry.listens_at and not self.scene.options:
                self.scene = self.scene._replace(options={name: [WAKE] for name in asker.tasks})
        elif self.scene.state == TRAVELLING:
            self._listen_for_stop(row)
        else:
            if self.scene.question is None:
                self._announce(self.scene.options, self.scene.progress, self.scene.words)
            self._take_turn(row)

    def _take_turn(self, row: Sequence[float]) -> None:
        answer = self._asker.hear(row, self._now)
        if self.scene.prompt != self._asker.prompt:
            self.scene = self.scene._replace(prompt=self._asker.prompt)
        if self._asker.go_signal_is_late:
            self._sleep("the speaker was late with the go signal")
        elif answer:
            self._hear_answer(answer)

    def _start_try(self, by_switch: bool) -> None:
        self._sentry.back_off.begin_try(self._now)
        self.scene = Scene(WAKING, note="by the switch" if by_switch else "by imagery")
        self._begin_waking(by_switch)

    def _announce(
        self, options: Options, progress: Mapping[str, float], words: str | None = None
    ) -> None:
        """Close any prompt, and name the options of the next."""
        still_at = self._action.ends_at + _STILL_AFTER_MOVE_S
        question = self._asker.ask(options, self._now, still_at, words)
        self.scene = Scene(
            self.scene.state, None, options, progress, self.scene.note, question, words
        )

    def _travel(self, command: str, seconds: float, brake: Brake, deaf_s: float) -> None:
        """For `deaf_s`, the answer that set it off is still in the signal."""
        self._action.begin(command, self._now, seconds)
        self._brake, self._brakes_from = brake, self._now + deaf_s
        self.scene = Scene(TRAVELLING, options={self._asker.tasks[0]: [STOP]}, note=command)

    def _listen_for_stop(self, row: Sequence[float]) -> None:
        self._reader.overhear(row, resting=False)
        if self._now >= self._brakes_from:
            self._brake.hear(self._reader.toward(self._reader.recent(1), self._asker.tasks[0]))
            self.scene = self.scene._replace(progress={STOP: self._brake.level})
            if self._brake.level == 1:
                self._stop(IMAGINED_STOP)

    def _stop(self, note: str) -> None:
        self._action.stop()
        if self.scene.state == TRAVELLING:
            left_s, self._action.ends_at = self._action.ends_at - self._now, self._now
            self._travel_stopped(note, left_s)

    def _give_up(self, note: str) -> None:
        self._sleep(note, self._sentry.back_off.fail(self._now))

    def _sleep(
        self, note: str, silence_s: float = _SETTLE_ASLEEP_S, words: str | None = None
    ) -> None:
        self._action = Action(self._hop_s)
        self._reader.forget_recent()
        if self.scene.state != ASLEEP:
            self._on_sleep()
            self._sentry.listens_at = self._now + silence_s
            self.scene = Scene(ASLEEP, note=note, words=words)

    def _on_sleep(self) -> None:
        """It is about to fall asleep."""

    def _begin_waking(self, by_switch: bool) -> None:
        raise NotImplementedError

    def _hear_answer(self, answer: Answer) -> None:
        """Take the answer so far, at each hop of a prompt that counts."""
        raise NotImplementedError

    def _prompt_spoilt(self) -> None:
        raise NotImplementedError

    def _travel_ended(self) -> None:
        """A long move has run its time."""
        raise NotImplementedError

    def _travel_stopped(self, note: str, left_s: float) -> None:
        raise NotImplementedError
