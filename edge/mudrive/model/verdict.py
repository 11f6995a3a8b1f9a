"""What a model is fit for."""

from dataclasses import dataclass, field
from typing import Any

THERAPY, PLACES, STEPS = "therapy", "places", "steps"
USES = (THERAPY, PLACES, STEPS)


@dataclass(frozen=True)
class Verdict:
    """`fit_to_drive` is the use `steps`, which is `run` without places, in any mode.

    `uses` has a sentence for each use that the model's mode has, and `summary` begins with them.
    """

    fit_to_drive: bool = False
    above_chance: bool = False
    summary: str = "Not fit for any use: this model was never cross-validated."
    advice: list[str] = field(default_factory=list)
    scores: dict[str, Any] = field(default_factory=dict)
    fit_for: dict[str, bool] = field(default_factory=lambda: dict.fromkeys(USES, False))
    bits_per_minute: float | None = None
    uses: dict[str, str] = field(default_factory=dict)

    @property
    def best_use(self) -> str | None:
        return next((use for use in (*self.uses, *USES[::-1]) if self.fit_for[use]), None)

    def on(self, use: str) -> str:
        return self.uses.get(use, self.summary)
