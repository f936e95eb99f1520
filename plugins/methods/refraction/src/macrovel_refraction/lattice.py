"""Nodes that hang from the ground, ever further apart with depth as the rays resolve less."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from macrovel.data import Surface

# No cell is narrower than this many times its height: first arrivals run mostly sideways.
_LEAST_ASPECT = 3.0
# The most points of the regular grid on which a model is handed on, down and in all. A long
# line has more, since the grid must still hold the nodes.
_MOST_ROWS, _MOST_POINTS = 600, 400_000


def graded(first: float, growth: float, depth: float) -> np.ndarray:
    """Return depths from 0 to `depth` or beyond. Steps begin near `first` and grow by `growth`."""
    count = max(math.ceil(math.log1p(depth * growth / first) / growth), 3)
    return first / growth * np.expm1(growth * np.arange(count + 1))


def _round_step(step: float) -> float:
    """The least of 1, 2, 2.5 or 5 times a power of ten that reaches `step`."""
    decade = 10.0 ** math.floor(math.log10(step))
    return decade * min(factor for factor in (1, 2, 2.5, 5, 10) if factor * decade >= step * 0.999)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Rows of nodes from `left` to `right`, down to `depth` below the `surface`, all in m.

    At the ground the cells are about `width` by `height`. Each row is thicker than the one above
    by the share `growth`. Nodes are numbered along the line, which keeps normal matrices banded.
    """

    surface: Surface
    left: float
    right: float
    depth: float
    width: float
    height: float
    growth: float

    def scaled(self, factor: float) -> "Lattice":
        """Return the lattice with cells so many times as large."""
        sizes = {name: factor * getattr(self, name) for name in ("width", "height", "growth")}
        return replace(self, **sizes)

    @cached_property
    def depths(self) -> np.ndarray:
        """Of the rows, below the ground."""
        return graded(self.height, self.growth, self.depth)

    @cached_property
    def _cells(self) -> np.ndarray:
        widths = np.maximum(self.width, _LEAST_ASPECT * np.gradient(self.depths))
        return np.maximum(np.round((self.right - self.left) / widths), 1).astype(int)

    @cached_property
    def _by_rows(self) -> tuple[np.ndarray, np.ndarray]:
        x = np.concatenate([np.linspace(self.left, self.right, n + 1) for n in self._cells])
        return x, np.repeat(np.arange(self._cells.size), self._cells + 1)

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.argsort(np.argsort(self._by_rows[0], kind="stable")).astype(np.int32)

    @cached_property
    def nodes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Each node's x and depth below the ground, and the width and height of its cell."""
        x, row = (part[np.argsort(self._numbers)] for part in self._by_rows)
        widths = (self.right - self.left) / self._cells
        return x, self.depths[row], widths[row], np.gradient(self.depths)[row]

    def basis(self, x: np.ndarray, depth: np.ndarray) -> sparse.csr_array:
        """Return the matrix that interpolates linearly from the nodes, with four entries a row.

        Points beyond the lattice take the values at its edge.
        """
        x, depth = (part.ravel() for part in np.broadcast_arrays(x, depth))
        place = np.interp(depth, self.depths, np.arange(self.depths.size))
        upper = np.minimum(place.astype(int), self.depths.size - 2)
        along = np.clip((x - self.left) / (self.right - self.left), 0, 1)
        firsts = np.cumsum(self._cells + 1) - self._cells - 1
        nodes, shares = [], []
        for row, weight in ((upper, 1 - place + upper), (upper + 1, place - upper)):
            cells = self._cells[row]
            cell = np.minimum((along * cells).astype(int), cells - 1)
            share = along * cells - cell
            nodes += [firsts[row] + cell, firsts[row] + cell + 1]
            shares += [weight * (1 - share), weight * share]
        columns = self._numbers[np.column_stack(nodes).ravel()]
        starts = 4 * np.arange(x.size + 1, dtype=np.int32)
        parts = np.column_stack(shares).ravel(), columns, starts
        return sparse.csr_array(parts, shape=(x.size, self._numbers.size))

    @cached_property
    def slopes(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The matrices that give the derivatives along the ground and down, at each node.

        They are times the root of the cell's area, so that sums of squares are integrals.
        """
        x, depth, width, height = self.nodes
        below = np.append(self.depths, np.inf)[np.searchsorted(self.depths, depth, "right")]
        own, root = sparse.eye_array(x.size, format="csr"), np.sqrt(width * height)
        across = sparse.diags_array(root / width) @ (self.basis(x + width, depth) - own)
        down = sparse.diags_array(root / (below - depth)) @ (self.basis(x, below) - own)
        return sparse.csr_array(across), sparse.csr_array(down)

    @cached_property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """x and z of a regular grid that holds the lattice, with z down from the datum."""
        bottom = self.depth + self.surface.datum - self.surface.elevation.min()
        down = _round_step(max(self.height / 2, bottom / _MOST_ROWS))
        z = down * np.arange(math.ceil(bottom / down) + 1)
        affordable = (self.right - self.left) * z.size / _MOST_POINTS
        across = _round_step(min(max(self.width / 4, affordable), self.width / 2))
        x = across * np.arange(math.floor(self.left / across), math.ceil(self.right / across) + 1)
        return x, z

    @cached_property
    def to_grid(self) -> sparse.csr_array:
        """The `basis` of that grid. Above the ground it gives the ground's value."""
        x, z = self.axes
        return self.basis(x[:, None], z - self.surface.depth(x)[:, None])
