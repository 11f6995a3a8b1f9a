"""`mudrive doctor`: is this machine, board and model ready?"""

from pathlib import Path
from typing import Annotated

import typer

from mudrive.commands import options
from mudrive.sources import SOURCE_HELP
from mudrive.ui.printing import show, show_json


def doctor(
    model: Annotated[
        Path | None,
        typer.Argument(
            metavar="[MODEL]", help="A model to check.", callback=options.check_is_no_recording
        ),
    ] = None,
    source: Annotated[str | None, typer.Option(help=SOURCE_HELP)] = None,
    gain: options.Gain = None,
    scale: options.Scale = None,
    as_json: options.Json = False,
) -> None:
    """Check this machine, a board and a model, and say how to fix what is wrong."""
    from mudrive.commands import checks  # `run` starts sooner without it

    findings = list(checks.examine(model, source, gain, scale))
    ready = all(finding.state != checks.FAIL for finding in findings)
    if as_json:
        show_json({"ready": ready, "checks": [finding._asdict() for finding in findings]})
    else:
        for finding in findings:
            show(f"{finding.state:<5} {finding.name}: {finding.detail}")
            if finding.fix:
                show(f"      Fix: {finding.fix}")
    raise typer.Exit(0 if ready else 1)
