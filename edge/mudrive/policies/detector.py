"""The one detector of imagery: did a trial hold a task, or only rest?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mudrive.model.card import ModelCard
from mudrive.policies.answers import AnswerReader
from mudrive.policies.policy import Hop
from mudrive.policies.rest_bar import FALSE_RATE, RestBar
from mudrive.signal.names import REST

# Guessed: after a task the rhythm rebounds, and the decoder reads rest again only this much later.
REBOUND_S = 2.0


@dataclass(frozen=True)
class DetectorParameters:
    """In standard deviations. Tuned means by `benchmarks.therapy --held-out`."""

    early_margin: float = 1.0  # tuned: over the bar, to trigger at the first hop that counts
    max_rival_odds: float = 10.0  # guessed: another task may not be this many times likelier
    rivalled_by: float = 0.2  # guessed: if it is, the trial stays this far under the bar
    full_scale: float = 2.0  # guessed: a level of 0 lies this far under the bar


DETECTOR = DetectorParameters()


@dataclass
class _Listening:
    task: str
    is_rest_cue: bool
    hops: int = 0
    latest: float | None = None
    peak: float = -math.inf
    level: float = 0.0


class ImageryDetector:
    """Give it every hop. It follows the resting level wherever rest is expected.

    It never learns from a task, so neither repeating one nor skipping it can move the bar. Its
    levels run from 0, which is rest, to 1, which is enough to act on.
    """

    def __init__(self, card: ModelCard, false_rate: float = FALSE_RATE) -> None:
        assert card.answers
        self._rule, self._sfreq = card.answers, card.sfreq
        self._reader = AnswerReader(card.answers, card.hop / card.sfreq)
        self._rests_from, self._bar = 0.0, RestBar(false_rate)
        self._trial: _Listening | None = None
        self._held_back: list[Sequence[float]] = []

    def expect_task(self, sample: int, seconds: float) -> None:
        """The wearer may imagine for this long from that sample."""
        self._rests_from = sample + (seconds + REBOUND_S) * self._sfreq

    def hear(self, hop: Hop) -> None:
        """Rest in a trial is learnt only afterwards, so that it is judged as a task would be."""
        if hop.evidence is None:
            self._trial = None
            return self._reader.forget_recent()
        is_rest = hop.sample > self._rests_from
        if self._trial:
            self._held_back += [hop.evidence] * is_rest
        else:
            for row in self._held_back:
                self._reader.overhear(row, resting=True)
            self._held_back = []
        self._reader.overhear(hop.evidence, resting=is_rest and not self._trial)
        return self._listen(self._trial) if self._trial else None

    def level_of_any_task(self) -> float:
        """For a trial that ends with the latest hop, and is judged once."""
        if not self._reader.has_heard_a_trial:
            return 0.0
        levels = self._reader.clarity(self._reader.recent(), self._rule.final_threshold)
        return min(max(0.0, *levels.values()), 1.0)

    def begin_trial(self, task: str, is_rest_cue: bool) -> None:
        """A trial that is judged at each hop. A rest cue is judged as one of `task` would be."""
        self._trial = _Listening(task, is_rest_cue)

    def level_so_far(self) -> float:
        """It reaches 1 early only by a margin, which shrinks to nothing as the trial goes on."""
        trial = self._trial
        return trial.level if trial else 0.0

    def end_trial(self, counts: bool) -> bool:
        """Whether it triggers, judged on all that was heard. The bar learns if it `counts`."""
        trial, self._trial = self._trial, None
        if not (trial and counts and trial.latest is not None):
            return False
        peak = max(trial.peak, trial.latest)
        triggers = peak >= self._bar.height
        if trial.is_rest_cue:
            self._bar.learn(peak)
        return triggers

    def _listen(self, trial: _Listening) -> None:
        trial.hops += 1
        rule = self._rule
        if not rule.start_hops <= trial.hops <= rule.longest_hops:
            return
        counted = trial.hops - rule.start_hops + 1
        answer = self._reader.recent(counted)
        trial.latest = self._reader.strengths(answer)[trial.task]
        rival = max(share for name, share in answer.likelihoods.items() if name != REST)
        if rival > DETECTOR.max_rival_odds * answer.likelihoods[trial.task]:
            trial.latest = min(trial.latest, self._bar.height - DETECTOR.rivalled_by)
        score = trial.latest - DETECTOR.early_margin * (1 - counted / len(rule.growth))
        trial.peak = max(trial.peak, score)
        trial.level = min(max(1 + (score - self._bar.height) / DETECTOR.full_scale, 0.0), 1.0)
