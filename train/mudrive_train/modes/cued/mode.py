"""Cued mode: one decision for each cue."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.model.card import CUED, ModelCard
from mudrive.model.criteria import Criterion, faults_in
from mudrive.model.decoder import Decoder
from mudrive.signal.names import REST, listing
from mudrive_export.graph import Stage
from mudrive_train.dataset.examples import cued_examples
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.cross_validation import held_out_probabilities, probabilities_at
from mudrive_train.evaluation.findings import Findings, Scores
from mudrive_train.evaluation.intervals import share_interval
from mudrive_train.evaluation.replay import as_rows, replay
from mudrive_train.imagery.rest import with_rest_trials
from mudrive_train.imagery.trials import replayed_trials
from mudrive_train.modes.cued.gate import Actions, Gate, count_actions, fit_gate
from mudrive_train.modes.cued.scores import cued_scores, decisions
from mudrive_train.modes.imagery_report import answers_section
from mudrive_train.modes.mode import (
    Assessment,
    Mode,
    Section,
    Step,
    Table,
    draft_card,
    with_interval,
)
from mudrive_train.settings import Settings

# The bars are all guessed.
_ACTS = Criterion("act_rate", "it misses too many tries, and must act on {:.0%}", at_least=0.7)
CRITERIA = (
    Criterion("accuracy", "it picks the right class in under {:.0%} of trials", at_least=0.75),
    Criterion("kappa", "it does too little better than guessing (kappa under {})", at_least=0.5),
    _ACTS,
    Criterion("rest_act_rate", "it acts by mistake on over {:.0%} of rests", at_most=0.15),
)

_log = logging.getLogger("mudrive")


class Choices(NamedTuple):
    """Each trial's class and the forced choice, which is None where the decoder had no answer.

    `actions` is None for a model without a gate, which acts on every choice but rest.
    """

    classes: list[str]
    truth: list[str]
    predictions: list[str | None]
    actions: Actions | None = None


@dataclass(frozen=True, kw_only=True)
class Gated(Assessment[Choices]):
    gate: Gate


class Cued(Mode[Choices]):
    name = CUED
    sliding = False
    columns: ClassVar[Mapping[str, str]] = {"kappa": "kappa", "accuracy": "accuracy"}

    def assess(
        self, session: Session, settings: Settings, method: Any, step: Step
    ) -> Assessment[Choices]:
        window, duration = settings.window_for(session), settings.duration_for(session)
        chosen_from = with_rest_trials(session, duration, window[1])
        examples = cued_examples(chosen_from, window)
        held_out, classes = held_out_probabilities(method, examples, step), examples.classes
        choices = Choices(classes, examples.labels.tolist(), decisions(held_out, classes))
        gate = fit_gate(session, method, window, duration)
        card = draft_card(session, settings, examples, answers=gate and gate.rule)
        if gate is None:
            return Assessment(examples, held_out, choices, card)
        ends = session.window_ends(window[1], examples.windows.length).tolist()
        by_end = dict(zip(examples.windows.ends.tolist(), choices.predictions, strict=True))
        actions = count_actions(card, gate.trials, [by_end.get(end) for end in ends])
        return Gated(
            examples, held_out, choices._replace(actions=actions), card, gate.trials, gate=gate
        )

    def build(self, stages: list[Stage], card: ModelCard, assessment: Assessment[Choices]) -> bytes:
        if isinstance(assessment, Gated):
            return assessment.gate.build(stages, card)
        return super().build(stages, card, assessment)

    def prepare(self, session: Session, settings: Settings, method: Any) -> Assessment[Choices]:
        window, duration = settings.window_for(session), settings.duration_for(session)
        examples = cued_examples(with_rest_trials(session, duration, window[1]), window)
        return Assessment(
            examples,
            np.zeros(0),
            Choices(examples.classes, [], []),
            draft_card(session, settings, examples),
        )

    def replay(self, decoder: Decoder, session: Session, duration: float | None) -> Choices:
        card, readings = decoder.card, replay(decoder, session)

        def choices_in(cued: Session) -> list[str | None]:
            ends = cued.window_ends(card.window[1], card.window_hops)
            rows = [readings[end - 1].probabilities if end else None for end in ends]
            return decisions(as_rows(rows, len(card.classes)), card.classes)

        trials = card.answers and replayed_trials(card, readings, session, duration)
        actions = count_actions(card, trials, choices_in(session)) if trials else None
        if len(card.tasks) == 1:
            session = with_rest_trials(session, duration or card.task_s, card.window[1])
        return Choices(card.classes, session.truth.tolist(), choices_in(session), actions)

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
        actions = [result.actions or _ungated(result) for result in results]
        return cued_scores(truth, predictions, classes) | _action_scores(actions)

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
            f"Made to choose, it picks the right class in {scores['accuracy']:.0%} of trials "
            f"(likely {low:.0%} to {high:.0%}), where guessing gives {scores['chance']:.0%}; "
            f"kappa {scores['kappa']:.2f}."
        )
        acted, at_rest = scores["act_rate"] or 0.0, scores["rest_act_rate"]
        if at_rest is None:
            return Findings(
                [
                    *faults_in(scores, CRITERIA[:2]),
                    "it was never shown to keep still when the wearer rests",
                ],
                [expected],
                ["Use continuous recordings with a few seconds between tasks, or cue rest too."],
            )
        rates = (
            f"It acts only when it is sure of imagery: on {acted:.0%} of tries, and by mistake on "
            f"{at_rest:.0%} of rests."
        )
        advice = ["To drive, train with --mode prompted, which asks again until it is sure."]
        return Findings(
            faults_in(scores | {"act_rate": acted}, CRITERIA),
            [rates, expected],
            advice if acted < _ACTS.at_least else [],
        )

    def uses(self, scores: Scores) -> dict[str, Findings]:
        return dict(reversed(super().uses(scores).items()))

    def tables(self, scores: Scores) -> Iterable[Table]:
        yield [
            ("trials", scores["n_trials"]),
            ("accuracy", with_interval(scores, "accuracy", ".0%")),
            ("kappa", with_interval(scores, "kappa", ".2f")),
            *(
                (title, "-" if scores[name] is None else with_interval(scores, name, ".0%"))
                for title, name in (
                    ("acts on a task", "act_rate"),
                    ("acts at rest", "rest_act_rate"),
                )
            ),
        ]
        rows = zip(scores["classes"], scores["confusion"], strict=True)
        yield [("truth \\ decided", *scores["classes"]), *((name, *row) for name, row in rows)]

    def brief(self, scores: Scores) -> str:
        return f"{scores['kappa']:.3f}"

    def report(self, assessment: Assessment[Choices]) -> Iterable[Section]:
        if isinstance(assessment, Gated):
            yield answers_section(assessment.gate.rule, assessment.gate.trials)


def _ungated(choices: Choices) -> Actions:
    acted = [
        (true == REST, said not in (None, REST)) for true, said in zip(*choices[1:3], strict=True)
    ]
    tasks, rests = ([act for is_rest, act in acted if is_rest == kind] for kind in (0, 1))
    return Actions(len(tasks), sum(tasks), len(rests), sum(rests))


def _action_scores(actions: Sequence[Actions]) -> Scores:
    tasks, acted, rests, acted_at_rest = map(sum, zip(*actions, strict=True))
    return {
        "act_rate": acted / tasks if tasks else None,
        "act_rate_interval": share_interval(acted, tasks),
        "n_rest_cues": rests,
        "rest_act_rate": acted_at_rest / rests if rests else None,
        "rest_act_rate_interval": share_interval(acted_at_rest, rests),
    }
