"""A wearer made of recorded trials, wired to the whole loop. They neither learn nor tire."""

from collections.abc import Sequence
from random import Random

import numpy as np
from scipy.signal import butter, sosfilt

from mudrive import Decoder
from mudrive.clock import VirtualClock
from mudrive.loop import Hooks, Loop
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.policies.policy import Intent
from mudrive.signal.arrays import Floats
from mudrive.signal.info import SignalInfo
from mudrive.signal.names import REST
from mudrive.sources.source import Chunk
from mudrive.status import Scene, Status
from mudrive_train.answers.rehearsal import Deck
from mudrive_train.dataset.session import Session

_FADE_S, _AFTERMATH_S, _MIN_REST_S = 0.25, 1.5, 1.5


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
        gaps = []
        next_cues = [trial.cue for trial in session.trials[1:]] + [signal.shape[1]]
        for trial, next_cue in zip(session.trials, next_cues, strict=True):
            piece = signal[:, max(trial.cue, 0) : min(next_cue, trial.last * hop)]
            if piece.shape[1] >= 0.9 * self.task:
                self.trials.setdefault(trial.label, []).append(piece[:, : self.task + aftermath])
            if (gap := piece[:, self.task + aftermath :]).shape[1] >= _MIN_REST_S * self.sfreq:
                gaps.append(gap)
        self.between = gaps or self.trials[REST]
        self.trials.setdefault(REST, gaps)
        self.idle = _without_offsets(idle, channels) if idle else self.between


def _without_offsets(session: Session, channels: Sequence[str]) -> list[Floats]:
    """Each stretch above 1 Hz, so that a piece can follow any other."""
    stream = session.stream
    sections = butter(2, 1, "highpass", fs=stream.sfreq, output="sos")
    signal = stream.signal[[stream.channels.index(name) for name in channels]]
    stretches = np.split(np.nan_to_num(signal), stream.starts[1:] * stream.hop, axis=1)
    return [sosfilt(sections, each - each[:, :1]) if each.size else each for each in stretches]


class ReplayedWearer:
    """Both the loop's source and a `Chair`."""

    name = "a replayed wearer"
    wakes_each_hop = True

    def __init__(
        self, model: bytes, takes: Takes, random: Random, intent: Intent | None = None
    ) -> None:
        decoder, self._clock, self._takes = Decoder(model), VirtualClock(), takes
        self.info = SignalInfo(takes.sfreq, tuple(takes.channels))
        self._hop, self.hop_s = decoder.hop, decoder.hop / takes.sfreq
        self._decks = {name: Deck(pieces, random) for name, pieces in takes.trials.items()}
        self._filler, self._idle = Deck(takes.between, random), Deck(takes.idle, random)
        self._rising = np.sqrt(np.linspace(0, 1, round(_FADE_S * takes.sfreq)))
        self._ahead = self._filler.deal()
        self._aftermath: Floats | None = None
        self._task_left = 0
        self._status: Status
        self.hooks = Hooks(on_status=[lambda status: setattr(self, "_status", status)])
        self.loop = Loop(decoder, self, Dispatcher(), self._clock, self.hooks, intent=intent)
        self.loop.guard.arm()

    def imagine(self, name: str | None) -> None:
        if name:
            trial = self._decks[name].deal()
            self._aftermath, self._task_left = trial[:, self._takes.task :], self._takes.task
            self._fade_into(trial, 0)
        elif self._aftermath is not None and self._task_left > 0:
            is_long = self._aftermath.shape[1] > 2 * len(self._rising)
            self._fade_into(self._aftermath if is_long else self._filler.deal(), 0)
            self._task_left = 0

    def idle(self) -> None:
        self.imagine(None)
        self._filler = self._idle

    def step(self) -> tuple[Scene, str]:
        self.loop.step()
        return self._status.scene, self._status.command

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
