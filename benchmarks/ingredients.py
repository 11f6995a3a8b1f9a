"""What each part of `auto` adds: `python -m benchmarks.ingredients TASKS.json`."""

import sys
from pathlib import Path
from typing import Any

from benchmarks.timing import table
from mudrive.model.card import CUED, SELF_PACED
from mudrive_train.comparison.contest import Entrant
from mudrive_train.comparison.running import compare, task_folds, workers
from mudrive_train.comparison.tasks import read_tasks
from mudrive_train.methods.auto import Auto
from mudrive_train.pipeline.ridge_scores import MOTOR_BANDS, Recipe
from mudrive_train.pipeline.self_paced_scores import SelfPacedRecipe
from mudrive_train.settings import Settings


def variant(**changes: Any) -> Auto:
    class Variant(Auto):
        recipe = Recipe(**{key: changes[key] for key in changes if hasattr(Recipe, key)})
        self_paced_recipe = SelfPacedRecipe(**changes)

    return Variant()


BOTH_MODES = {
    "without recentring": Auto(adapt=False),
    "8-30 Hz in place of the six bands": variant(bands=((8, 30, 1),)),
}
ENTRANTS = {
    CUED: {"one covariance for the window, not one a second": variant(covariance_hops=99)},
    SELF_PACED: {
        "without the 1-4 Hz band": variant(bands=MOTOR_BANDS),
        "without weights for the recent past": variant(lags=1),
        "without the correction for long rests": variant(rebalance=False),
    },
}


def main(path: Path) -> None:
    for mode, own in ENTRANTS.items():
        tasks = [task for task in read_tasks(path) if mode == CUED or task.duration]
        entrants = [Entrant(name, method) for name, method in (BOTH_MODES | own).items()]
        with workers(jobs=-1, dask=None):
            results = compare(entrants, task_folds(tasks, Settings(mode=mode)), mode)
        names = ["kappa"] if mode == CUED else ["hit_rate", "false_per_minute"]
        table(
            [mode, *names], [[r["method"], *(f"{r[name]:.3f}" for name in names)] for r in results]
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
