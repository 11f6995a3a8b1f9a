"""What is said to a Cyton before it streams, and what it must answer."""

from mudrive.errors import MudriveError
from mudrive.hardware.boards import CYTON_GAINS, DAISY, Board

END_OF_REPLY = b"$$$"
DAISY_FITTED = b"On Daisy"
_CHANNEL_LETTERS = "12345678QWERTYUI"


def gains(board: Board, gain: int) -> list[str]:
    """For each channel: powered, this gain, normal input, in the bias, on SRB2, off SRB1."""
    return [
        f"x{name}0{CYTON_GAINS.index(gain)}0110X" for name in _CHANNEL_LETTERS[: board.channels]
    ]


def lead_off_currents(board: Board) -> list[str]:
    """For each channel: the test current into its N input, where the electrode is."""
    return [f"z{name}01Z" for name in _CHANNEL_LETTERS[: board.channels]]


def for_channel_count(board: Board, greeting: bytes) -> list[str]:
    """What makes the board that gave this greeting send as many channels as `board` has.

    With a Daisy on top, it sends its two halves in turn unless told to use one. Without, its
    samples would be read in pairs as 16 channels.
    """
    if board == DAISY and DAISY_FITTED not in greeting:
        raise MudriveError(
            "The board has no Daisy on it. Press the Daisy onto the Cyton and switch it off and "
            "on, or use cyton:PORT for 8 channels."
        )
    return ["c"] if board != DAISY and DAISY_FITTED in greeting else []


def check_confirmed(command: str, reply: bytes) -> None:
    """A channel left at another gain would be read at the wrong scale."""
    if END_OF_REPLY not in reply or b"Failure" in reply or b"Timeout" in reply:
        said = reply.replace(END_OF_REPLY, b" ").decode("ascii", "replace").strip()[:80]
        raise MudriveError(
            f"The board did not confirm the channel command {command[:9]} (it answered "
            f"{repr(said) if said else 'nothing'}). Bring it nearer the dongle, switch it off "
            "and on, and try again."
        )
