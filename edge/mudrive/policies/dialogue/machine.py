"""The dialogue's state machine. It knows no EEG: it sees probabilities, and counts time in hops."""

import math
from collections.abc import Sequence
from random import Random, SystemRandom

from mudrive.model.answer_rule import AnswerRule
from mudrive.policies.acting import Action
from mudrive.policies.answers import Answer
from mudrive.policies.dialogue.asking import PAUSE_S, Asker
from mudrive.policies.dialogue.choosing import Selection
from mudrive.policies.dialogue.waking import WINNING_STAKE, BackOff, Sentry, WakeUp
from mudrive.policies.policy import Hop, Policy
from mudrive.status import ASLEEP, AWAKE, WAKE, WAKING, Options, Scene

DEFAULT_MOTIONS = ("forward", "left", "right")
MAX_MOTIONS = 6

# These are all guessed.
_STILL_AFTER_STEP_S = 1.0
_SETTLE_ASLEEP_S = 3.0
_MAX_TROUBLE_S = 15.0


class Dialogue(Policy):
    """Asleep, waking or awake. Only awake does it ever choose a motion, for `step_s` seconds."""

    stops_on_clench = True

    def __init__(
        self,
        rule: AnswerRule,
        hop_s: float,
        motions: Sequence[str] = DEFAULT_MOTIONS,
        step_s: float = 2.0,
        pause_s: float = PAUSE_S,
        random: Random | None = None,
    ) -> None:
        self.motions = self.intents = list(motions)
        self._hop_s, self._step_s, self._random = hop_s, step_s, random or SystemRandom()
        self._asker = asker = Asker(rule, hop_s, pause_s)
        self._reader, self._sentry, self._action = asker.reader, Sentry(asker), Action(hop_s)
        self.ears = asker.ears
        self._now = self._trusted_at = 0.0
        self._armed = self._is_confirmed = False
        self._wake_up = WakeUp(asker.classes, self._random)
        self._begin_selection(self.motions[0])
        self.scene = Scene(ASLEEP)

    def update(self, hop: Hop) -> str | None:
        self._now += self._hop_s
        self._action.follow(self._now)
        if hop.evidence is None:
            self.interrupt()
            if self._now - self._trusted_at > _MAX_TROUBLE_S:
                self._sleep("the signal stayed bad")
        else:
            self._trusted_at = self._now
            self._hear(hop.evidence)
        self.resting = self._action.command is None
        # Awake, the mix of classes is the wearer's choice, and recentring would learn it away.
        self.adapting = self.scene.state != AWAKE
        return self._action.command

    def cue(self, sample: int) -> None:
        if self._armed and self.scene.state == ASLEEP:
            self._begin_waking(by_switch=True)

    def interrupt(self) -> None:
        self._action.stop()
        self._reader.forget_recent()
        if self.scene.prompt is not None:
            self._ask() if self._is_confirmed else self._give_up("bad signal spoilt the wake-up")
        # Trouble is announced, and whatever it cut into or came after is then said again.
        self.scene = self.scene._replace(question=None)

    def reset(self, armed: bool) -> None:
        self._armed = armed
        self._sleep("armed" if armed else "disarmed")
        self._sentry.listens_at, self._sentry.back_off = self._now, BackOff()
        self.scene = self.scene._replace(options={})

    def clench(self) -> None:
        self._sleep("the wearer clenched their jaw")

    def _hear(self, row: Sequence[float]) -> None:
        asker = self._asker
        if self.scene.state == ASLEEP:
            if self._sentry.hears_a_try(row, self._now) and self._armed:
                self._begin_waking(by_switch=False)
            elif self._armed and self._now >= self._sentry.listens_at and not self.scene.options:
                self.scene = self.scene._replace(options={name: [WAKE] for name in asker.rule.menu})
            return
        if self.scene.question is None:
            self._announce(self.scene.options)
        answer = asker.hear(row, self._now)
        self.scene = self.scene._replace(prompt=asker.prompt)
        if asker.go_signal_is_late:
            self._sleep("the speaker was late with the go signal")
        elif answer and not self._is_confirmed:
            self._is_confirmed = self._sentry.confirms(answer)
            if self._is_confirmed:
                self._ask()
            elif asker.is_over:
                self._give_up("the wake-up was not confirmed")
        elif answer and asker.is_final(answer):
            self._settle_bet(answer) if self.scene.state == WAKING else self._settle_choice(answer)
            self._ask()

    def _begin_waking(self, by_switch: bool) -> None:
        self._sentry.back_off.begin_try(self._now)
        self._reader.start_afresh()
        self._wake_up = WakeUp(self._asker.classes, self._random)
        self._is_confirmed = by_switch
        self.scene = Scene(WAKING, note="by the switch" if by_switch else "by imagery")
        self._ask()

    def _settle_bet(self, answer: Answer) -> None:
        self._wake_up.settle(answer.likelihoods)
        self._reader.learn(answer, self._wake_up.asked)
        if self._wake_up.passed:
            self._sentry.back_off = BackOff()
            self._begin_selection(self.motions[0])
            self.scene = Scene(AWAKE, note="the wake-up was passed")

    def _settle_choice(self, answer: Answer) -> None:
        self._selection.settle(answer.likelihoods, self._asker.before)
        self._answers.append((answer, self._selection.meanings()))
        if motion := self._selection.chosen:
            for earlier, meanings in self._answers:
                self._reader.learn(earlier, meanings[motion])
            self._action.begin(motion, self._now, self._step_s)
            self._begin_selection(motion)

    def _begin_selection(self, last: str) -> None:
        self._selection = Selection(self._asker.classes, self.motions, last)
        self._answers: list[tuple[Answer, dict[str, str]]] = []

    def _ask(self) -> None:
        """Close any prompt, and announce the next one, or give up."""
        options: Options
        if self.scene.state == WAKING:
            if self._wake_up.failed:
                return self._give_up("the wake-up was not passed")
            asked = self._wake_up.ask() if self._is_confirmed else self._asker.rule.menu[0]
            options = {asked: [WAKE]}
            progress = {WAKE: max(math.log(self._wake_up.stake, WINNING_STAKE), 0.0)}
        elif self._selection.abandoned:
            return self._give_up("the prompts went unanswered")
        else:
            options = self._selection.ask(self._reader.overlaps(self._asker.classes))
            progress = self._selection.beliefs
        self.scene = self.scene._replace(progress=progress)
        return self._announce(options)

    def _announce(self, options: Options) -> None:
        question = self._asker.ask(options, self._now, self._action.ends_at + _STILL_AFTER_STEP_S)
        self.scene = self.scene._replace(prompt=None, options=options, question=question)

    def _give_up(self, note: str) -> None:
        self._sleep(note, self._sentry.back_off.fail(self._now))

    def _sleep(self, note: str, silence_s: float = _SETTLE_ASLEEP_S) -> None:
        self._action.stop()
        self._reader.forget_recent()
        if self.scene.state == WAKING:
            self._reader.take_back()
        if self.scene.state != ASLEEP:
            self._sentry.listens_at = self._now + silence_s
            self.scene = Scene(ASLEEP, note=note)
