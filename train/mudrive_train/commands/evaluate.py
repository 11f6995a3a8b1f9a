"""`mudrive evaluate`."""

from mudrive.commands.options import Adapt, Json, Model, Sfreq, Unit
from mudrive.feedback.printing import show, show_json, show_table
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
    from mudrive_train.settings import check_duration
    from mudrive_train.training import mode_for

    check_duration(duration)
    decoder = Decoder(model, adapt=adapt)
    given = given_labels(labels or [], files)
    recordings = options.read_files(files, events, sfreq, unit, channel_names)
    session = scoring_session(recordings, given, decoder.card)
    mode = mode_for(session, decoder.card.mode)
    scores = mode.evaluate(decoder, session, duration or session.task_s)
    if as_json:
        show_json({"mode": mode.name, **scores})
        return
    for table in mode.tables(scores):
        show_table(table)
        show("")
