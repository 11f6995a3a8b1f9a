"""The JSON line that `run` writes for each hop, fault and exit."""

import json
from functools import lru_cache

from mudrive.status import Status

_quoted = lru_cache(maxsize=256)(json.dumps)


def json_line(status: Status) -> str:
    """Put together by hand: `json.dumps` on the whole would cost half as much as decoding."""
    probabilities, dialogue, scene = "null", "", status.scene
    if status.probabilities:
        pairs = [f"{_quoted(name)}: {share!r}" for name, share in status.probabilities.items()]
        probabilities = "{" + ", ".join(pairs) + "}"
    if scene.state:
        pairs = [f"{_quoted(name)}: {_quoted(tuple(to))}" for name, to in scene.options.items()]
        dialogue = (
            f', "state": "{scene.state}", "prompt": {_quoted(scene.prompt)}, '
            f'"options": {{{", ".join(pairs)}}}'
        )
    return (
        f'{{"t": {round(status.t * 1e6) / 1e6}, "probabilities": {probabilities}, '
        f'"intent": {_quoted(status.intent)}, "command": {_quoted(status.command)}, '
        f'"reason": {_quoted(status.reason)}{dialogue}, '
        f'"reason_code": {_quoted(status.reason_code)}}}\n'
    )
