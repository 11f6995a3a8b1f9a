"""The bars that a verdict holds scores to."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

# Guessed: the chance of luck that a verdict accepts.
SIGNIFICANT = 0.01


class Criterion(NamedTuple):
    """`fault` is what to say of a score outside its limits, which it may name as {0}."""

    score: str
    fault: str
    at_least: float = -math.inf
    at_most: float = math.inf


def faults_in(scores: Mapping[str, Any], criteria: Iterable[Criterion]) -> list[str]:
    """A score that could not be measured is no fault here."""
    faults = (
        fault.format(low if value < low else high)
        for score, fault, low, high in criteria
        if (value := scores.get(score)) is not None and not low <= value <= high
    )
    return list(dict.fromkeys(faults))
