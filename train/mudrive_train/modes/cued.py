"""Cued mode: one decision for each cue."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.model.card import CUED
from mudrive.model.decoder import Decoder
from mudrive.signal.names import listing
from mudrive_export.model import replay_at
from mudrive_train.dataset.examples import cued_examples
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.cross_validation import held_out_probabilities, probabilities_at
from mudrive_train.evaluation.cued import cued_scores, decisions
from mudrive_train.evaluation.findings import Findings, Scores, those_present
from mudrive_train.modes.mode import Assessment, Mode, Step, Table, with_interval
from mudrive_train.settings import Settings

_MIN_KAPPA, _MIN_ACCURACY = 0.5, 0.75

_log = logging.getLogger("mudrive")


class Choices(NamedTuple):
    """Each trial's class and the forced choice, which is None where the decoder had no answer."""

    classes: list[str]
    truth: list[str]
    predictions: list[str | None]


class Cued(Mode[Choices]):
    name = CUED
    sliding = False
    columns: ClassVar[Mapping[str, str]] = {"kappa": "kappa", "accuracy": "accuracy"}

    def assess(
        self, session: Session, settings: Settings, method: Any, step: Step
    ) -> Assessment[Choices]:
        examples = cued_examples(session, settings.window_for(session))
        held_out, classes = held_out_probabilities(method, examples, step), examples.classes
        choices = Choices(classes, examples.labels.tolist(), decisions(held_out, classes))
        return Assessment(examples, held_out, choices)

    def prepare(self, session: Session, settings: Settings, method: Any) -> Assessment[Choices]:
        examples = cued_examples(session, settings.window_for(session))
        return Assessment(examples, np.zeros(0), Choices(examples.classes, [], []))

    def replay(self, decoder: Decoder, session: Session, duration: float | None) -> Choices:
        card, stream = decoder.card, session.stream
        ends = session.window_ends(card.window[1], card.window_hops)
        found = replay_at(decoder, stream.signal, stream.starts, ends)
        return Choices(card.classes, session.truth.tolist(), decisions(found, card.classes))

    def replay_peer(
        self, peer: Any, session: Session, assessment: Assessment[Choices], settings: Settings
    ) -> Choices:
        classes, length = assessment.examples.classes, assessment.examples.windows.length
        ends = session.window_ends(settings.window_for(session)[1], length)
        found = probabilities_at(peer, session.stream, ends, length)
        return Choices(classes, session.truth.tolist(), decisions(found, classes))

    def scores(self, results: Sequence[Choices]) -> Scores:
        truth = [label for result in results for label in result.truth]
        predictions = [label for result in results for label in result.predictions]
        classes = sorted({*truth, *(name for result in results for name in result.classes)})
        return cued_scores(truth, predictions, classes)

    def evaluate(self, decoder: Decoder, session: Session, duration: float | None) -> Scores:
        if not session.trials:
            raise MudriveError(
                f"{listing(session.origins)}: none of the model's cues "
                f"({listing(decoder.card.cues)}). Say with --labels what the markers mean; "
                "`mudrive inspect` lists them."
            )
        choices = self.replay(decoder, session, duration)
        scores = self.scores([choices])
        if scores["undecided"]:
            _log.warning(
                "%d of %d trials got no decision and count as wrong: the window lacks signal, or "
                "a channel is flat in it.",
                scores["undecided"],
                scores["n_trials"],
            )
        return scores | {"predictions": choices.predictions}

    def judge(self, scores: Scores) -> Findings:
        low, high = scores["accuracy_interval"]
        expected = (
            f"Expect {scores['accuracy']:.0%} of trials right ({low:.0%} to {high:.0%}), where "
            f"chance is {scores['chance']:.0%}; kappa {scores['kappa']:.2f}."
        )
        faults = {
            f"under {_MIN_ACCURACY:.0%} of trials are right": scores["accuracy"] < _MIN_ACCURACY,
            f"kappa is under {_MIN_KAPPA}": scores["kappa"] < _MIN_KAPPA,
        }
        return Findings(those_present(faults), [expected])

    def tables(self, scores: Scores) -> Iterable[Table]:
        yield [
            ("trials", scores["n_trials"]),
            ("accuracy", with_interval(scores, "accuracy", ".0%")),
            ("kappa", with_interval(scores, "kappa", ".2f")),
        ]
        rows = zip(scores["classes"], scores["confusion"], strict=True)
        yield [("truth \\ decided", *scores["classes"]), *((name, *row) for name, row in rows)]

    def brief(self, scores: Scores) -> str:
        return f"{scores['kappa']:.3f}"
