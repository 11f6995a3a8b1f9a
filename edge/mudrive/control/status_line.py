"""The JSON line that `run` writes for each hop, fault and exit."""

import json

from mudrive.control.loop import Status


def json_line(status: Status) -> str:
    fields = {
        "t": round(status.t, 6),
        "probabilities": status.probabilities,
        "intent": status.intent,
        "command": status.command,
        "reason": status.reason,
    }
    return json.dumps(fields) + "\n"
