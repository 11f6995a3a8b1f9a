"""`mudrive doctor`: is this machine, board and model ready?"""

from pathlib import Path
from typing import Annotated

import typer

from mudrive.commands import options
from mudrive.ui.printing import say, show, show_json


def doctor(
    model: Annotated[
        Path | None,
        typer.Argument(
            metavar="[MODEL]", help="A model to check.", callback=options.check_is_no_recording
        ),
    ] = None,
    source: Annotated[str | None, options.SOURCE] = None,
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
        say(_conclusion(ready, {"a MODEL": model, "a --source": source}))
    raise typer.Exit(0 if ready else 1)


def _conclusion(ready: bool, given: dict[str, object]) -> str:
    if not ready:
        return "Not ready. Mend what is marked FAIL, and run this again."
    lacking = " and ".join(name for name, value in given.items() if not value)
    more = f" To check more, give it {lacking}." if lacking else ""
    return f"Nothing failed. Read any line marked warn before you go on.{more}"
