"""What a model card says of how its wearer answers a prompt."""

import math
from dataclasses import dataclass

from mudrive.signal.names import REST


@dataclass(frozen=True)
class AnswerRule:
    """A Gaussian model of held-out trials, on the mean of the log probabilities so far.

    `classes` names the graph's output `evidence`, or `probabilities` if it has none. With
    p_t that row at the t-th counted hop of a prompt,

        z_n = projection @ mean(log p_1, ..., log p_n)
        z_n ~ Normal(m_rest + growth[n] * (m_class - m_rest), variance[n] * I)

    `projection` is (dimensions, classes) and `means` is (classes, dimensions). Hops count from
    `start_hops` after the go signal, when a window of `window_hops` holds nothing from before it.
    Each task lasted `task_hops` in the calibration.
    `menu` lists the tasks that are distinct enough to offer. A task is clear once z_n has gone
    `threshold` standard deviations from rest toward it: `final_threshold` if it is judged once,
    at the end.
    """

    classes: list[str]
    projection: list[list[float]]
    means: list[list[float]]
    task_hops: int
    window_hops: int
    start_hops: int
    growth: list[float]
    variance: list[float]
    menu: list[str]
    threshold: float
    final_threshold: float

    @property
    def longest_hops(self) -> int:
        """From the go signal to the end of a prompt that is never clear."""
        return self.start_hops + len(self.growth) - 1

    def is_sound(self) -> bool:
        count, dimensions = len(self.classes), len(self.projection)
        rows = [*self.projection, *self.means, self.growth, self.variance]
        numbers = [self.threshold, self.final_threshold, *(value for row in rows for value in row)]
        return (
            REST in self.classes
            and bool(self.menu)
            and set(self.menu) <= set(self.classes) - {REST}
            and {len(row) for row in self.projection} == {count}
            and [len(row) for row in self.means] == [dimensions] * count
            and len(self.growth) == len(self.variance) > 0
            and min(self.start_hops, *self.variance) > 0
            and all(map(math.isfinite, numbers))
        )
