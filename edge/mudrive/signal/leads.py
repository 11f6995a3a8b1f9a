"""Are the leads in the order that they had in training? Two things can show that they are not.

Neighbouring electrodes share more signal than distant ones, so an exchange of leads changes how the
channels correlate. A symmetric cap that is mirrored correlates as before, and shows only in use:
the model takes each of two tasks for the other.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mudrive.signal.arrays import Floats

Pairs = tuple[tuple[int, int], ...]

# With three, nothing is left of the correlations once each channel's own level is taken out.
FEWEST_CHANNELS = 4  # derived


@dataclass(frozen=True)
class LeadTuning:
    """A margin is in standard errors, and "tuned" is by benchmarks/leads.py."""

    many_channels: int = 8  # tuned
    likely_margin: float = 1.5  # tuned
    likely_margin_of_few: float = 2.5  # tuned; with fewer than `many_channels`
    sure_margin: float = 5.0  # tuned
    fewest_to_be_sure: int = 6  # tuned; four real channels in order have passed the margin
    least_error: float = 0.05  # guessed; a few channels can fit closely by chance
    wrong_share: float = 0.9  # guessed; of the cues, once the leads are mirrored
    likely_odds: float = 30.0  # guessed; six wrong of six
    sure_odds: float = 1000.0  # guessed; twelve of twelve


_TUNING = LeadTuning()


class Exchange(NamedTuple):
    """The rows that seem to have changed places."""

    pairs: Pairs
    is_sure: bool


def find_exchange(today: Floats, usual: Floats, mirror: Pairs = ()) -> Exchange | None:
    """Any two channels, or all of `mirror`, if exchanging them explains today's correlations.

    The margin is how far today's pattern lies past the midpoint from the usual one to the
    exchanged one, over the error of a pair that is left unexplained.
    """
    count = len(today)
    if count < FEWEST_CHANNELS:
        return None
    now, before = _nearness(today), _nearness(usual)
    now *= np.linalg.norm(before) / (np.linalg.norm(now) + 1e-12)
    # What exchanging i and j adds to the sum of products of the two patterns, for all at once.
    products = now @ before
    own = products.diagonal()
    gains = products + products.T - own - own[:, None] + 2 * now * before
    one, other = sorted(divmod(int(gains.argmax()), count))

    def exchanged(pairs: Pairs) -> Floats:
        rows = exchanged_rows(count, pairs)
        return before[np.ix_(rows, rows)]

    def misfit(pairs: Pairs) -> float:
        return float(((now - exchanged(pairs)) ** 2).sum() / 2)

    pairs = min(((one, other),), mirror, key=misfit)
    distance = np.linalg.norm(exchanged(pairs) - before) / np.sqrt(2)
    error = np.sqrt(misfit(pairs) / (count * (count - 3) / 2) + _TUNING.least_error**2)
    margin = (misfit(()) - misfit(pairs)) / (2 * max(distance, 1e-9) * error)
    # An exchange that changes little, as on a symmetric cap, cannot be shown by overshooting it.
    margin = min(margin, distance / error)
    has_many = count >= _TUNING.many_channels
    if margin < (_TUNING.likely_margin if has_many else _TUNING.likely_margin_of_few):
        return None
    is_sure = count >= _TUNING.fewest_to_be_sure and margin >= _TUNING.sure_margin
    return Exchange(pairs, bool(is_sure))


def exchanged_rows(count: int, pairs: Pairs) -> list[int]:
    rows = list(range(count))
    for one, other in pairs:
        rows[one], rows[other] = other, one
    return rows


def _nearness(correlation: Floats) -> Floats:
    """How alike each two channels are, less what each has with all the others.

    An electrode that is noisier today, or another reference, moves whole rows.
    """
    count = len(correlation)
    near = -np.log(np.maximum(1 - correlation, 1e-3))
    np.fill_diagonal(near, 0)
    rows = near.sum(axis=1) / (count - 2)
    near += rows.sum() / (count - 1) - rows - rows[:, None]
    np.fill_diagonal(near, 0)
    return near


class Reversal(NamedTuple):
    """Two tasks that were each taken for the other, on `wrong` of `cues` cues."""

    tasks: tuple[str, str]
    wrong: int
    cues: int
    is_sure: bool


class CueTally:
    """Counts what each cued task was taken for.

    The odds are those of mirrored leads against a model that guesses. Given cues in random order,
    such a model reaches odds of N in at most one session in N, however long it goes on.
    """

    def __init__(self, tasks: Sequence[str]) -> None:
        self._tasks = tasks
        self._counts: Counter[tuple[str, str]] = Counter()

    def __len__(self) -> int:
        return self._counts.total()

    def add(self, cued: str, decoded: str) -> None:
        self._counts[cued, decoded] += 1

    def reversal(self) -> Reversal | None:
        counts = self._counts
        for one, other in combinations(self._tasks, 2):
            wrong = counts[one, other] + counts[other, one]
            right = counts[one, one] + counts[other, other]
            log_odds = wrong * np.log(2 * _TUNING.wrong_share)
            log_odds += right * np.log(2 * (1 - _TUNING.wrong_share))
            # A model that is stuck on one answer is wrong in one direction only.
            is_mutual = counts[one, other] and counts[other, one]
            if is_mutual and log_odds >= np.log(_TUNING.likely_odds):
                is_sure = bool(log_odds >= np.log(_TUNING.sure_odds))
                return Reversal((one, other), wrong, wrong + right, is_sure)
        return None
