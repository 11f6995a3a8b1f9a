"""Driving in steps: pass a wake-up, and then choose one motion after another."""

import math
from collections.abc import Mapping, Sequence
from random import Random, SystemRandom

from mudrive.model.answer_rule import AnswerRule
from mudrive.policies.answers import Answer
from mudrive.policies.detector import REBOUND_S
from mudrive.policies.dialogue.asking import PAUSE_S
from mudrive.policies.dialogue.brake import Brake
from mudrive.policies.dialogue.choosing import Selection
from mudrive.policies.dialogue.conversation import Conversation
from mudrive.policies.dialogue.today import Levels
from mudrive.policies.dialogue.waking import WINNING_STAKE, WakeUp
from mudrive.status import AWAKE, WAKE, WAKING, Scene

DEFAULT_MOTIONS = ("forward", "left", "right")
MAX_MOTIONS = 6
# Derived: imagery could not stop a shorter step.
LONG_STEP_S = 3.0


class Dialogue(Conversation):
    """Only awake does it ever choose a motion, for `step_s` or for that motion's `own_seconds`."""

    def __init__(
        self,
        rule: AnswerRule,
        hop_s: float,
        motions: Sequence[str] = DEFAULT_MOTIONS,
        step_s: float = 2.0,
        pause_s: float = PAUSE_S,
        random: Random | None = None,
        own_seconds: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(rule, hop_s, pause_s, rule.menu)
        self.motions = self.intents = list(motions)
        self._seconds = dict.fromkeys(motions, step_s) | dict(own_seconds or {})
        self.long_moves = {
            way: seconds for way, seconds in (own_seconds or {}).items() if seconds > LONG_STEP_S
        }
        self._random = random or SystemRandom()
        self._is_confirmed = False
        self._wake_up = WakeUp(self._asker.classes, self._random)
        self._begin_selection(self.motions[0])

    def _begin_waking(self, by_switch: bool) -> None:
        self._reader.start_afresh()
        self._wake_up = WakeUp(self._asker.classes, self._random)
        self._is_confirmed = by_switch
        self._ask()

    def _hear_answer(self, answer: Answer) -> None:
        if not self._is_confirmed:
            self._is_confirmed = self._sentry.confirms(answer)
            if self._is_confirmed:
                self._ask()
            elif self._asker.is_over:
                self._give_up("the wake-up was not confirmed")
        elif self._asker.is_final(answer):
            self._settle_bet(answer) if self.scene.state == WAKING else self._settle_choice(answer)

    def _prompt_spoilt(self) -> None:
        self._ask() if self._is_confirmed else self._give_up("bad signal spoilt the wake-up")

    def _settle_bet(self, answer: Answer) -> None:
        self._wake_up.settle(answer.likelihoods)
        self._reader.learn(answer, self._wake_up.asked)
        if self._wake_up.passed:
            self._sentry.back_off.forgive()
            self._begin_selection(self.motions[0])
            self.scene = Scene(AWAKE, note="the wake-up was passed")
        self._ask()

    def _settle_choice(self, answer: Answer) -> None:
        self._selection.settle(answer.likelihoods, self._asker.before)
        self._answers.append((answer, self._selection.meanings()))
        if motion := self._selection.chosen:
            for earlier, meanings in self._answers:
                self._reader.learn(earlier, meanings[motion])
            self._begin_selection(motion)
            if motion in self.long_moves:
                today = Levels(0.0, self._reader.distance(self._asker.tasks[0]), 1.0)
                brake = Brake(self._rule, self._hop_s, today)
                return self._travel(motion, self._seconds[motion], brake, REBOUND_S)
            self._action.begin(motion, self._now, self._seconds[motion])
        return self._ask()

    def _begin_selection(self, last: str) -> None:
        self._selection = Selection(self._asker.classes, self.motions, last)
        self._answers: list[tuple[Answer, dict[str, str]]] = []

    def _travel_ended(self) -> None:
        self._travel_stopped("the step is over", 0.0)

    def _travel_stopped(self, note: str, left_s: float) -> None:
        self.scene = Scene(AWAKE, note=note)
        self._ask()

    def _ask(self) -> None:
        """Close any prompt, and announce the next one, or give up."""
        if self.scene.state == WAKING:
            if self._wake_up.failed:
                return self._give_up("the wake-up was not passed")
            asked = self._wake_up.ask() if self._is_confirmed else self._asker.tasks[0]
            progress = max(math.log(self._wake_up.stake, WINNING_STAKE), 0.0)
            return self._announce({asked: [WAKE]}, {WAKE: progress})
        if self._selection.abandoned:
            return self._give_up("the prompts went unanswered")
        options = self._selection.ask(self._reader.overlaps(self._asker.classes))
        return self._announce(options, self._selection.beliefs)

    def _on_sleep(self) -> None:
        if self.scene.state == WAKING:
            self._reader.take_back()
