"""Outings in which the dialogue hears recorded trials' probabilities. No signal is decoded anew."""

from collections import deque
from collections.abc import Sequence
from random import Random
from typing import Generic, TypeVar

from mudrive.model.card import ModelCard
from mudrive.policies.dialogue.steps import Dialogue
from mudrive.policies.dialogue.trip import TripDialogue
from mudrive.policies.policy import Hop, Policy
from mudrive.signal.names import REST, STOP
from mudrive.status import Scene
from mudrive_train.imagery.trials import HeardTrials
from mudrive_train.modes.prompted.journey import PLACES, TRIP_S, Journey, go_to_places
from mudrive_train.modes.prompted.outing import Outing, go_out

OUTINGS = 20
JOURNEYS = 12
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

    def __init__(
        self, card: ModelCard, trials: HeardTrials, policy: Policy, random: Random
    ) -> None:
        self.hop_s, self._lead_in = card.hop / card.sfreq, trials.timing.start - 1
        rows = {name: [each.tolist() for each in trials.of_class(name)] for name in trials.classes}
        self._decks = {name: Deck(each or rows[REST], random) for name, each in rows.items()}
        self._between = self._decks[REST]
        self._idle = Deck([each.tolist() for each in trials.idle] or rows[REST], random)
        self._ahead: deque[Sequence[float]] = deque()
        self._dialogue = policy
        self._dialogue.reset(armed=True)

    def imagine(self, name: str | None) -> None:
        lead_in = [self._next_row() for _ in range(self._lead_in if name else 0)]
        self._ahead = deque([*lead_in, *self._decks[name].deal()] if name else ())

    def idle(self, is_idle: bool) -> None:
        self._between = self._idle if is_idle else self._decks[REST]

    def step(self) -> tuple[Scene, str]:
        row = self._next_row()
        motion = self._dialogue.update(Hop(0, row, row))
        return self._dialogue.scene, motion or STOP

    def _next_row(self) -> Sequence[float]:
        if not self._ahead:
            self._ahead.extend(self._between.deal())
        return self._ahead.popleft()


def step_dialogue(card: ModelCard, random: Random) -> Dialogue:
    assert card.answers
    return Dialogue(card.answers, card.hop / card.sfreq, random=random)


def trip_dialogue(card: ModelCard, random: Random) -> TripDialogue:
    assert card.answers
    return TripDialogue(card.answers, card.hop / card.sfreq, PLACES, TRIP_S, random=random)


def rehearse(card: ModelCard, trials: HeardTrials, seed: int) -> tuple[list[Outing], list[Journey]]:
    random, outings, journeys = Random(seed), [], []
    for number in range(OUTINGS if trials.of_class(REST) else 0):
        steps, trip = step_dialogue(card, random), trip_dialogue(card, random)
        outings.append(go_out(Rehearsal(card, trials, steps, random), random, REST_S))
        if number < JOURNEYS:
            journeys.append(go_to_places(Rehearsal(card, trials, trip, random), random, REST_S))
    return outings, journeys
