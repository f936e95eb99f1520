"""The fields of a model beside its velocity. None of them is ignored silently."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile
from typing import Any

import numpy as np

from macrovel.context import Context
from macrovel.data import VelocityGrid
from macrovel.data.medium import THOMSEN
from macrovel.errors import InputError
from macrovel.hooks import Method
from macrovel.options import AnisotropyOptions

# These change traveltimes, so whatever cannot honour one of them would be wrong.
_DIRECTIONAL = (*THOMSEN, "tilt")
_FIELDS = (*_DIRECTIONAL, "density")


def as_honoured(component: Any, model: VelocityGrid, context: Context) -> VelocityGrid:
    """Return the model with only the fields that a component honours, or refuse it."""
    whose = "start model" if isinstance(component, Method) else "model"
    present = [name for name in _FIELDS if np.any(model.arrays.get(name, 0))]
    dropped = [name for name in _FIELDS if name not in component.fields]
    directional = [name for name in present if name in _DIRECTIONAL]
    if context.anisotropy.kind == "none":
        dropped += _DIRECTIONAL
        if directional:
            names = " and ".join(directional)
            context.assume(f"The {whose}'s {names} are left out, as anisotropy is off.")
    elif set(THOMSEN) & set(directional) & set(dropped):
        raise InputError(
            f"{component.name} takes only isotropic models, and the {whose} has epsilon or delta; "
            "choose another, or --anisotropy none"
        )
    elif "tilt" in directional and "tilt" in dropped:
        raise InputError(
            f"{component.name} takes no tilted axis of symmetry, and the {whose} has a tilt; "
            "remove that array to take the axis as vertical, or give --anisotropy none"
        )
    if "density" in present and "density" in dropped:
        context.assume(f"{component.name} takes no account of the {whose}'s density.")
    return replace(model, arrays={k: own for k, own in model.arrays.items() if k not in dropped})


def anisotropy_for(chain: Sequence[Any], context: Context) -> AnisotropyOptions:
    """Return options under which no method of a chain is handed a model that it refuses."""
    for method in chain if context.start is not None else ():
        as_honoured(method, context.start, context)  # type: ignore[arg-type]
    asked = context.anisotropy
    from_first_able = list(dropwhile(lambda method: not method.anisotropic, chain))
    unable = next((method for method in from_first_able or chain if not method.anisotropic), None)
    if unable is None:
        return asked
    if asked.kind == "vti" or asked.delta:
        raise InputError(f"{unable.name} takes only isotropic models, but VTI is asked for")
    if from_first_able and asked.kind == "auto":
        context.assume(f"No anisotropy is sought, as {unable.name} takes none.")
        return asked.model_copy(update={"kind": "none"})
    return asked
