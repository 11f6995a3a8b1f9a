"""The report's picture of how far each task's trials lie from rest."""

from typing import Any

import numpy as np

from mudrive.model.answer_rule import AnswerRule
from mudrive.policies.answers import PROBABILITY_FLOOR
from mudrive.signal.names import REST
from mudrive_train.imagery.trials import HeardTrials
from mudrive_train.modes.mode import Section


def answers_section(rule: AnswerRule, trials: HeardTrials) -> Section:
    projection, rest = np.transpose(rule.projection), np.array(rule.means[rule.classes.index(REST)])
    tasks = [name for name in rule.classes if name != REST]
    away = {
        name: np.array(
            [
                np.log(rows + PROBABILITY_FLOOR).mean(axis=0) @ projection
                for rows in trials.of_class(name)
            ]
        )
        - rest
        for name in rule.classes
    }

    def draw(figure: Any) -> None:
        for axes, task in zip(figure.subplots(1, len(tasks), squeeze=False)[0], tasks, strict=True):
            direction = away[task].mean(axis=0) / np.linalg.norm(away[task].mean(axis=0))
            for row, name in enumerate(rule.classes):
                along = away[name] @ direction
                axes.plot(along, row + np.linspace(-0.25, 0.25, len(along)), "o", ms=3, alpha=0.7)
            axes.axvline(rule.final_threshold, color="black", linestyle="--", linewidth=1)
            axes.set_yticks(range(len(rule.classes)), rule.classes, parse_math=False)
            axes.set_xlabel(f"standard deviations toward {task}", parse_math=False)

    return Section(
        "Imagery against rest",
        "Each dot is a held-out trial, placed by how far it lies from rest toward one task. Rows "
        "that overlap are confused. The dashed line is the least that counts as imagery when a "
        "trial is judged once; `exercise` and the dialogue set bars of their own.",
        draw=draw,
        size=(9.6, 1.2 + 0.5 * len(rule.classes)),
    )
