"""Scores for continuous control: hits, false commands and delay."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import stats

from mudrive.signal.arrays import Ints
from mudrive.signal.names import is_rest
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.intervals import median_interval, rate_interval, share_interval

GRACE_S = 1.0


@dataclass(frozen=True)
class Tally:
    """Counts that can be added over folds.

    `false` and `minutes` cover all the time outside the tasks, and `idle_false` and `idle_minutes`
    the part of it that is idle. `by_luck` is the hits that random intents would get.
    """

    trials: int = 0
    wrong: int = 0
    false: int = 0
    minutes: float = 0.0
    by_luck: float = 0.0
    latencies: tuple[float, ...] = ()
    idle_false: int = 0
    idle_minutes: float = 0.0
    hops: int = 0
    blocked: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    @property
    def hit_rate(self) -> float:
        return len(self.latencies) / max(self.trials, 1)

    @property
    def false_per_minute(self) -> float:
        return self.false / self.minutes if self.minutes else 0.0

    def scores(self) -> dict[str, Any]:
        hits, count = len(self.latencies), max(self.trials, 1)
        return {
            "n_trials": self.trials,
            "hit_rate": self.hit_rate,
            "hit_rate_interval": share_interval(hits, count),
            "wrong_rate": self.wrong / count,
            "wrong_rate_interval": share_interval(self.wrong, count),
            "false_commands": self.false,
            "idle_minutes": self.minutes,
            "false_per_minute": self.false_per_minute,
            "false_per_minute_interval": rate_interval(self.false, max(self.minutes, 1e-3)),
            "median_latency_s": float(np.median(self.latencies)) if hits else None,
            "median_latency_interval_s": median_interval(np.array(self.latencies)),
            "p_value": float(stats.binom.sf(hits - 1, count, self.by_luck / count)),
            "blocked_share": self.blocked / max(self.hops, 1),
            **self.idle_scores(),
        }

    def idle_scores(self) -> dict[str, Any]:
        """The rate is None where no idle signal was scored."""
        false, minutes = self.idle_false, self.idle_minutes
        return {
            "idle_false_commands": false,
            "idle_signal_minutes": minutes,
            "idle_false_per_minute": false / minutes if minutes else None,
            "idle_false_per_minute_interval": rate_interval(false, minutes) if minutes else None,
        }


class Spans:
    """Each task's span, from its cue to a second past its duration. Rest has none."""

    def __init__(self, session: Session, duration: float) -> None:
        stream = session.stream
        self._sfreq, self._span_s = stream.sfreq, duration + GRACE_S
        self._hop_minutes = stream.hop / stream.sfreq / 60
        self._ends = (np.arange(len(stream.age)) + 1) * stream.hop
        self._tasks = []
        self._outside = ~session.checking
        for index, trial in enumerate(session.trials):
            if not is_rest(trial.label):
                limits = [trial.cue - 0.5, trial.cue + self._span_s * stream.sfreq + 1e-6]
                first, last = np.searchsorted(self._ends, limits).clip(trial.first, trial.last)
                self._tasks.append((index, trial, first, last))
                self._outside[first:last] = False
        self._idle = self._outside & session.idle

    def tally(self, intents: Sequence[str | None]) -> Tally:
        everything = np.zeros(len(self._idle), dtype=np.int64)
        return self.tally_by_fold(intents, everything, None)[0]

    def tally_by_fold(
        self, intents: Sequence[str | None], hop_folds: Ints, trial_folds: Ints | None
    ) -> list[Tally]:
        pairs = enumerate(zip([None, *intents], intents, strict=False))
        onsets = np.array([hop for hop, (old, new) in pairs if new and new != old], dtype=np.int64)
        names = [intents[hop] for hop in onsets]
        tallies = [self._at_rest(onsets, hop_folds == fold) for fold in range(hop_folds.max() + 1)]
        spans_in_session = len(intents) * self._hop_minutes * 60 / self._span_s
        luck = {name: 1 - np.exp(-names.count(name) / spans_in_session) for name in set(names)}
        for index, trial, first, last in self._tasks:
            at = int(np.searchsorted(onsets, first))
            name = names[at] if at < len(onsets) and onsets[at] < last else None
            hit = name == trial.label
            tallies[0 if trial_folds is None else trial_folds[index]] += Tally(
                trials=1,
                wrong=int(bool(name) and not hit),
                by_luck=float(luck.get(trial.label, 0.0)),
                latencies=((self._ends[onsets[at]] - trial.cue) / self._sfreq,) if hit else (),
            )
        return tallies

    def _at_rest(self, onsets: Ints, counted: np.ndarray) -> Tally:
        outside, idle = self._outside & counted, self._idle & counted
        return Tally(
            false=int(outside[onsets].sum()),
            minutes=float(outside.sum() * self._hop_minutes),
            idle_false=int(idle[onsets].sum()),
            idle_minutes=float(idle.sum() * self._hop_minutes),
        )
