"""Finding LSL streams, and reading what they say of themselves."""

from typing import Any

from mudrive.errors import MudriveError, missing_extra
from mudrive.signal import roles
from mudrive.signal.lsl_descriptions import stream_channels, stream_role

CONNECT_S = 2.0  # guessed
_SEARCH_S = 1.0  # guessed
_STRINGS = 3  # LSL's number for that channel format


def load_pylsl() -> Any:
    try:
        import pylsl
    except ImportError:
        raise missing_extra("LSL", "lsl") from None
    except RuntimeError as error:
        raise MudriveError(f"LSL did not start ({error}). Install liblsl.") from error
    return pylsl


def look_around() -> list[Any]:
    """Every stream that answers within a second."""
    return list(load_pylsl().resolve_streams(_SEARCH_S))


def role_of(stream: Any) -> str:
    textual = stream.channel_format() == _STRINGS
    return stream_role(stream.type(), textual, stream.nominal_srate(), stream.channel_count())


def channels_of(described: Any) -> list[roles.Channel]:
    channels, node = [], described.desc().child("channels").child("channel")
    while not node.empty():
        channels.append(roles.Channel(*map(node.child_value, ("label", "unit", "type"))))
        node = node.next_sibling("channel")
    return stream_channels(channels, described.channel_count())
