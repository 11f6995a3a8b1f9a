"""Choosing one motion, from as many answers as it takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np

from mudrive.signal.names import REST


@dataclass(frozen=True)
class ChoosingParameters:
    """Those marked tuned were set by `benchmarks.driving`, on splits of the training runs."""

    sure: float = 0.85  # tuned: the belief at which a motion is made
    max_unwanted: float = 0.045  # tuned: and in both rivals, as that is worse than a wrong turn
    prior_idle: float = 0.1  # tuned: the wearer wants nothing
    prior_stuck_decoder: float = 0.02  # tuned: the decoder ignores the prompts
    prior_repeat: float = 0.4  # guessed: the wearer wants the same again
    change_of_mind: float = 0.005  # guessed: the chance of it at each prompt
    gone: float = 0.97  # tuned: the belief in the rivals at which it gives up
    min_unanswered: int = 3  # guessed
    max_prompts: int = 20  # guessed
    natural_bonus: float = 0.93  # guessed: for each task that keeps its name's meaning
    most_menus: int = 2000  # derived: about a millisecond's work
    search_rounds: int = 3  # derived: enough to give six motions their classes


CHOOSING = ChoosingParameters()


class Selection:
    """Bayes' rule over the motions and two rivals to them.

    Each prompt gives every motion a class, which is rest if it is not offered, and the answer's
    likelihood for that class is the motion's. One rival always rests. The other is a decoder that
    ignores the prompts: it predicts each answer from the earlier ones. As the menus move a leading
    motion from class to class, a decoder that repeats itself feeds that rival and no motion.

    `classes` begins with rest. `last` is the motion that was just made, which the first prompt
    offers by itself, so that going on takes one answer.
    """

    def __init__(self, classes: Sequence[str], motions: Sequence[str], last: str) -> None:
        self._classes, self._motions = classes, motions
        shares = np.ones(len(motions))
        self._last = motions.index(last)
        rivals = [CHOOSING.prior_idle, CHOOSING.prior_stuck_decoder]
        others = 1 - sum(rivals) - CHOOSING.prior_repeat
        shares[self._last] = max(1, CHOOSING.prior_repeat * (len(motions) - 1) / others)
        self._prior = np.array([*shares / shares.sum() * (1 - sum(rivals)), *rivals])
        self._belief = self._prior
        self._habit = np.full(len(classes), 1 / len(classes))
        self._menu = [0] * len(motions)
        self._matched: list[set[int]] = [set() for _ in motions]
        self._prompts = 0
        self.chosen: str | None = None

    @property
    def beliefs(self) -> dict[str, float]:
        return dict(zip(self._motions, self._belief.tolist(), strict=False))

    @property
    def abandoned(self) -> bool:
        gone = self._belief[-2:].sum() >= CHOOSING.gone and self._prompts >= CHOOSING.min_unanswered
        return bool(gone) or self._prompts >= CHOOSING.max_prompts

    @property
    def _is_sure(self) -> bool:
        return bool(
            self._belief[:-2].max() >= CHOOSING.sure
            and self._belief[-2:].sum() <= CHOOSING.max_unwanted
        )

    def ask(self, overlaps: np.ndarray) -> dict[str, list[str]]:
        """The menu with the least Bhattacharyya bound on choosing wrongly after it.

        That is the sum over pairs of hypotheses of sqrt(belief * belief) times the overlap of
        their classes. So one usable task gives a scan, and several give a menu of them all.
        """
        self._prompts += 1
        count = len(self._classes)
        if count ** len(self._motions) <= CHOOSING.most_menus:
            self._menu = self._best(_menus(count, len(self._motions)), overlaps)
        else:
            # Too many to try: change two motions at a time, from one that offers only the leader.
            menu = np.eye(len(self._motions), dtype=int)[self._belief[:-2].argmax()]
            for _ in range(CHOOSING.search_rounds):
                menu = np.array(self._best(_neighbours(menu, count), overlaps))
            self._menu = menu.tolist()
        return {
            name: [
                way for way, code in zip(self._motions, self._menu, strict=True) if code == index
            ]
            for index, name in enumerate(self._classes)
            if name != REST and index in self._menu
        }

    def _best(self, menus: np.ndarray, overlaps: np.ndarray) -> list[int]:
        roots = np.sqrt(self._belief)
        weights = np.eye(len(self._classes))[menus].transpose(0, 2, 1) @ roots[:-2]
        weights[:, 0] += roots[-2]
        weights += roots[-1] * self._habit**2 / (self._habit**2).sum()
        bounds = ((weights @ overlaps) * weights).sum(axis=1) - self._belief[:-1].sum()
        natural = np.array(
            [[way in name.lower() for name in self._classes] for way in self._motions]
        )
        bounds *= CHOOSING.natural_bonus ** natural[np.arange(len(self._motions)), menus].sum(
            axis=1
        )
        if self._prompts == 1:
            given = menus[:, self._last, None]
            bounds[(given[:, 0] == 0) | ((menus == given).sum(axis=1) > 1)] = np.inf
        leader = self._belief[:-2].argmax()
        if self._is_sure:
            # It is sure, but has not had the answer that `settle` insists on: ask another way.
            bounds[menus[:, leader] == self._menu[leader]] = np.inf
        return menus[bounds.argmin()].tolist()

    def meanings(self) -> dict[str, str]:
        """The class that the latest menu gave each motion."""
        return {
            way: self._classes[code] for way, code in zip(self._motions, self._menu, strict=True)
        }

    def settle(self, likelihoods: Mapping[str, float], before: str) -> None:
        """`before` is the class that the decoder was reading when the prompt opened.

        However sure the belief, a move needs two more things. The last answer is a task that was
        offered for it, so that resting never moves. And the decoder has shown that it can say
        something else: just before this prompt, or in another answer for the same motion.
        """
        answer = np.array([likelihoods[name] for name in self._classes])
        answer /= answer.sum()
        expected = self._habit / self._habit.sum()
        belief = self._belief * [*answer[self._menu], answer[0], expected @ answer]
        change = CHOOSING.change_of_mind
        self._belief = (1 - change) * belief / belief.sum() + change * self._prior
        self._habit = self._habit + expected * answer / (expected @ answer)
        heard, leader = int(answer.argmax()), int(self._belief[:-2].argmax())
        for matched, code in zip(self._matched, self._menu, strict=True):
            if code == heard:
                matched.add(heard)
        is_offered = heard == self._menu[leader] and self._classes[heard] != REST
        can_differ = before != self._classes[heard] or len(self._matched[leader]) > 1
        if self._is_sure and is_offered and can_differ:
            self.chosen = self._motions[leader]


@cache
def _menus(classes: int, motions: int) -> np.ndarray:
    """Every way to give each motion a class, but for the one that offers nothing."""
    return np.array(list(product(range(classes), repeat=motions))[1:])


def _neighbours(menu: np.ndarray, classes: int) -> np.ndarray:
    """The menus that offer something, and differ from this one in at most two motions."""
    pairs, codes = list(combinations(range(len(menu)), 2)), list(product(range(classes), repeat=2))
    menus = np.tile(menu, (len(pairs), len(codes), 1))
    for variants, pair in zip(menus, pairs, strict=True):
        variants[:, pair] = codes
    return menus[menus.any(axis=2)]
