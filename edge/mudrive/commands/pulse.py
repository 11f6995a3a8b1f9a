"""`mudrive pulse`: one command and then stop, with no model."""

import random
from typing import Annotated

from typer import Argument, Exit, Option

from mudrive.clock import Clock
from mudrive.errors import MudriveError
from mudrive.hardware.pins import check_pins
from mudrive.outputs import OUTPUT_HELP, make_output, output_pins
from mudrive.outputs.dispatcher import HEARTBEAT_S, Dispatcher
from mudrive.outputs.frame import check_command
from mudrive.outputs.framed import SerialOutput, UdpOutput
from mudrive.outputs.gpio import wired_commands
from mudrive.outputs.lsl import LslOutput
from mudrive.outputs.motions import describe_effect
from mudrive.outputs.output import Output
from mudrive.receivers.rules import LATEST_OPENING_MS, SILENCE_TO_RESTART_MS
from mudrive.safety.signals import EXIT_WITHIN_S, ending_on_signals
from mudrive.signal.names import STOP, listing
from mudrive.ui.printing import say

LONGEST_S = 10.0  # as long as `run` lets a command last, by default
# Arduinos are reported to ignore input for up to 3 s after the port opens, which resets them.
# An LSL consumer also needs time, to find the stream.
SLOW_START_S = 3.5
STOP_S = 5 * HEARTBEAT_S  # guessed: a few frames may be lost
_RENEW_EVERY_S = HEARTBEAT_S / 5


def pulse(
    command: Annotated[str, Argument(metavar="COMMAND", help="What to send, such as forward.")],
    specs: Annotated[list[str], Option("--output", help=f"{OUTPUT_HELP}. Repeat it.")],
    seconds: Annotated[float, Option(help=f"How long it lasts, up to {LONGEST_S:g}.")] = 1.0,
) -> None:
    """Send one command and then stop, with no model, to try the wiring."""
    if not 0 < seconds <= LONGEST_S:
        raise MudriveError(f"--seconds must be over 0 and at most {LONGEST_S:g}, not {seconds:g}.")
    check_command(command, "Give a name such as forward.")
    outputs = [_output_for(spec, command) for spec in specs]
    check_pins(output_pins(outputs))
    is_slow = any(isinstance(output, SerialOutput | LslOutput) for output in outputs)
    lead_s = SLOW_START_S if is_slow else STOP_S
    is_framed = any(isinstance(output, SerialOutput | UdpOutput) for output in outputs)
    effect = f": {describe_effect(command)}" if is_framed else ""
    clock = Clock()
    interruptions: list[str] = []

    def hold(sent: str, duration_s: float) -> None:
        until = clock.now() + duration_s
        while not interruptions and (left_s := until - clock.now()) > 0:
            dispatcher.post(sent)
            clock.sleep(min(left_s, _RENEW_EVERY_S))
            if failure := dispatcher.take_failure():
                raise MudriveError(f"The pulse was cut short, as {failure}. Check the link.")
        dispatcher.post(STOP)

    say("Bench test: keep the wheels off the ground, and nobody in the device. Ctrl+C stops it.")
    with ending_on_signals(interruptions.append, EXIT_WITHIN_S):
        # A receiver takes a new sender only after a silence, and a pulse may just have ended.
        clock.sleep(SILENCE_TO_RESTART_MS / 1000 + HEARTBEAT_S)
        with Dispatcher(outputs, clock, wait=True) as dispatcher:
            names = listing(output.name for output in outputs)
            say(f"Sending `stop` to {names} for {lead_s:g} s, so that the device is ready.")
            hold(STOP, lead_s)
            if not interruptions:
                say(f"Sending `{command}` for {seconds:g} s{effect}.")
            hold(command, seconds)
            hold(STOP, STOP_S)
    if interruptions:
        say(f"Sent `stop` early: {interruptions[0]}.")
        raise Exit(1)
    say("Sent `stop`. Nothing comes back from the device, so only you can tell whether it obeyed.")


def _output_for(spec: str, command: str) -> Output:
    kind, _, wiring = spec.partition(":")
    others = wired_commands(wiring) if kind == "gpio" and wiring else []
    output = make_output(spec, sorted({command, *others} - {STOP}))
    if isinstance(output, SerialOutput | UdpOutput):
        # Two pulses would else send the very same frames, which a receiver refuses as a replay.
        output.framer.backdate(random.uniform(0, LATEST_OPENING_MS / 1000 / 2))
    return output
