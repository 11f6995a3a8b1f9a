"""A model file's evidence on other recordings, through the code that `run` uses."""

from itertools import pairwise

import numpy as np

from mudrive.model.decoder import Decoder
from mudrive.policies.interpreter import Interpreter
from mudrive.policies.policy import Hop, Intent
from mudrive_train.answers.trials import Timing, Trials, cut_trials
from mudrive_train.dataset.session import Session


class _Transcript(Intent):
    def __init__(self, width: int) -> None:
        self.rows: list[object] = []
        self._unknown = [np.nan] * width

    def update(self, hop: Hop) -> None:
        self.rows.append(hop.evidence or self._unknown)

    def interrupt(self) -> None:
        pass


def replayed_trials(decoder: Decoder, session: Session, duration: float | None) -> Trials:
    card, stream, rule = decoder.card, session.stream, decoder.card.answers
    assert rule is not None
    transcript = _Transcript(len(rule.classes))
    interpreter = Interpreter(decoder, session.rail, transcript)
    for first, last in pairwise([*stream.starts, len(stream.age)]):
        interpreter.restart()
        for _ in interpreter.push(stream.signal[:, first * stream.hop : last * stream.hop]):
            pass
    task_hops = stream.hops(duration or card.task_s)
    timing = Timing(rule.window_hops, rule.start_hops, rule.longest_hops, task_hops)
    rows = np.array(transcript.rows, dtype=np.float64).reshape(-1, len(rule.classes))
    return cut_trials(session, rows, rule.classes, timing)
