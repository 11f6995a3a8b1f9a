"""Scores for continuous control: hits, false commands and delay."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np
from scipy import stats

from mudrive.signal.arrays import Ints
from mudrive.signal.names import is_rest
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.findings import Scores
from mudrive_train.evaluation.intervals import median_interval, rate_interval, share_interval

GRACE_S = 1.0
Intents = Sequence[str | None]


@dataclass(frozen=True)
class _Counts:
    """Counts that can be added over folds."""

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


@dataclass(frozen=True)
class AtRest(_Counts):
    """The commands that began in some rest, and the minutes of it that they lasted."""

    false: int = 0
    minutes: float = 0.0
    moving_minutes: float = 0.0

    @property
    def per_minute(self) -> float:
        return self.false / self.minutes if self.minutes else 0.0

    @property
    def moving_share(self) -> float:
        return self.moving_minutes / self.minutes if self.minutes else 0.0

    def scores(self, kind: str) -> Scores:
        """The rates are None where there was no such rest."""
        rates = {
            f"{kind}_false_per_minute": self.per_minute,
            f"{kind}_false_per_minute_interval": rate_interval(self.false, self.minutes or 1),
            f"{kind}_moving_share": self.moving_share,
        }
        counts = {f"{kind}_false_commands": self.false, f"{kind}_signal_minutes": self.minutes}
        return counts | (rates if self.minutes else dict.fromkeys(rates))


@dataclass(frozen=True)
class Tally(_Counts):
    """`by_luck` is the hits that random intents would get.

    `outside` is all the time outside the tasks, `idle` the part of it that is marked as idle, and
    `spliced` a replay of it joined into one long rest. Health checks `blocked` some of `hops`.
    """

    trials: int = 0
    wrong: int = 0
    by_luck: float = 0.0
    latencies: tuple[float, ...] = ()
    outside: AtRest = field(default_factory=AtRest)
    idle: AtRest = field(default_factory=AtRest)
    spliced: AtRest = field(default_factory=AtRest)
    hops: int = 0
    blocked: int = 0

    @property
    def hit_rate(self) -> float:
        return len(self.latencies) / max(self.trials, 1)

    def scores(self) -> Scores:
        hits, count, outside = len(self.latencies), max(self.trials, 1), self.outside
        return {
            "n_trials": self.trials,
            "hit_rate": self.hit_rate,
            "hit_rate_interval": share_interval(hits, count),
            "wrong_rate": self.wrong / count,
            "wrong_rate_interval": share_interval(self.wrong, count),
            "false_commands": outside.false,
            "idle_minutes": outside.minutes,
            "false_per_minute": outside.per_minute,
            "false_per_minute_interval": rate_interval(outside.false, max(outside.minutes, 1e-3)),
            "median_latency_s": float(np.median(self.latencies)) if hits else None,
            "median_latency_interval_s": median_interval(np.array(self.latencies)),
            "p_value": float(stats.binom.sf(hits - 1, count, self.by_luck / count)),
            "blocked_share": self.blocked / max(self.hops, 1),
            **self.idle.scores("idle"),
            **(self.spliced.scores("spliced") if self.spliced.minutes else {}),
        }


class Commands:
    """The hops at which each intent begins, and those at which one is held."""

    def __init__(self, intents: Intents, hop_s: float) -> None:
        names = np.array([None, *intents], dtype=object)
        self._held, self._hop_minutes = names[1:].astype(bool), hop_s / 60
        self.onsets = np.flatnonzero(self._held & (names[1:] != names[:-1]))
        self.names: list[str] = names[self.onsets + 1].tolist()

    def at_rest(self, resting: np.ndarray) -> AtRest:
        """`resting` says for each hop whether it counts."""
        hops = (resting.sum(), self._held[resting].sum())
        return AtRest(
            int(resting[self.onsets].sum()), *(float(n * self._hop_minutes) for n in hops)
        )


class Spans:
    """Each task's span, from its cue to a second past its duration. Rest has none."""

    def __init__(self, session: Session, duration: float) -> None:
        stream = session.stream
        self._sfreq, self._span_s = stream.sfreq, duration + GRACE_S
        self.hop_s = stream.hop / stream.sfreq
        self._ends = (np.arange(len(stream.age)) + 1) * stream.hop
        self._tasks = []
        self.outside = ~session.checking
        for index, trial in enumerate(session.trials):
            if not is_rest(trial.label):
                limits = [trial.cue - 0.5, trial.cue + self._span_s * stream.sfreq + 1e-6]
                first, last = np.searchsorted(self._ends, limits).clip(trial.first, trial.last)
                self._tasks.append((index, trial, first, last))
                self.outside[first:last] = False
        self.idle = self.outside & session.idle

    def tally(self, intents: Intents) -> Tally:
        everything = np.zeros(len(self.outside), dtype=np.int64)
        return self.tally_by_fold(intents, everything, None)[0]

    def tally_by_fold(
        self, intents: Intents, hop_folds: Ints, trial_folds: Ints | None
    ) -> list[Tally]:
        commands = Commands(intents, self.hop_s)
        onsets, names = commands.onsets, commands.names
        tallies = [
            Tally(
                outside=commands.at_rest(self.outside & (hop_folds == fold)),
                idle=commands.at_rest(self.idle & (hop_folds == fold)),
            )
            for fold in range(hop_folds.max() + 1)
        ]
        # Idle time is left out: a long quiet rest must not make luck look rare during the cues.
        cued = [name for name, idle in zip(names, self.idle[onsets], strict=True) if not idle]
        spans_in_session = max((~self.idle).sum(), 1) * self.hop_s / self._span_s
        luck = {name: 1 - np.exp(-cued.count(name) / spans_in_session) for name in set(cued)}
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
