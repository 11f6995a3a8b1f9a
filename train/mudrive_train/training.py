"""A session in; a cross-validated, judged, exported and verified model out."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import onnx

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.model.file import BLANK_CHECKSUM, CHECKSUM_KEY, seal
from mudrive.model.filters import FILTERS_KEY, filters_as_json
from mudrive.model.verdict import STEPS, THERAPY, Verdict
from mudrive_export.model import verify
from mudrive_train.dataset.examples import FOLDS
from mudrive_train.dataset.session import Session
from mudrive_train.dataset.windows import Windows
from mudrive_train.evaluation.checks.days import check_days
from mudrive_train.evaluation.checks.screening import Screened, screen
from mudrive_train.evaluation.checks.size import check_size
from mudrive_train.evaluation.checks.timing import check_timing
from mudrive_train.evaluation.findings import Findings
from mudrive_train.evaluation.replay import replay_held_out
from mudrive_train.evaluation.verdict import check_calibration, verdict
from mudrive_train.imagery.therapy import exercise_on, therapy_scores
from mudrive_train.modes import MODES
from mudrive_train.modes.mode import Assessment, Mode, Step
from mudrive_train.pipeline.base import Method, blueprint
from mudrive_train.settings import Settings

MOST_STEPS = FOLDS + 2


@dataclass(frozen=True)
class Trained:
    """`parity` is the largest difference between the file's probabilities and the method's."""

    model: bytes
    card: ModelCard
    method: Method
    assessment: Assessment[Any]
    parity: float
    screened: Screened | None = None


def train(session: Session, settings: Settings, step: Step = lambda: None) -> Trained:
    method = mode_for(session, settings.mode).estimator(settings.estimator())
    screened, assessment, judged = judge(session, settings, method, step)
    trained = export(screened.session, settings, method, assessment, step, verdict=judged)
    return replace(trained, screened=screened)


def judge(
    session: Session, settings: Settings, method: Method, step: Step = lambda: None
) -> tuple[Screened, Assessment[Any], Verdict]:
    """Screen the channels, cross-validate on those that are left, and give the verdict."""
    screened = screen(session, settings.window_for(session), settings.duration_for(session))
    session, mode = screened.session, MODES[settings.mode]
    assessment = mode.assess(session, settings, method, step)
    card, examples, held_out = assessment.card, assessment.examples, assessment.held_out
    scores = mode.scores([assessment.result]) | {THERAPY: None}
    if trials := assessment.trials:
        exercise, markers = exercise_on(card, session)
        replay_held_out(trials.every_row, session, exercise, markers)
        scores[THERAPY] = therapy_scores(card, exercise, trials)
    bars, days = mode.uses(scores), check_days(session, examples, held_out)
    bars[STEPS] += Findings(days.faults)
    checks = check_calibration(session, examples, held_out, has_room=bool(bars[STEPS].faults))
    checks += replace(days, faults=[]) + check_size(session)
    if bars[STEPS].faults:
        checks = check_timing(session, settings.window_for(session), mode.sliding) + checks
    judged = verdict(mode.name, scores, bars, screened.findings + checks, session.simulated)
    return screened, assessment, judged


def mode_for(session: Session, name: str) -> Mode[Any]:
    if MODES[name].sliding and session.epoched:
        raise MudriveError(
            f"A {name} model needs continuous recordings, with the rest between tasks. These are "
            "epochs, which only serve --mode cued."
        )
    return MODES[name]


def export(
    session: Session,
    settings: Settings,
    method: Method,
    assessment: Assessment[Any],
    step: Step = lambda: None,
    **card_fields: Any,
) -> Trained:
    """Fit on everything, build the file, and check it against the fitted method."""
    stream, examples, mode = session.stream, assessment.examples, MODES[settings.mode]
    method.fit(examples.windows, examples.labels, examples.folds)
    step()
    plan = blueprint(method, examples.windows)
    chosen = {
        name: "inf" if value == math.inf else value for name, value in method.best_params_.items()
    }
    card = replace(
        assessment.card,
        classifier=plan.classifier,
        adaptive=method.adapt,
        frontend=plan.features.frontend,
        parameters=chosen | method.choices_,
        signal=session.profile,
        averaged_signal=session.averaged_profile,
        clench=session.clench,
        **card_fields,
    )
    model = with_entry(mode.build(plan.stages, card, assessment), FILTERS_KEY, _filters(method))
    checked = _parity_windows(examples.windows)
    parity = verify(
        model, stream.signal, stream.starts, checked.ends, method.predict_proba(checked)
    )
    step()
    return Trained(model, card, method, assessment, parity)


def with_entry(model: bytes, key: str, text: str) -> bytes:
    """The same model with this entry in its metadata, and sealed again."""
    graph = onnx.load_from_string(model)
    entries = {each.key: each.value for each in graph.metadata_props if each.key != CHECKSUM_KEY}
    onnx.helper.set_model_props(graph, entries | {key: text, CHECKSUM_KEY: BLANK_CHECKSUM})
    return seal(graph.SerializeToString())


def _filters(method: Method) -> str:
    components = {"component_filters": method.features_.component_filters()}
    return filters_as_json({"filters": method.filters_, **method.filter_info_, **components})


def _parity_windows(windows: Windows) -> Windows:
    """Training windows give probabilities near 0 or 1, which hide errors; so add others."""
    others = np.flatnonzero(windows.stream.age >= windows.length) + 1
    ends = np.union1d(windows.ends, others[:: len(others) // 200 + 1])
    return Windows(windows.stream, ends, windows.length, windows.sliding)
