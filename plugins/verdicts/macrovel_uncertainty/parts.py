"""The model that the data would give without a part of them, to first order."""

import numpy as np
from scipy import sparse

from macrovel.interfaces import Model, Objective
from macrovel.interfaces.objective import terms_of
from macrovel.solvers.hessian import Hessian, moved, on_grid
from macrovel.solvers.reparametrised import Reparametrised
from macrovel_uncertainty.rows import REFLECTIONS, Rows

# A penalty belongs to some cells if this share of its weight is on the parameters that they have.
_LOCAL = 0.99
# Events and shots are dealt out in turn to so many parts, so that the rest still spans the model.
_PARTS = 6
# Over the picks' depth there are so many events, and so many groups of shots, as in their patches.
_EVENTS, _SHOT_GROUPS = 20, 3
_IN_NO_PART = -1


def _events(rows: Rows) -> np.ndarray:
    latest = np.nanpercentile(rows.time, 95)
    band = np.where(np.isfinite(rows.time), rows.time * _EVENTS / latest, np.arange(rows.time.size))
    return band.astype(int) % _PARTS


def _shots(rows: Rows, centre: float, depth: float) -> np.ndarray:
    source = rows.of_picks(rows.picks.stations[:, 0])
    # Counted from the line's centre, so that a shifted or mirrored line has the same groups.
    return np.round((source - centre) * _SHOT_GROUPS / depth).astype(int) % _PARTS


def thirds(rows: Rows) -> np.ndarray:
    """Number each datum 0, 1 or 2 for near, middle or far offsets; -1 if it has no offset."""
    live = (rows.angle > 0) & (rows.misfit.weights > 0)
    if not live.any():
        return np.full(rows.angle.size, _IN_NO_PART)
    edges = np.quantile(rows.angle[live], [1 / 3, 2 / 3])
    return np.where(live, np.searchsorted(edges, rows.angle), _IN_NO_PART)


def divisions(terms: list[Rows], depth: float) -> dict[str, list[np.ndarray]]:
    """Return, for each way to divide the data, the part of each term's data. `depth` is in m.

    The rest must be able to stand in for a part. First arrivals of one time or offset alone see
    their depth, and nothing stands in for the only kind of reflections, so those stay.
    """
    x, none = terms[0].picks.stations, [np.full(own.time.size, _IN_NO_PART) for own in terms]
    reflected = [own.picks.family in REFLECTIONS for own in terms]
    events, offsets, kinds = list(none), list(none), list(none)
    for number, own in enumerate(terms):
        if reflected[number]:
            events[number], offsets[number] = _events(own), thirds(own)
        if sum(reflected) > reflected[number]:
            kinds[number] = np.full(own.time.size, number)
    shots = [_shots(own, (x.min() + x.max()) / 2, depth) for own in terms]
    return {"events": events, "shots": shots, "offsets": offsets, "kinds": kinds}


def without_each_part(
    model: Model,
    hessian: Hessian,
    root: sparse.csr_array | None,
    terms: list[Rows],
    parts: list[np.ndarray],
) -> np.ndarray:
    """Return ``[2, part, x, z]``: each part's pull on the velocity, and the change without it::

        inverse(H) @ gradient_part,  inverse(H - H_part) @ gradient_part

    They are in m/s. `root` is the square root of all the terms. One part alone gives none.
    """
    objective, labels = hessian.objective, np.concatenate(parts)
    live = np.concatenate([own.misfit.weights > 0 for own in terms])
    # Only at the minimum does the rest pull as hard as the part, and the other way.
    residuals = [own.residual_after(hessian.step, objective) for own in terms]
    numbers, steps = np.unique(labels[live]), []
    for number in numbers[numbers != _IN_NO_PART] if numbers.size > 1 else ():
        pulls = [
            own.pull(residual * (part == number), objective)
            for own, residual, part in zip(terms, residuals, parts, strict=True)
        ]
        pull = np.sum(pulls, axis=0)
        steps.append((hessian.solve(pull), hessian.without(root, labels == number)(pull)))
    return np.array([on_grid(model, objective, [step[k] for step in steps]) for k in (0, 1)])


def without_penalties(
    model: Model, hessian: Hessian, prior: Objective, cells: np.ndarray
) -> np.ndarray:
    """Return the change of velocity ``[x, z]``, m/s, without the prior's terms on `cells` alone."""
    objective = hessian.objective
    touched = moved(model.rmatvec(1.0 * cells.ravel()), model, objective) != 0
    index, roots, pull = np.arange(touched.size), [], np.zeros(touched.size)
    for weight, term in terms_of(prior):
        if (root := term.square_root) is None or not root.nnz:
            continue
        columns = moved(index, objective, term).astype(np.int32)[root.indices]
        if _share_on(term, touched, columns, cells) > _LOCAL:
            rows = np.sqrt(weight) * root.data, columns, root.indptr
            roots.append(sparse.csr_array(rows, shape=(root.shape[0], touched.size)))
            gradient = term.gradient + term.matvec(moved(hessian.step, objective, term))
            pull += moved(weight * gradient, term, objective)
    if roots:
        root = sparse.vstack(roots, format="csr")
        pull = hessian.without(root, np.ones(root.shape[0]))(pull)
    return on_grid(model, objective, [pull])[0]


def _share_on(
    term: Objective, touched: np.ndarray, columns: np.ndarray, cells: np.ndarray
) -> float:
    """Return the share of a term's curvature that bears on the parameters `touched` by `cells`."""
    root = term.square_root
    if isinstance(term, Reparametrised):  # whose own parameters may each span the whole model
        splines, root = term.model.splines, term.inner.square_root
        touched = moved(splines.rmatvec(1.0 * cells.ravel()), splines, term.inner) != 0
        assert root is not None
        columns = root.indices
    assert root is not None
    return float(np.average(touched[columns], weights=root.data**2 + 1e-300))
