"""What all plots share: axes, labels and legends."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from mpl_toolkits.mplot3d import Axes3D

from jaxopt_mo.assessment.surfaces import Points

_Series = TypeVar("_Series")

#: Above this many marks a vector file embeds them as an image, to stay small and quick to open.
MOST_VECTOR_MARKS = 5000


def plain(text: object) -> str:
    """Text that matplotlib shows as written: dollar signs start no formula."""
    return str(text).replace("$", r"\$")


def legend_entry(name: object) -> str | None:
    """A series' name for the legend. A zero-width space keeps matplotlib from hiding "_name"."""
    if name is None:
        return None
    return plain(name) if not str(name).startswith("_") else "\N{ZERO WIDTH SPACE}" + plain(name)


def named(data: Mapping[Any, _Series] | _Series) -> Mapping[Any, _Series]:
    """Several series by name, or a single one under None."""
    return data if isinstance(data, Mapping) else {None: data}


def as_points(data: Points, attribute: str) -> np.ndarray:
    """The finite rows (N, d) of an array, or of a result's `x` or `f`."""
    points = np.asarray(getattr(data, attribute, data), float)
    if points.ndim != 2:
        raise ValueError(f"expected points of shape (N, d), not {points.shape}")
    return points[np.isfinite(points).all(1)]


def common_width(series: Iterable[np.ndarray]) -> int:
    """The number of columns that all series have."""
    widths = {points.shape[1] for points in series}
    if len(widths) != 1:
        raise ValueError(f"expected one or more series with equally many columns, not {sorted(widths)}")
    return widths.pop()


def axes_for(ax: Axes | None, dimensions: int = 2) -> Axes:
    """The given axes, or new ones. Only new ones need pyplot."""
    if ax is None:
        from matplotlib import pyplot

        projection = "3d" if dimensions == 3 else None
        return pyplot.figure(layout="constrained").add_subplot(projection=projection)
    if (ax.name == "3d") != (dimensions == 3):
        raise ValueError(
            f"this plot needs axes made {'with' if dimensions == 3 else 'without'} projection='3d'"
        )
    return ax


def column_names(labels: Sequence[object] | None, count: int, stem: str) -> list[str]:
    """The user's labels as plain text, or numbered ones."""
    if labels is None:
        return [f"{stem} {i + 1}" for i in range(count)]
    if isinstance(labels, str) or len(labels) != count:
        raise ValueError(f"expected {count} labels, not {labels!r}")
    return [plain(label) for label in labels]


def set_ticks(ax: Axes, names: Sequence[str]) -> None:
    """Name the positions 0, 1, ... of the horizontal axis, slanted if they would crowd."""
    crowded = len(names) * max(map(len, names), default=0) > 10 * ax.bbox.width / ax.figure.dpi
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    ax.set_xticks(range(len(names)), names, **slant)


def finish(ax: Axes, names: Sequence[str] = (), **legend: Any) -> Axes:
    """Name the axes in order, and add a legend if any series has a name."""
    for axis, name in zip("xyz", names, strict=False):
        getattr(ax, f"set_{axis}label")(name)
    if isinstance(ax, Axes3D):
        ax.set_box_aspect(None, zoom=0.88)  # or the figure cuts off the third label
        ax.locator_params(nbins=4)
        ax.view_init(25, 40)  # facing a front, and not along its edge
        legend = {"loc": "upper left", "bbox_to_anchor": (0.9, 1.05), "markerscale": 2}
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", **legend)
    return ax
