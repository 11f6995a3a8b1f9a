"""Made-up cards and rows of probabilities, for testing control without training a model."""

import numpy as np

from mudrive.model.answer_rule import AnswerRule
from mudrive.model.card import IntentRule, ModelCard
from mudrive.policies.answers import PROBABILITY_FLOOR

TASKS = ("feet", "hands")
WINDOW_HOPS = 10


def row_for(name, classes, share=0.8):
    return [share if each == name else (1 - share) / (len(classes) - 1) for each in classes]


def answer_rule(tasks=TASKS, distance=6.0, menu=None):
    """`row_for` gives each class's mean, and each two classes lie `distance` apart."""
    classes = sorted([*tasks, "rest"])
    logs = np.log(np.array([row_for(name, classes) for name in classes]) + PROBABILITY_FLOOR)
    contrasts = np.linalg.svd(np.eye(len(classes)) - 1 / len(classes))[2][:-1]
    projection = contrasts * distance / np.linalg.norm(logs[0] - logs[1])
    return AnswerRule(
        classes=classes,
        projection=projection.tolist(),
        means=(logs @ projection.T).tolist(),
        task_hops=40,
        window_hops=WINDOW_HOPS,
        start_hops=11,
        growth=[1.0] * 30,
        variance=np.linspace(2, 1, 30).tolist(),
        menu=list(menu or tasks),
        threshold=2.0,
        final_threshold=1.6,
    )


def row_at(position, rule):
    """The probabilities that the rule places at this position."""
    odds = np.exp(np.linalg.pinv(rule.projection) @ position)
    return np.maximum(odds / odds.sum() - PROBABILITY_FLOOR, 0).tolist()


def card_for(mode, **changes):
    fields = {
        "method": "made-up",
        "classifier": "none",
        "mode": mode,
        "classes": list(TASKS) if mode == "cued" else [*TASKS, "rest"],
        "channels": ["C3", "Cz", "C4"],
        "sfreq": 250.0,
        "hop": 25,
        "window_hops": WINDOW_HOPS,
        "window": [0.5, 4.0],
        "labels": {name: name for name in TASKS},
        "cues": list(TASKS),
        "inputs": [1, 2, 3],
        "input_count": 3,
        "intent": IntentRule(0.5, 0.6, 0.3) if mode == "self-paced" else None,
        "answers": answer_rule(),
    }
    return ModelCard(**fields | changes)
