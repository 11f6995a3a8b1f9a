"""Watches a running loop for leads that are swapped or mirrored. It warns, or stops if sure."""

import logging
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mudrive.model.card import ModelCard
from mudrive.reasons import Code, Reason
from mudrive.safety.requests import Hold
from mudrive.signal.arrays import Floats
from mudrive.signal.info import GAP_S, Marker
from mudrive.signal.leads import FEWEST_CHANNELS, CueTally, Pairs
from mudrive.signal.montage import mirrored_pairs
from mudrive.signal.names import listing
from mudrive.signal.quality import exchange_in
from mudrive.sources.source import Chunk
from mudrive.status import Status

# Two looks in a row must agree. After two that find nothing, there is a pause.
LOOK_S = 5.0  # tuned by benchmarks/leads.py
_PAUSE_S = 50.0  # guessed
REMEDY = (
    "Put the leads back as they were in training and start again, or train on them as they are."
)

_log = logging.getLogger("mudrive")


class Suspicion(NamedTuple):
    words: str
    is_sure: bool

    @property
    def advice(self) -> str:
        return f"Check the leads: {self.words}. {REMEDY}"


class LeadWatch:
    """`rows` are the model's channels in the source. `cues` gives an exercise's cues so far;
    without it, the source's markers are the cues.

    A hop costs it a few comparisons. The work is done once a look, and once a cue.
    """

    def __init__(
        self,
        card: ModelCard,
        rows: Sequence[int],
        cues: Callable[[], Sequence[Marker]] | None = None,
    ) -> None:
        self._card, self._rows, self._given_cues = card, list(rows), cues
        self._profile = card.signal or card.averaged_signal
        self.can_look = bool(self._profile) and len(rows) >= FEWEST_CHANNELS
        self.tally = CueTally(card.tasks)
        self.looks = self._samples = self._cues_taken = self._gathered = 0
        self._look_from = 0.0 if self.can_look else np.inf
        self._pieces: list[Floats] = []
        self._last_look: Suspicion | None = None
        self._clean_looks = 0
        self._due: deque[tuple[float, str]] = deque()
        self._by_looks: Suspicion | None = None
        self._by_cues: Suspicion | None = None
        self._has_news = self._has_warned = self._is_holding = False

    @property
    def suspicion(self) -> Suspicion | None:
        found = [each for each in (self._by_looks, self._by_cues) if each]
        return max(found, key=lambda each: each.is_sure, default=None)

    def on_chunk(self, chunk: Chunk) -> None:
        if chunk.markers and self._given_cues is None:
            for sample, code in chunk.markers:
                self._expect(self._samples + sample, code)
        self._samples += chunk.samples.shape[1]
        if self._samples > self._look_from:
            self._gather(chunk)

    def on_status(self, status: Status) -> None:
        if self._given_cues and (status.prompt or 0) > self._cues_taken:
            cues = self._given_cues()
            for cue in cues[self._cues_taken :]:
                self._expect(*cue)
            self._cues_taken = len(cues)
        if self._due and status.t >= self._due[0][0]:
            _, task = self._due.popleft()
            if status.probabilities and not status.trouble:
                self._count(task, status.probabilities)

    def control(self) -> Sequence[Hold]:
        """Warns once. A sure finding holds the device until nothing is suspected."""
        if not self._has_news:
            return ()
        self._has_news, found = False, self.suspicion
        if found and not self._has_warned:
            self._has_warned = True
            _log.warning("%s", found.advice)
        was_holding = self._is_holding
        self._is_holding = bool(found and (found.is_sure or was_holding))
        if self._is_holding == was_holding:
            return ()
        reason = Reason(Code.WRONG_LEADS, f"check the leads: {found.words if found else ''}")
        return [Hold(reason, self._is_holding)]

    def _gather(self, chunk: Chunk) -> None:
        if chunk.missing_s >= GAP_S:
            self._pieces, self._gathered = [], 0
        self._pieces.append(chunk.samples)
        self._gathered += chunk.samples.shape[1]
        if self._gathered >= LOOK_S * self._card.sfreq:
            self._look(np.concatenate(self._pieces, axis=1)[self._rows])
            self._pieces, self._gathered = [], 0

    def _look(self, signal: Floats) -> None:
        card = self._card
        assert self._profile
        if card.average_reference:
            signal = signal - signal.mean(axis=0)
        mirror = mirrored_pairs(card.channels)
        is_judged, exchange = exchange_in(signal, card.sfreq, self._profile, mirror)
        if not is_judged:
            return
        found = exchange and Suspicion(self._described(exchange.pairs, mirror), exchange.is_sure)
        before, self._last_look = self._last_look, found
        self.looks += 1
        self._clean_looks = 0 if found else self._clean_looks + 1
        if found and before and found.words == before.words:
            self._by_looks = found if before.is_sure else before
        elif self._clean_looks == 2:
            self._by_looks, self._clean_looks = None, 0
            self._look_from = self._samples + _PAUSE_S * card.sfreq
        self._has_news = True

    def _described(self, pairs: Pairs, mirror: Pairs) -> str:
        """Two swaps look alike if they are all of a cap of four, or a cap's only opposites."""
        alike = list(pairs)
        if len(self._rows) == 4 and len(pairs) == 1:
            one, other = sorted({0, 1, 2, 3} - set(pairs[0]))
            alike.append((one, other))
        elif pairs == mirror:
            return f"they look mirrored ({self._named(pairs)})"
        elif len(mirror) == 2 and pairs[0] in mirror:
            alike = list(mirror)
        return f"they look swapped ({', or '.join(self._named((pair,)) for pair in sorted(alike))})"

    def _expect(self, sample: int, code: str) -> None:
        card = self._card
        if (task := card.labels.get(code, code)) in card.tasks:
            self._due.append(((sample - card.hop / 2) / card.sfreq + card.window[1], task))

    def _count(self, task: str, probabilities: dict[str, float]) -> None:
        self.tally.add(task, max(self._card.tasks, key=probabilities.__getitem__))
        self._by_cues, self._has_news = None, True
        if found := self.tally.reversal():
            mirror = self._named(mirrored_pairs(self._card.channels)) or "left with right"
            one, other = found.tasks
            words = (
                f"they may be mirrored ({mirror}) or swapped, as {one} and {other} were taken for "
                f"each other on {found.wrong} of {found.cues} cues"
            )
            self._by_cues = Suspicion(words, found.is_sure)

    def _named(self, pairs: Pairs) -> str:
        names = self._card.channels
        return listing((f"{names[a]} with {names[b]}" for a, b in pairs), most=4) if pairs else ""
