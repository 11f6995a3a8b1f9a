"""Filters and patterns drawn on the head, for the estimators and the report."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mudrive.errors import MudriveError
from mudrive.signal.arrays import Floats
from mudrive.signal.montage import scalp_position

MAPS_A_LINE = 6
MAP_INCHES = 1.6
_MOST_MAPS = 24  # guessed: what fits on a screen


def plot_rows(
    rows: Floats,
    traced: Mapping[str, np.ndarray],
    channels: Sequence[str],
    components: int | Sequence[int] | None,
    show: bool,
) -> Any:
    """A pyplot figure of the `components` of `rows`, each titled with where it belongs."""
    from matplotlib import pyplot

    if len(channels) != rows.shape[1]:
        raise MudriveError(
            f"The estimator was fitted on {rows.shape[1]} channels, but info names "
            f"{len(channels)}. Give the same channels, in the same order."
        )
    chosen = np.ravel(range(len(rows))[:_MOST_MAPS] if components is None else components)
    if not len(chosen) or not set(chosen.tolist()) <= set(range(len(rows))):
        raise MudriveError(f"components must be from 0 to {len(rows) - 1}; got {components!r}.")
    columns, lines = min(len(chosen), MAPS_A_LINE), -(-len(chosen) // MAPS_A_LINE)
    size = (MAP_INCHES * columns, (MAP_INCHES + 0.4) * lines)
    figure = pyplot.figure(figsize=size, layout="constrained")
    for place, row in enumerate(chosen.astype(int), 1):
        (low, high), (start, stop) = traced["band"][row], traced["segment"][row]
        title = f"{row}: {traced['class'][row]}\n{low:g}-{high:g} Hz, {start:g} to {stop:g} s"
        axes = figure.add_subplot(lines, columns, place)
        axes.set_title(title, fontsize=9, parse_math=False)
        draw_map(axes, rows[row], channels)
    if show:
        pyplot.show()
    return figure


def draw_map(axes: Any, values: Floats, channels: Sequence[str]) -> None:
    """A scalp map, or bars if the names give no positions. The largest value is scaled to +1."""
    scaled = values / (values[np.abs(values).argmax()] or 1)
    places = [scalp_position(name) for name in channels]
    if None in places:
        axes.bar(np.arange(1, len(scaled) + 1), scaled)
        axes.set(ylim=(-1.05, 1.05), yticks=[], xlabel="channel")
    else:
        _draw_scalp(axes, np.array(places), scaled)


def _draw_scalp(axes: Any, places: Floats, values: Floats) -> None:
    """Colour fades away from the electrodes, where nothing was measured."""
    from matplotlib.patches import Circle

    grid = np.stack(np.meshgrid(*[np.linspace(-1.05, 1.05, 80)] * 2), axis=-1)
    squared = ((grid[:, :, None] - places) ** 2).sum(axis=-1)
    weights = 1 / (squared + 0.01) ** 3
    surface = (
        weights @ values / weights.sum(axis=-1) * np.exp(-((squared.min(axis=-1) / 0.06) ** 2))
    )
    extent = (-1.05, 1.05, -1.05, 1.05)
    image = axes.imshow(surface, "RdBu_r", vmin=-1, vmax=1, extent=extent, origin="lower")
    image.set_clip_path(axes.add_patch(Circle((0, 0), 1.03, fill=False)))
    axes.plot([-0.12, 0, 0.12], [1.02, 1.16, 1.02], color="black", linewidth=1)
    axes.plot(*places.T, "k.", markersize=2)
    axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.2), xticks=[], yticks=[], frame_on=False)
