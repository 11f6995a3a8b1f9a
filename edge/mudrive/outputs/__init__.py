"""Where commands go. To add an output, implement `Output` and list it here."""

from collections.abc import Callable, Iterable, Sequence

from mudrive.errors import MudriveError
from mudrive.outputs.framed import SerialOutput, UdpOutput
from mudrive.outputs.gpio import GpioOutput
from mudrive.outputs.lsl import LslOutput
from mudrive.outputs.output import Output, OwnOutput

OUTPUT_HELP = "serial:PORT, udp:HOST:PORT, gpio:COMMAND=PIN,...,heartbeat=PIN or lsl:NAME"
OUTPUTS: dict[str, Callable[[str, Sequence[str]], Output]] = {
    "serial": SerialOutput,
    "udp": UdpOutput,
    "gpio": GpioOutput,
    "lsl": LslOutput,
}


def make_output(spec: object, commands: Sequence[str]) -> Output:
    """An output that is not yet open, checked against the `commands` that it may be sent."""
    if not isinstance(spec, str):
        return OwnOutput(spec)
    kind, _, detail = spec.partition(":")
    if kind not in OUTPUTS or not detail:
        raise MudriveError(f"Cannot read --output {spec}. Use {OUTPUT_HELP}.")
    return OUTPUTS[kind](detail, commands)


def output_pins(outputs: Iterable[Output]) -> dict[str, list[int]]:
    """The GPIO pins that each output will claim, in the form that `check_pins` takes."""
    pins: dict[str, list[int]] = {}
    for output in outputs:
        if isinstance(output, GpioOutput):
            pins.setdefault(f"--output {output.name}", []).extend(output.pin_numbers.values())
    return pins
