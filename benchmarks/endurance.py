"""24 hours of signal through the whole loop: does memory grow, or do the numbers drift?"""

import os
from pathlib import Path

import numpy as np

from benchmarks import made_up
from benchmarks.edge import whole_loop
from benchmarks.timing import machine, table
from mudrive import Decoder
from mudrive_train.settings import Settings
from mudrive_train.training import train

_LAP_MINUTES = 10


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def main() -> None:
    """The same ten minutes go round, so a settled decoder must repeat itself exactly."""
    print(machine(), end="\n\n")
    session = made_up.session(made_up.recording(8, 250.0, trials=_LAP_MINUTES * 60 // 8))
    model, hop = train(session, Settings(mode="self-paced")).model, session.stream.hop
    lap = np.split(session.stream.signal[:, : _LAP_MINUTES * 600 * hop], _LAP_MINUTES * 600, axis=1)
    decoder, rows, settled = Decoder(model), [], None
    with whole_loop(model) as loop:
        for hour in range(1, 25):
            for _ in range(60 // _LAP_MINUTES):
                for block in lap:
                    loop(block)
                answers = [decoder.push(block)[0].probabilities for block in lap]
            found = np.array(answers)
            settled = found if hour <= 4 else settled
            if hour % 4 == 0:
                rows.append(
                    [hour, f"{resident_megabytes():.1f}", f"{abs(found - settled).max():.0e}"]
                )
    table(["hour", "resident MB", "largest change in a probability since hour 4"], rows)


if __name__ == "__main__":
    main()
