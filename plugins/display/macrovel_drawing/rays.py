"""Ray paths."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

# More rays than this fill the picture with black.
_MOST_RAYS = 300
_POINTS = 40


def draw_rays(axes: Axes, rays: Any, most: int = _MOST_RAYS, **style: Any) -> Any:
    """Draw at `most` so many of `Rays`. An Axes that holds a picture keeps its limits."""
    paths, empty = rays.paths(_POINTS), not axes.has_data()
    paths = paths[np.linspace(0, len(paths) - 1, min(most, len(paths))).astype(int)]
    x, z = np.pad(paths, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
    (lines,) = axes.plot(x, z, color="black", linewidth=0.5)
    lines.set(**style)
    if empty:
        axes.set(xlabel="x (m)", ylabel="Depth (m)")
        axes.yaxis.set_inverted(True)
    return lines
