"""What each part of cued `auto` adds: `python -m benchmarks.ingredients TASKS.json`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.timing import table
from mudrive.model.card import CUED
from mudrive_train.comparison.contest import Entrant
from mudrive_train.comparison.running import compare, task_folds, workers
from mudrive_train.comparison.tasks import read_tasks
from mudrive_train.methods.auto import Auto
from mudrive_train.settings import Settings


def variant(**changes: Any) -> Auto:
    class Variant(Auto):
        recipe = replace(Auto.recipe, **changes)

    return Variant()


VARIANTS = {
    "no recentring": Auto(adapt=False),
    "8-30 Hz in place of the six bands": variant(bands=((8, 30, 1),)),
    "a covariance each second, not each hop": variant(covariance_hops=10),
    "no whitening within trials": variant(within_whitening=0),
    "no scaling by F ratio": variant(relevance_power=0),
}


def main(path: Path) -> None:
    entrants = [Entrant(name, method) for name, method in VARIANTS.items()]
    with workers(jobs=-1, dask=None):
        results = compare(entrants, task_folds(read_tasks(path), Settings()), CUED)
    table(["Change", "Kappa"], [[each["method"], f"{each['kappa']:.3f}"] for each in results])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
