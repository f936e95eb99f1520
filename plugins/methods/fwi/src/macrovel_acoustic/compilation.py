"""Devito Operators as plain C calls, which run side by side without the interpreter's lock."""

import os
import shutil
import threading
from collections.abc import Callable
from typing import Any

from macrovel import MacrovelError
from macrovel_acoustic.mesh import HALO

DEVITO = threading.RLock()
"""Held around all use of Devito's Python side, which is not safe in threads."""


def require_compiler() -> None:
    """Say so, before any work is done, if Devito will find no C compiler."""
    names = [os.environ["CC"].split()[0]] if os.environ.get("CC", "").strip() else ["gcc"]
    if "DEVITO_ARCH" not in os.environ and not any(map(shutil.which, names)):
        raise MacrovelError(
            f"simulation needs a C compiler, and '{names[0]}' was not found. Install one, or name "
            "it in the variable CC. Picking and tomography work without it."
        )


def wave_step(u: Any, earlier: Any, courant: Any, decay: Any) -> Any:
    """Return ``d (2 u + c laplace(u) - d earlier)``, with lengths in grid steps."""
    laplace = u.laplace.evaluate.subs(dict.fromkeys(u.grid.spacing_symbols, 1))
    return decay * (2 * u + courant * laplace - decay * earlier)


def vti_steps(p: Any, q: Any, own: dict[str, Any]) -> list[Any]:
    """Return the steps of the horizontal and the vertical stress, as `wave_step` does."""
    unit, courant, decay = dict.fromkeys(p.grid.spacing_symbols, 1), own["courant"], own["decay"]
    across, down = p.dx2.evaluate.subs(unit), q.dy2.evaluate.subs(unit)
    forces = own["wider"] * across + own["coupling"] * down, own["coupling"] * across + down
    return [
        decay * (2 * u + courant * force - decay * u.backward)
        for u, force in zip((p, q), forces, strict=True)
    ]


def mirror(u: Any, direction: int) -> list[Any]:
    """Return the equations of a free surface at row `HALO`, for the step after or before."""
    from devito import Eq

    step, x = u.grid.stepping_dim + direction, u.grid.dimensions[0]
    return [Eq(u[step, x, HALO - k], -u[step, x, HALO + k] if k else 0) for k in range(HALO + 1)]


def build(equations: list[Any]) -> Any:
    """Return a compiled Operator for one core."""
    import devito

    try:
        with devito.switchconfig(log_level="ERROR"):
            operator = devito.Operator(equations, language="C")
            _ = operator.cfunction
    except Exception as error:
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        raise MacrovelError(f"the C compiler could not build the simulator: {cause}") from error
    return operator


def bind(operator: Any, **given: Any) -> Callable[[], None]:
    """Return a call of the operator on the `given` Functions, whatever they then hold."""
    known = {parameter.name for parameter in operator.parameters} | {"time_m", "time_M"}
    arguments = operator.arguments(**{name: given[name] for name in given if name in known})
    function = operator.cfunction

    def run() -> None:
        if status := function(*(arguments[parameter.name] for parameter in operator.parameters)):
            raise MacrovelError(f"the simulator stopped with status {status}")

    return run
