"""How much of ordinary runs the health checks block: `python -m benchmarks.health TASKS.json`."""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.timing import table
from mudrive_train.comparison.tasks import read_tasks
from mudrive_train.dataset.examples import trusted_hops
from mudrive_train.dataset.labels import given_labels
from mudrive_train.dataset.session import training_session
from mudrive_train.methods.auto import Auto
from mudrive_train.pipeline.base import sliding_seconds
from mudrive_train.recordings import read_recording


def main(path: Path) -> None:
    shares: dict[str, dict[Path, float]] = defaultdict(dict)
    for task in (task for task in read_tasks(path) if task.duration):
        for file in (file for _, test in task.folds for file in test):
            labels = given_labels([task.labels] if task.labels else [], [file])
            session = training_session([read_recording(file)], labels, task.channels)
            length = session.stream.hops(sliding_seconds(Auto()))
            shares[task.set][file] = 1 - trusted_hops(session, length)[length:].mean()
    rows = [
        [name, len(runs), f"{np.mean(list(runs.values())):.1%}", f"{max(runs.values()):.1%}"]
        for name, runs in shares.items()
    ]
    table(["data set", "runs", "blocked, mean", "worst run"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
