"""Which way each class drives, unless the user says otherwise. It is one table for everything."""

from collections.abc import Mapping, Sequence

from mudrive.errors import MudriveError
from mudrive.signal.names import STOP, given_pairs, is_rest, listing

MOTIONS = ("forward", "right", "left", "back")
# The names that the reference receiver obeys. A test holds its WIRES to this table.
RECEIVER_MOTIONS = {name: name for name in MOTIONS} | {"hands": "forward", "feet": "right"}


def receiver_motion(command: str) -> str | None:
    """What the reference receiver does with a command; None if it stays still."""
    return RECEIVER_MOTIONS.get(command)


def sharing_a_line(name: str, commands: Mapping[str, str]) -> set[str]:
    """The commands that an obstacle for `name` blocks, of these {intent: command}."""
    name = name if name in commands.values() else commands.get(name, name)
    way = receiver_motion(name) or name
    return {sent for sent in commands.values() if way in (sent, receiver_motion(sent))}


def motions_for(classes: Sequence[str], given: Mapping[str, str] | None = None) -> dict[str, str]:
    """A motion, or `stop`, for each class but rest.

    A name that the receiver knows does what it does there, and one that holds a motion's name does
    that. The others take what is free, hands first.
    """
    given = given or {}
    tasks = [name for name in classes if not is_rest(name) and name != STOP]
    if not set(given) <= set(tasks) or not set(given.values()) <= {*MOTIONS, STOP}:
        raise MudriveError(
            f"--map takes the classes {listing(tasks)} to {listing(MOTIONS)} or stop."
        )
    motions = {name: way for name in tasks for way in MOTIONS if way in name.lower()}
    motions |= {name: RECEIVER_MOTIONS[name] for name in tasks if name in RECEIVER_MOTIONS}
    motions |= given
    for name in sorted(set(tasks) - set(motions), key=lambda name: ("hand" not in name, name)):
        motions[name] = next((way for way in MOTIONS if way not in motions.values()), STOP)
    return motions


def command_map(intents: Sequence[str], renamed: str | Mapping[str, str] | None) -> dict[str, str]:
    """What the outputs get for each of these classes or motions: its name, unless `--map` says."""
    commands = {name: name for name in intents if name != STOP}
    given = given_pairs(renamed, "--map", "hands=forward,feet=turn")
    if unknown := sorted(set(given) - set(commands)):
        raise MudriveError(
            f"--map cannot name {listing(unknown)}. What moves a device here is "
            f"{listing(commands)}."
        )
    return commands | given


def describe_places(commands: Mapping[str, str]) -> list[str]:
    sent = listing(f"`{command}`" for command in commands.values())
    return [f"A trip sends its place for as long as it lasts: {sent}. The robot must know them."]


def describe_commands(commands: Mapping[str, str]) -> list[str]:
    """Sentences on what each class sends, given as {class: command}, and what that will do."""
    moving = {name: sent for name, sent in commands.items() if not is_rest(name) or sent != name}
    remedy = ", unless --map renames it"
    lines = [
        f"{name} sends `{sent}`: {describe_effect(sent, remedy)}." for name, sent in moving.items()
    ]
    ways = [receiver_motion(sent) for sent in set(moving.values())]
    for way in MOTIONS:
        if ways.count(way) > 1:
            sharing = listing(name for name in moving if receiver_motion(moving[name]) == way)
            lines.append(f"More than one class goes {way} ({sharing}). Part them with --map.")
    return lines


def describe_effect(command: str, remedy: str = "") -> str:
    if command == STOP:
        return "the device stops"
    if way := receiver_motion(command):
        return f"the reference receiver goes {way}"
    return f"the reference receiver has no such line and stays still{remedy}"
