"""`mudrive evaluate`."""

from typing import Any

from mudrive.commands.options import Adapt, Json, Model, Sfreq, Unit
from mudrive.feedback.printing import show, show_json, show_table
from mudrive.model.card import CUED
from mudrive.model.decoder import Decoder
from mudrive_train.commands import options
from mudrive_train.requirements import require_train_extra


def evaluate(
    model: Model,
    files: options.Files,
    labels: options.Labels = None,
    channel_names: options.ChannelNames = None,
    events: options.Events = None,
    duration: options.Duration = None,
    adapt: Adapt = True,
    sfreq: Sfreq = None,
    unit: Unit = None,
    as_json: Json = False,
) -> None:
    """Score a model file on other recordings, through the code that `run` uses."""
    require_train_extra("`mudrive evaluate`")
    from mudrive_train.dataset.labels import given_labels
    from mudrive_train.dataset.session import scoring_session
    from mudrive_train.evaluation import replay
    from mudrive_train.settings import check_duration

    check_duration(duration)
    decoder = Decoder(model, adapt=adapt)
    given = given_labels(labels or [], files)
    recordings = options.read_files(files, events, sfreq, unit, channel_names)
    session = scoring_session(recordings, given, decoder.card)
    scores = replay.evaluate(decoder, session, duration or session.task_s)
    if as_json:
        show_json(scores)
    else:
        show_scores(scores)


def show_scores(scores: dict[str, Any]) -> None:
    def figure(name: str, style: str) -> str:
        low, high = scores[f"{name}_interval"]
        return f"{scores[name]:{style}} ({low:{style}} to {high:{style}})"

    if scores["mode"] == CUED:
        rows = [("accuracy", figure("accuracy", ".0%")), ("kappa", figure("kappa", ".2f"))]
        show_table([("trials", scores["n_trials"]), *rows])
        show("")
        body = [
            (name, *row) for name, row in zip(scores["classes"], scores["confusion"], strict=True)
        ]
        show_table([("truth \\ decided", *scores["classes"]), *body])
        return
    delay = scores["median_latency_s"]
    show_table(
        [
            ("trials", scores["n_trials"]),
            ("hits", figure("hit_rate", ".0%")),
            ("wrong", figure("wrong_rate", ".0%")),
            ("false a minute", figure("false_per_minute", ".2f")),
            ("median delay", "-" if delay is None else f"{delay:.1f} s"),
            ("blocked by health", f"{scores['blocked_share']:.1%} of the time"),
        ]
    )
