"""One method on one fold: train it, score it, and weigh it."""

import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mudrive.model.card import CUED
from mudrive.model.decoder import Decoder
from mudrive_train.comparison.peers import PEERS, Peer, peer_pipeline
from mudrive_train.dataset.examples import trusted_hops
from mudrive_train.dataset.session import Session
from mudrive_train.dataset.windows import Windows
from mudrive_train.evaluation.cued import decisions
from mudrive_train.evaluation.replay import replay_cued, replay_self_paced
from mudrive_train.evaluation.self_paced import Spans, Tally
from mudrive_train.evaluation.thresholds import intents
from mudrive_train.settings import Settings
from mudrive_train.training import Assessment, assess, export, unassessed


@dataclass(frozen=True)
class Entrant:
    """`name` is a peer, or `METHOD[:CLASSIFIER]`. `method` stands in for the one that it names."""

    name: str
    method: Any = None

    def prepared(self, settings: Settings) -> tuple[Settings, Any]:
        if self.method is not None:
            return settings, self.method
        if self.name in PEERS:
            peer_pipeline(self.name)
            return settings, Peer(self.name)
        method, _, classifier = self.name.partition(":")
        settings = replace(settings, method=method, classifier=classifier or None)
        return settings, settings.estimator()


@dataclass
class Outcome:
    train_s: float = 0.0
    hop_us: float | None = None
    model_kb: float | None = None
    truth: list[str] = field(default_factory=list)
    predictions: list[str | None] = field(default_factory=list)
    tally: Tally = field(default_factory=Tally)


def contest(entrant: Entrant, settings: Settings, train: Session, test: Session | None) -> Outcome:
    """Without `test` the scores are cross-validated. Else mudrive's come from the exported file."""
    settings, method = entrant.prepared(settings)
    cued, outcome = settings.mode == CUED, Outcome()
    train.stream.forget()
    assessment = unassessed(train, settings) if cued and test else assess(train, settings, method)
    examples = assessment.examples
    train.stream.forget()
    start = time.perf_counter()
    if isinstance(method, Peer):
        method.fit(examples.windows, examples.labels)
        model = None
    else:
        model = export(train, settings, method, assessment).model
    outcome.train_s = time.perf_counter() - start
    train.stream.forget()
    if model:
        outcome.hop_us, outcome.model_kb = _microseconds_per_hop(model, train), len(model) / 1000
    if test is None:
        outcome.truth = examples.labels.tolist()
        outcome.predictions = decisions(assessment.held_out, examples.classes)
        outcome.tally = assessment.tuning.expected if assessment.tuning else Tally()
    elif cued:
        outcome.truth = test.truth.tolist()
        if model:
            outcome.predictions = replay_cued(Decoder(model), test)
        else:
            ends = test.window_ends(settings.window_for(train)[1], examples.windows.length)
            outcome.predictions = decisions(
                _peer_at(method, test, ends, assessment), examples.classes
            )
    elif model:
        outcome.tally = replay_self_paced(Decoder(model), test)[0]
    else:
        outcome.tally = _peer_self_paced(method, test, assessment, settings.duration_for(train))
    return outcome


def _peer_at(peer: Peer, test: Session, ends: np.ndarray, assessment: Assessment) -> np.ndarray:
    length = assessment.examples.windows.length
    usable = (ends > 0) & (test.stream.age[ends - 1] >= length)
    probabilities = np.full((len(ends), len(peer.classes_)), np.nan)
    probabilities[usable] = peer.predict_proba(Windows(test.stream, ends[usable], length))
    return probabilities


def _peer_self_paced(peer: Peer, test: Session, assessment: Assessment, duration: float) -> Tally:
    """The peers have no intent stage, so they borrow mudrive's, and its health checks."""
    assert assessment.tuning
    trusted = trusted_hops(test, assessment.examples.windows.length)
    probabilities = _peer_at(peer, test, (np.arange(len(trusted)) + 1) * trusted, assessment)
    hop_s, classes = test.stream.hop / test.stream.sfreq, assessment.examples.classes
    return Spans(test, duration).tally(
        next(intents(probabilities, classes, hop_s, [assessment.tuning.rule]))
    )


def _microseconds_per_hop(model: bytes, session: Session) -> float:
    decoder, stream, took = Decoder(model), session.stream, []
    for hop in range(min(150, len(stream.age))):
        block, start = (
            stream.signal[:, hop * stream.hop : (hop + 1) * stream.hop],
            time.perf_counter(),
        )
        decoder.push(block)
        took.append(time.perf_counter() - start)
    return float(np.median(took) * 1e6)
