"""`mudrive evaluate`."""

from mudrive.commands.describe_model import show_verdict
from mudrive.commands.options import Adapt, Json, Model
from mudrive.model.decoder import Decoder
from mudrive.model.verdict import Verdict
from mudrive.ui.printing import show, show_json, show_table
from mudrive_train.commands import options
from mudrive_train.commands.reading import with_reading_options
from mudrive_train.readers import ReadOptions
from mudrive_train.requirements import require_train_extra


@with_reading_options
def evaluate(
    model: Model,
    files: options.Files,
    labels: options.Labels = None,
    idle: options.Idle = None,
    duration: options.Duration = None,
    adapt: Adapt = True,
    *,
    reading: ReadOptions,
    as_json: Json = False,
) -> None:
    """Test a model on other recordings, such as another day's."""
    require_train_extra("`mudrive evaluate`")
    from mudrive_train import api
    from mudrive_train.modes import MODES

    decoder = Decoder(model, adapt=adapt)
    scores = api.evaluate(decoder, files, labels, duration, idle, reading, model)
    if as_json:
        show_json(scores)
        return
    for table in MODES[scores["mode"]].tables(scores):
        show_table(table)
        show("")
    show_verdict(Verdict(**scores["verdict"]))
