"""What a mode's bars, or any other check, add to a verdict."""

from dataclasses import dataclass, field
from typing import Any

Scores = dict[str, Any]


@dataclass(frozen=True)
class Findings:
    """Any fault withholds "fit". It is a clause that can follow "Not fit for therapy: ".

    `notes` are sentences for the summary, and `advice` sentences on what to try.
    """

    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(
            self.faults + other.faults, self.notes + other.notes, self.advice + other.advice
        )
