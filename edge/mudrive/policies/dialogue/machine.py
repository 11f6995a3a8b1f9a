"""The dialogue's state machine. It knows no EEG: it sees probabilities, and counts time in hops."""

import math
from collections.abc import Sequence
from random import Random, SystemRandom

from mudrive.model.answer_rule import AnswerRule
from mudrive.policies.answers import Answer, AnswerReader
from mudrive.policies.dialogue.selection import Selection
from mudrive.policies.dialogue.wake_up import WINNING_STAKE, BackOff, WakeUp
from mudrive.policies.policy import Hop, Intent
from mudrive.signal.names import REST
from mudrive.status import ASLEEP, AWAKE, WAKE, WAKING, Options, Scene

DEFAULT_MOTIONS = ("forward", "left", "right")
MAX_MOTIONS = 6
# A prompt closes early once one class has this share of the likelihood.
_CLEAR = 0.82
# Imagery this many standard deviations from rest starts a wake-up. Its first prompt asks for the
# clearest task. That is foreseeable and so wins nothing, but it ends most false starts at once.
_STARTS_A_TRY, _CONFIRMS_A_TRY = 1.7, 1.0
# Asleep, what looks like imagery may be a try, and pulls the resting level only this much.
_REST_IN_SPITE_OF_IMAGERY = 0.2
# A pause lets the rhythm recover, and is long enough to speak the options.
PAUSE_S, _BEFORE_SPEECH_S, _SPOKEN_NAME_S = 2.0, 0.6, 0.42
_STILL_AFTER_STEP_S = 1.0
_SETTLE_ASLEEP_S = 3.0
_HOPS_OF_A_GLIMPSE = 5
_MAX_TROUBLE_S = 15.0


