"""What a model may send to a device, and whether it may be given an output at all."""

from collections.abc import Sequence
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.model.card import PROMPTED, ModelCard
from mudrive.outputs import make_output
from mudrive.outputs.motions import describe_commands
from mudrive.outputs.output import Output
from mudrive.policies.dialogue.machine import DEFAULT_MOTIONS, MAX_MOTIONS
from mudrive.signal.names import STOP, is_rest, listing, parse_pairs, tidy_text
from mudrive.sources import is_live
from mudrive.status import ACT, WAKE
from mudrive.ui.printing import say


def parse_motions(card: ModelCard, text: str | None) -> list[str]:
    """A prompted model's motions; no other model has any."""
    if card.mode != PROMPTED:
        if text:
            raise MudriveError(
                f"--motions is for a prompted model, and this one is {card.mode}. Use --map, or "
                "train with --mode prompted."
            )
        return []
    motions = DEFAULT_MOTIONS if text is None else [tidy_text(name) for name in text.split(",")]
    is_reserved = any(name.casefold() in ("", STOP, WAKE, ACT) for name in motions)
    if is_reserved or len(set(motions)) < len(motions) or len(motions) > MAX_MOTIONS:
        raise MudriveError(
            f"Cannot use --motions {text}. Give 1 to {MAX_MOTIONS} different names, like "
            f"{','.join(DEFAULT_MOTIONS)}; {STOP}, {WAKE} and {ACT} are taken."
        )
    return list(motions)


def command_map(names: Sequence[str], text: str | None) -> dict[str, str]:
    """What the outputs get for each of these classes or motions: its name, unless `--map` says."""
    commands = {name: name for name in names if not is_rest(name) and name != STOP}
    given = parse_pairs(text, "--map", "hands=forward,feet=turn") if text else {}
    if unknown := sorted(set(given) - set(commands)):
        raise MudriveError(
            f"--map cannot name {listing(unknown)}. What moves a device here is "
            f"{listing(commands)}."
        )
    return commands | given


def permitted_outputs(
    specs: Sequence[str],
    commands: dict[str, str],
    model: Path,
    card: ModelCard,
    source: str,
    allow_unfit: bool,
) -> list[Output]:
    """The outputs, not yet open. It says what they will be sent, and when that is only a test."""
    if not specs:
        return []
    objection = None
    if card.simulated and is_live(source):
        objection = "It was trained on the simulated subject, and knows nothing of this wearer."
    if not card.verdict.fit_to_drive:
        objection = card.verdict.summary
    if objection and not allow_unfit:
        raise MudriveError(
            f"{model} is refused an output. {objection} Run it without --output, or add "
            "--allow-unfit for a bench test."
        )
    outputs = [make_output(spec, sorted(set(commands.values()) - {STOP})) for spec in specs]
    if not is_live(source):
        origin = "simulated" if source == "sim" else "replayed"
        say(
            f"Bench test: the device will move on {origin} signal, and no wearer is in control. "
            "Keep its wheels off the ground."
        )
    elif objection:
        say("Bench test: this model is not fit to drive. Keep the device's wheels off the ground.")
    return outputs


def say_commands(commands: dict[str, str]) -> None:
    for sentence in describe_commands(commands):
        say(sentence)
