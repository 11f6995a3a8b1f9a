"""Where signal comes from. To add a source, implement `Source` and name it in `make_source`."""

from pathlib import Path

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.hardware.boards import CYTON, DAISY
from mudrive.model.card import ModelCard
from mudrive.sources.source import Source

SOURCE_HELP = "cyton:PORT, daisy:PORT, brainflow:BOARD[:PORT], lsl:NAME, replay:FILE.csv or sim"


def make_source(
    spec: str,
    clock: Clock,
    card: ModelCard | None = None,
    gain: int | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    scale: float | None = None,
) -> Source:
    """A source that is not yet open. A simulated subject wears the `card`'s electrodes.

    Only the kind that is asked for is imported, since importing is slow on a Pi.
    """
    kind, _, detail = spec.partition(":")
    if scale is not None and kind not in ("replay", "lsl"):
        raise MudriveError(
            f"--scale is for replay: and lsl:, and {kind} gives microvolts already. If the model's "
            "training files were at another scale, give --scale to `mudrive train`."
        )
    if spec == "sim":
        from mudrive.sources.simulated import SimulatedSource

        return SimulatedSource.for_model(clock, card) if card else SimulatedSource(clock)
    if spec == "replay:-":
        from mudrive.sources.piped import PipedSource

        return PipedSource(clock, sfreq, unit, gain, card.sfreq if card else None, scale)
    if kind == "replay" and detail:
        from mudrive.sources.replay import ReplaySource

        return ReplaySource(Path(detail), clock, sfreq, unit, gain, scale)
    if kind in (CYTON.name, DAISY.name) and detail:
        from mudrive.sources.cyton import CytonSource

        return CytonSource(detail, CYTON if kind == CYTON.name else DAISY, gain)
    if kind == "brainflow" and detail:
        from mudrive.sources.brainflow_board import BrainFlowSource

        board, _, port = detail.partition(":")
        return BrainFlowSource(board, port, clock, gain)
    if kind == "lsl" and detail:
        from mudrive.sources.lsl import LslSource

        return LslSource(detail, clock, sfreq, unit, gain, scale)
    raise MudriveError(f"Cannot read --source {spec}. Use {SOURCE_HELP}.")


def is_live(spec: str) -> bool:
    return spec != "sim" and not spec.startswith("replay:")