class Dialogue(Intent):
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
        self._rule, self._hop_s, self._motions = rule, hop_s, list(motions)
        self._step_s, self._pause_s, self._random = step_s, pause_s, random or SystemRandom()
        self._classes = [REST, *rule.menu]
        self._reader = AnswerReader(rule, hop_s)
        self._now = self._trusted_at = self._listens_at = self._opens_at = self._step_ends_at = 0.0
        self._prompts = 0
        self._armed = self._seems_to_try = self._is_confirmed = False
        self._back_off = BackOff()
        self._before = REST
        self._step: str | None = None
        self._answers: list[tuple[Answer, dict[str, str]]] = []
        self._wake_up = WakeUp(self._classes, self._random)
        self._selection = Selection(self._classes, self._motions, self._motions[0])
        self.scene = Scene(ASLEEP)

    def update(self, hop: Hop) -> str | None:
        self._now += self._hop_s
        if self._now > self._step_ends_at:
            self._step = None
        if hop.evidence is None:
            self.interrupt()
            if self._now - self._trusted_at > _MAX_TROUBLE_S:
                self._sleep("the signal stayed bad")
        else:
            self._trusted_at = self._now
            self._hear(hop.evidence)
        self.resting = self._step is None
        # Awake, the mix of classes is the wearer's choice, and recentring would learn it away.
        self.adapting = self.scene.state != AWAKE
        return self._step

    def cue(self, sample: int) -> None:
        if self._armed and self.scene.state == ASLEEP:
            self._begin_waking(by_switch=True)

    def interrupt(self) -> None:
        self._step = None
        self._reader.forget_recent()
        if self.scene.prompt is not None:
            self._ask() if self._is_confirmed else self._give_up("bad signal spoilt the wake-up")

    def reset(self, armed: bool) -> None:
        self._armed = armed
        self._sleep("armed" if armed else "disarmed")
        self._listens_at, self._back_off = self._now, BackOff()
        self.scene = self.scene._replace(options={})

    def clench(self) -> None:
        self._sleep("the wearer clenched their jaw")

    def _hear(self, row: Sequence[float]) -> None:
        if self.scene.prompt is not None:
            self._hear_answer(self._reader.listen(row))
        elif self.scene.state == ASLEEP:
            self._listen_for_wake_up(row)
        else:
            self._reader.overhear(row, resting=False)
            if self._now >= self._opens_at:
                likelihoods = self._reader.recent(_HOPS_OF_A_GLIMPSE).likelihoods
                self._before = max(self._classes, key=likelihoods.__getitem__)
                self._prompts += 1
                self._reader.begin()
                self.scene = self.scene._replace(prompt=self._prompts)

    def _hear_answer(self, answer: Answer | None) -> None:
        if answer is None:
            return
        is_over = self._reader.elapsed_hops >= self._rule.longest_hops
        if not self._is_confirmed:
            needed = _CONFIRMS_A_TRY if is_over else _STARTS_A_TRY
            self._is_confirmed = self._strength(answer) >= needed
            if self._is_confirmed:
                self._ask()
            elif is_over:
                self._give_up("the wake-up was not confirmed")
        elif is_over or self._share_of_best(answer) >= _CLEAR:
            self._settle(answer)
            self._ask()

    def _strength(self, answer: Answer) -> float:
        strengths = self._reader.strengths(answer)
        return max(strengths[name] for name in self._rule.menu)

    def _share_of_best(self, answer: Answer) -> float:
        """It does not look at what was asked, which the wake-up's guarantee depends on."""
        likelihoods = [answer.likelihoods[name] for name in self._classes]
        return max(likelihoods) / sum(likelihoods)

    def _listen_for_wake_up(self, row: Sequence[float]) -> None:
        reader = self._reader
        reader.overhear(row, _REST_IN_SPITE_OF_IMAGERY if self._seems_to_try else 1.0)
        self._seems_to_try = self._strength(reader.recent(_HOPS_OF_A_GLIMPSE)) >= _CONFIRMS_A_TRY
        if self._armed and self._now >= self._listens_at:
            if not self.scene.options:
                self.scene = self.scene._replace(options={name: [WAKE] for name in self._rule.menu})
            is_lasting = self._seems_to_try and reader.has_heard_a_trial
            needed = _STARTS_A_TRY + self._back_off.extra(self._now)
            if is_lasting and self._strength(reader.recent()) >= needed:
                self._begin_waking(by_switch=False)

    def _begin_waking(self, by_switch: bool) -> None:
        self._back_off.begin_try(self._now)
        self._reader.start_afresh()
        self._wake_up = WakeUp(self._classes, self._random)
        self._is_confirmed = by_switch
        self.scene = Scene(WAKING, note="by the switch" if by_switch else "by imagery")
        self._ask()

    def _settle(self, answer: Answer) -> None:
        if self.scene.state == WAKING:
            self._wake_up.settle(answer.likelihoods)
            self._reader.learn(answer, self._wake_up.asked)
            if self._wake_up.passed:
                self._back_off = BackOff()
                self._begin_selection(self._motions[0])
                self.scene = Scene(AWAKE, note="the wake-up was passed")
            return
        self._selection.settle(answer.likelihoods, self._before)
        self._answers.append((answer, self._selection.meanings()))
        if motion := self._selection.chosen:
            for earlier, meanings in self._answers:
                self._reader.learn(earlier, meanings[motion])
            self._step, self._step_ends_at = motion, self._now + self._step_s - self._hop_s / 2
            self._begin_selection(motion)

    def _begin_selection(self, last: str) -> None:
        self._selection, self._answers = Selection(self._classes, self._motions, last), []

    def _ask(self) -> None:
        """Close any prompt, and announce the next one, or give up."""
        options: Options
        if self.scene.state == WAKING:
            if self._wake_up.failed:
                return self._give_up("the wake-up was not passed")
            options = {self._wake_up.ask() if self._is_confirmed else self._rule.menu[0]: [WAKE]}
            progress = {WAKE: max(math.log(self._wake_up.stake, WINNING_STAKE), 0.0)}
        elif self._selection.abandoned:
            return self._give_up("the prompts went unanswered")
        else:
            options = self._selection.ask(self._reader.overlaps(self._classes))
            progress = self._selection.beliefs
        names = len(options) + sum(map(len, options.values()))
        speech_s = _BEFORE_SPEECH_S + _SPOKEN_NAME_S * names
        pause_s = self._pause_s + max(speech_s - PAUSE_S, 0)
        self._opens_at = max(self._now + pause_s, self._step_ends_at + _STILL_AFTER_STEP_S)
        self.scene = self.scene._replace(prompt=None, options=options, progress=progress)
        return None

    def _give_up(self, note: str) -> None:
        self._sleep(note, self._back_off.fail(self._now))

    def _sleep(self, note: str, silence_s: float = _SETTLE_ASLEEP_S) -> None:
        self._step = None
        self._reader.forget_recent()
        if self.scene.state == WAKING:
            self._reader.take_back()
        if self.scene.state != ASLEEP:
            self._listens_at = self._now + silence_s
            self.scene = Scene(ASLEEP, note=note)
