"""A wearer made of recorded trials, wired to the whole loop. They neither learn nor tire."""

from collections.abc import Callable, Sequence
from functools import partial
from random import Random
from typing import TypeVar

import numpy as np
from scipy.signal import butter, sosfilt

from mudrive.clock import VirtualClock
from mudrive.controller import Controller
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive.policies.policy import Policy
from mudrive.signal.arrays import Floats
from mudrive.signal.info import SignalInfo
from mudrive.signal.names import REST
from mudrive.sources.source import Chunk
from mudrive.status import Scene
from mudrive_train.dataset.session import Session
from mudrive_train.imagery.trials import runs_of
from mudrive_train.modes.prompted.journey import Journey, go_to_places
from mudrive_train.modes.prompted.outing import Chair, Outing, go_out
from mudrive_train.modes.prompted.rehearsal import REST_S, Deck, step_dialogue, trip_dialogue

# These are all guessed. Each outing decodes minutes of signal, so there are only a few.
_FADE_S = 0.25
_AFTERMATH_S = 1.5
_MIN_REST_S = 1.5
_OUTINGS = 6

Result = TypeVar("Result")


class Takes:
    """Pieces of signal: each class's trials with what followed them, the gaps, and idle signal."""

    def __init__(
        self,
        session: Session,
        duration: float,
        channels: Sequence[str],
        idle: Session | None = None,
    ) -> None:
        self.sfreq, self.channels = session.stream.sfreq, channels
        self.task = round(duration * self.sfreq)
        aftermath, hop = round(_AFTERMATH_S * self.sfreq), session.stream.hop
        signal = np.hstack(_without_offsets(session, channels))
        self.trials: dict[str, list[Floats]] = {}
        gaps, marked = [], np.flatnonzero(session.checking | session.idle) * hop
        cues = [cue.cue for cue in (*session.trials, *session.other_cues)]
        for trial in session.trials:
            next_cue = min((cue for cue in cues if cue > trial.cue), default=signal.shape[1])
            ends = (next_cue, trial.last * hop, *marked[marked > trial.cue][:1])
            piece = signal[:, max(trial.cue, 0) : min(ends)]
            if piece.shape[1] >= 0.9 * self.task:
                self.trials.setdefault(trial.label, []).append(piece[:, : self.task + aftermath])
            if (gap := piece[:, self.task + aftermath :]).shape[1] >= _MIN_REST_S * self.sfreq:
                gaps.append(gap)
        self.idle = _idle_pieces(idle or session, channels)
        self.between = gaps or self.trials.get(REST) or self.idle
        self.idle = self.idle or self.between
        self.trials.setdefault(REST, self.between)


def _idle_pieces(session: Session, channels: Sequence[str]) -> list[Floats]:
    stream, signal = session.stream, np.hstack(_without_offsets(session, channels))
    runs = runs_of(session.idle if session.trials else stream.age > 1)
    pieces = [signal[:, run.start * stream.hop : run.stop * stream.hop] for run in runs]
    return [piece for piece in pieces if piece.shape[1] >= _MIN_REST_S * stream.sfreq]


def _without_offsets(session: Session, channels: Sequence[str]) -> list[Floats]:
    """Each stretch above 1 Hz, so that a piece can follow any other."""
    stream = session.stream
    sections = butter(2, 1, "highpass", fs=stream.sfreq, output="sos")
    signal = stream.signal[[stream.channels.index(name) for name in channels]]
    stretches = np.split(np.nan_to_num(signal), stream.starts[1:] * stream.hop, axis=1)
    return [sosfilt(sections, each - each[:, :1]) if each.size else each for each in stretches]


class SplicedWearer:
    """Both the loop's source and a `Chair`, once `controller` is open."""

    name = "a replayed wearer"
    wakes_each_hop = True
    has_leads = False  # `evaluate` looks at them once, and not in each outing

    def __init__(
        self, decoder: Decoder, takes: Takes, random: Random, policy: Policy | None = None
    ) -> None:
        self._clock, self._takes = VirtualClock(), takes
        self.info = SignalInfo(takes.sfreq, tuple(takes.channels))
        self._hop, self.hop_s = decoder.hop, decoder.hop / takes.sfreq
        self._decks = {name: Deck(pieces, random) for name, pieces in takes.trials.items()}
        self._pauses, self._idle = Deck(takes.between, random), Deck(takes.idle, random)
        self._filler = self._pauses
        self._rising = np.sqrt(np.linspace(0, 1, round(_FADE_S * takes.sfreq)))
        self._ahead = self._filler.deal()
        self._aftermath: Floats | None = None
        self._task_left = 0
        self._told_to_s = 0.0
        self.controller = Controller(
            decoder.afresh(), self, arm=True, sound="off", policy=policy, clock=self._clock
        )

    def imagine(self, name: str | None) -> None:
        if name:
            trial = self._decks.get(name, self._decks[REST]).deal()
            self._aftermath, self._task_left = trial[:, self._takes.task :], self._takes.task
            self._fade_into(trial, 0)
        elif self._aftermath is not None and self._task_left > 0:
            is_long = self._aftermath.shape[1] > 2 * len(self._rising)
            self._fade_into(self._aftermath if is_long else self._filler.deal(), 0)
            self._task_left = 0

    def idle(self, is_idle: bool) -> None:
        self._filler = self._idle if is_idle else self._pauses

    def step(self) -> tuple[Scene, str]:
        status = next(each for each in self.controller if each.t > self._told_to_s)
        self._told_to_s = status.t
        return status.scene, status.command

    def open(self) -> None:
        pass

    def read(self, timeout: float) -> list[Chunk]:
        self._clock.sleep(self.hop_s)
        while self._ahead.shape[1] < self._hop + len(self._rising):
            self._fade_into(self._filler.deal(), self._ahead.shape[1] - len(self._rising))
        block, self._ahead = self._ahead[:, : self._hop], self._ahead[:, self._hop :]
        self._task_left -= self._hop
        return [Chunk(block)]

    def close(self) -> None:
        pass

    def _fade_into(self, piece: Floats, start: int) -> None:
        """The two gains' squares sum to one, so the power does not dip."""
        length = len(self._rising)
        old, new = self._ahead[:, start : start + length], piece[:, :length]
        mixed = old * self._rising[::-1] + new * self._rising
        self._ahead = np.hstack([self._ahead[:, :start], mixed, piece[:, length:]])


def spliced_outings(
    decoder: Decoder, takes: Takes, count: int = _OUTINGS, rest_s: float = REST_S, seed: int = 0
) -> list[Outing]:
    return _ride(decoder, takes, step_dialogue, partial(go_out, rest_s=rest_s), count, seed)


def spliced_journeys(
    decoder: Decoder, takes: Takes, count: int = _OUTINGS, rest_s: float = REST_S, seed: int = 0
) -> list[Journey]:
    return _ride(decoder, takes, trip_dialogue, partial(go_to_places, rest_s=rest_s), count, seed)


def _ride(
    decoder: Decoder,
    takes: Takes,
    dialogue: Callable[[ModelCard, Random], Policy],
    route: Callable[[Chair, Random], Result],
    count: int,
    seed: int,
) -> list[Result]:
    """Empty if the recordings hold no rest to fill the pauses with."""
    random, results = Random(seed), []
    for _ in range(count if takes.between else 0):
        wearer = SplicedWearer(decoder, takes, random, dialogue(decoder.card, random))
        with wearer.controller:
            results.append(route(wearer, random))
    return results
