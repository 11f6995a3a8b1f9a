"""Outings in which the dialogue hears recorded trials' probabilities. No signal is decoded anew."""

from collections import deque
from collections.abc import Sequence
from random import Random
from typing import Generic, TypeVar

from mudrive.model.answer_rule import AnswerRule
from mudrive.policies.dialogue.machine import Dialogue
from mudrive.policies.policy import Hop
from mudrive.signal.names import REST, STOP
from mudrive.status import Scene
from mudrive_train.imagery.trials import HeardTrials
from mudrive_train.modes.prompted.outing import Outing, go_out

OUTINGS = 20
REST_S = 120.0

Item = TypeVar("Item")


class Deck(Generic[Item]):
    """Deals items in a random order, and each one again only after all the others."""

    def __init__(self, items: Sequence[Item], random: Random) -> None:
        self._items, self._random = items, random
        self._left: list[Item] = []

    def deal(self) -> Item:
        self._left = self._left or self._random.sample(self._items, len(self._items))
        return self._left.pop()


class Rehearsal:
    """A `Chair`. A class with no trials here is answered with rest."""

    def __init__(self, rule: AnswerRule, trials: HeardTrials, hop_s: float, random: Random) -> None:
        self.hop_s, self._lead_in = hop_s, rule.start_hops - 1
        rows = {name: [each.tolist() for each in trials.of_class(name)] for name in rule.classes}
        self._decks = {name: Deck(each or rows[REST], random) for name, each in rows.items()}
        self._between = self._decks[REST]
        self._idle = Deck([each.tolist() for each in trials.idle] or rows[REST], random)
        self._ahead: deque[Sequence[float]] = deque()
        self._dialogue = Dialogue(rule, hop_s, random=random)
        self._dialogue.reset(armed=True)

    def imagine(self, name: str | None) -> None:
        lead_in = [self._next_row() for _ in range(self._lead_in if name else 0)]
        if self._between is not self._idle:
            self._ahead = deque([*lead_in, *self._decks[name].deal()] if name else ())

    def idle(self) -> None:
        self._between = self._idle
        self._ahead.clear()

    def step(self) -> tuple[Scene, str]:
        row = self._next_row()
        motion = self._dialogue.update(Hop(0, row, row))
        return self._dialogue.scene, motion or STOP

    def _next_row(self) -> Sequence[float]:
        if not self._ahead:
            self._ahead.extend(self._between.deal())
        return self._ahead.popleft()


def rehearse(rule: AnswerRule, trials: HeardTrials, hop_s: float, seed: int = 0) -> list[Outing]:
    if not trials.of_class(REST):
        return []
    random = Random(seed)
    return [go_out(Rehearsal(rule, trials, hop_s, random), random, REST_S) for _ in range(OUTINGS)]
