"""One method on one fold: train it, score it, and weigh it."""

import time
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mudrive.model.decoder import Decoder
from mudrive_train.comparison.peers import PEERS, Peer, peer_pipeline
from mudrive_train.comparison.rivals import RIVALS
from mudrive_train.dataset.session import Session
from mudrive_train.pipeline.view import as_hops
from mudrive_train.settings import Settings
from mudrive_train.training import export, mode_for


class Fold(NamedTuple):
    """Without `test` the scores are cross-validated. `idle` is scored apart."""

    set: str
    task: str
    settings: Settings
    train: Session
    test: Session | None = None
    idle: Session | None = None


@dataclass(frozen=True)
class Entrant:
    """`name` is a peer, a rival or `METHOD[:CLASSIFIER]`. `method` stands in for that method."""

    name: str
    method: Any = None

    def prepared(self, settings: Settings) -> tuple[Settings, Any]:
        if self.method is not None:
            return settings, self.method
        if self.name in (*PEERS, *RIVALS):
            peer_pipeline(self.name)
            return settings, Peer(self.name)
        method, _, classifier = self.name.partition(":")
        settings = replace(settings, method=method, classifier=classifier or None)
        return settings, settings.estimator()


@dataclass
class FoldResult:
    train_s: float = 0.0
    hop_us: float | None = None
    model_kb: float | None = None
    result: Any = None
    idle_result: Any = None


def contest(entrant: Entrant, fold: Fold) -> FoldResult:
    """On test files, mudrive's scores come from the exported model."""
    settings, method = entrant.prepared(fold.settings)
    train, mode, outcome = fold.train, mode_for(fold.train, settings.mode), FoldResult()
    method = mode.estimator(method)
    train.stream.forget()
    if fold.test:
        assessment = mode.prepare(train, settings, method)
    else:
        assessment = mode.assess(train, settings, method, lambda: None)
    train.stream.forget()
    start = time.perf_counter()
    if isinstance(method, Peer):
        method.fit(assessment.examples.windows, assessment.examples.labels)
        model = None
    else:
        model = export(train, settings, method, assessment).model
    outcome.train_s = time.perf_counter() - start
    train.stream.forget()
    if model:
        outcome.hop_us, outcome.model_kb = _microseconds_per_hop(model, train), len(model) / 1000
    timed = replace(
        settings, window=settings.window_for(train), duration=settings.duration_for(train)
    )

    def replay(session: Session) -> Any:
        if model:
            return mode.replay(Decoder(model), session, None)
        return mode.replay_peer(method, session, assessment, timed)

    outcome.result = replay(fold.test) if fold.test else assessment.result
    if fold.idle and mode.idle_columns:
        outcome.idle_result = replay(fold.idle)
    return outcome


def _microseconds_per_hop(model: bytes, session: Session) -> float:
    decoder, stream, took = Decoder(model), session.stream, []
    for block in as_hops(stream.signal, stream.hop)[:150]:
        start = time.perf_counter()
        decoder.push(block)
        took.append(time.perf_counter() - start)
    return float(np.mean(took[len(took) // 15 :]) * 1e6)
