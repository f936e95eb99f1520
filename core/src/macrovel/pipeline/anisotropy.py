"""Whether the methods of a run may, or must, work in an anisotropic model."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile
from typing import Any

from macrovel.context import Context
from macrovel.errors import InputError


def require_medium(method: Any, context: Context) -> None:
    """Refuse a method that would ignore the start model's anisotropy; or drop that, if asked to."""
    start = context.start
    if start is None or not {"epsilon", "delta"} & set(start.arrays):
        return
    if context.anisotropy.kind == "none":
        others = {key: own for key, own in start.arrays.items() if key not in ("epsilon", "delta")}
        context.start = replace(start, arrays=others)
        context.assume("The start model's epsilon and delta are left out, as anisotropy is off.")
    elif not (start.medium.isotropic or method.anisotropic):
        raise InputError(
            f"{method.name} takes only isotropic models, and the start model has epsilon or "
            "delta; choose another method, or --anisotropy none"
        )


def agree_on_medium(chain: Sequence[Any], context: Context) -> None:
    """Before any work, see that no method of a chain will be handed a model that it refuses."""
    for method in chain:
        require_medium(method, context)
    asked, later = context.anisotropy, list(dropwhile(lambda own: not own.anisotropic, chain))
    for method in [own for own in later or chain if not own.anisotropic][:1]:
        if asked.kind == "vti" or asked.delta:
            raise InputError(f"{method.name} takes only isotropic models, but VTI is asked for")
        if later and asked.kind == "auto":
            context.anisotropy = asked.model_copy(update={"kind": "none"})
            context.assume(f"No anisotropy is sought, as {method.name} takes none.")
