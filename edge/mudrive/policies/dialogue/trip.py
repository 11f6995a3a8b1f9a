"""Going to a place: one choice buys the whole trip, and the robot finds the way."""

from collections.abc import Sequence
from random import Random, SystemRandom

from mudrive.model.answer_rule import AnswerRule
from mudrive.model.verdict import PLACES
from mudrive.policies.answers import Answer
from mudrive.policies.dialogue.asking import PAUSE_S
from mudrive.policies.dialogue.bet import GOING_ON, SETTING_OFF, Bet
from mudrive.policies.dialogue.brake import Brake
from mudrive.policies.dialogue.conversation import IMAGINED_STOP, Conversation
from mudrive.policies.dialogue.today import Today
from mudrive.policies.dialogue.waking import BackOff
from mudrive.status import AWAKE, STAY, TRAVELLING, WAKE, Scene

MAX_PLACES = 12
TRIP_S = 120.0
# Guessed: from naming the place to going, so that the last yes has faded.
_NAMING_S = 2.5
# Tuned by benchmarks.driving: a weak wearer needs several tries, so a failure counts for less.
_BACK_OFF_GROWTH = 1.55


class TripDialogue(Conversation):
    """Waking is choosing. Awake, it names the place, or asks whether to go on after a stop."""

    use = PLACES

    def __init__(
        self,
        rule: AnswerRule,
        hop_s: float,
        places: Sequence[str],
        trip_s: float = TRIP_S,
        pause_s: float = PAUSE_S,
        random: Random | None = None,
    ) -> None:
        super().__init__(rule, hop_s, pause_s, rule.menu[:1])
        self.motions = self.intents = list(places)
        self.long_moves = dict.fromkeys(places, trip_s)
        self._task, self._random = rule.menu[0], random or SystemRandom()
        self._place, self._left_s, self._imagined_stops = "", 0.0, 0
        self._sentry.back_off = BackOff(_BACK_OFF_GROWTH)
        self._leaves_at: float | None = None
        self._is_first_question = False

    def report(self, has_arrived: bool) -> None:
        if self.scene.state == TRAVELLING:
            outcome = "arrived at" if has_arrived else "cannot reach"
            self._sleep(f"{outcome} {self._place}", words=f"{outcome.capitalize()} {self._place}.")

    def _begin_waking(self, by_switch: bool) -> None:
        self._today = Today(self._rule, self._reader.distance(self._task), len(self.motions) + 1)
        self._bet = Bet(self.motions, self._today, self._random, SETTING_OFF)
        self._is_first_question = not by_switch
        self._ask()

    def _take_turn(self, row: Sequence[float]) -> None:
        if self._leaves_at is None:
            return super()._take_turn(row)
        self._reader.overhear(row, resting=False)
        if self._now >= self._leaves_at and self._asker.ears.heard_options:
            self._leaves_at = None
            brake = Brake(self._rule, self._hop_s, self._today.levels(0), self._imagined_stops)
            self._travel(self._place, self._left_s, brake, deaf_s=0.0)
        return None

    def _hear_answer(self, answer: Answer) -> None:
        heard = self._reader.toward(answer, self._task), answer.hops
        if not (
            self._asker.is_over or self._bet.is_clear(*heard, answer.hops / len(self._rule.growth))
        ):
            return
        self._bet.settle(*heard)
        self._is_first_question = False
        if self._bet.chosen is None:
            self._ask()
        else:
            self._name_the_place(self._bet.chosen)

    def _prompt_spoilt(self) -> None:
        self._ask()

    def _ask(self) -> None:
        """Close any prompt, and announce the next one, or give up."""
        task, is_going_on = self._task, self.scene.state == AWAKE
        if self._bet.failed:
            if is_going_on:
                return self._sleep("the wearer did not go on", words="Staying here.")
            return self._give_up("no place was chosen")
        if self._is_first_question:
            self._bet.ask_for_any()
            options = {task: [self._place if is_going_on else WAKE]}
            question = "Stopped. Go on?" if is_going_on else "Go somewhere?"
            return self._announce(options, self._bet.progress, f"{question} {task} for yes.")
        if named := self._bet.ask():
            question = "Go on" if is_going_on else _either(named)
            return self._announce({task: named}, self._bet.progress, f"{question}?")
        return self._announce({task: [STAY]}, self._bet.progress, "Stay here?")

    def _name_the_place(self, chosen: int) -> None:
        if self.scene.state != AWAKE:
            self._place, self._imagined_stops = self.motions[chosen], 0
            self._left_s = self.long_moves[self._place]
            self._sentry.back_off.forgive()
        self._today.keep(chosen, stories=2)
        self._leaves_at = self._now + _NAMING_S
        self.scene = Scene(AWAKE, note=f"{self._place} was chosen")
        self._announce({}, {self._place: 1.0}, f"Going to {self._place}. {self._task} to stop.")

    def _travel_ended(self) -> None:
        self._sleep("the trip's time is up", words="The trip is over.")

    def _travel_stopped(self, note: str, left_s: float) -> None:
        self._left_s, self._is_first_question = left_s, True
        self._imagined_stops += note == IMAGINED_STOP
        self._bet = Bet([self._place], self._today, self._random, GOING_ON)
        self.scene = Scene(AWAKE, note=note)
        self._ask()

    def _on_sleep(self) -> None:
        self._leaves_at = None


def _either(names: Sequence[str]) -> str:
    """Without "either" it sounds like a choice between them, and not a question for a yes."""
    *others, last = names
    return f"Either {', '.join(others)} or {last}" if others else last
