"""The products that are made once a model has been judged, and the labels of their files."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrovel.data import THOMSEN, Delivery, MapFrame, Result, Step, VelocityGrid
from macrovel.errors import InputError, ReadError
from macrovel.hooks import Product
from macrovel.pipeline.inputs import Inputs
from macrovel.pipeline.job import Job


def labelled(job: Job, inputs: Inputs, stages: Sequence[str], imaged: bool = True) -> MapFrame:
    """Return the inputs' frame with the line's name, its coordinate system and its history.

    `stages` are those after the processing, in words. A model that is not `imaged`, as one of first
    arrivals, has no use for CDPs that the input does not give.
    """
    options, frame = job.options("output"), inputs.frame
    history = []
    if (line := inputs.processed) is not None and imaged:
        names = [_called(step) for step in line.steps if not step.stored]
        history.append(", ".join(filter(None, names)) or "no processing")
        history.append(f"band {line.band[0]:g} to {line.band[1]:g} Hz")
    # The folders in which the inputs lay mean nothing to whoever gets the files.
    name = inputs.name
    if inputs.files:
        others = sum(file.suffix == inputs.files[0].suffix for file in inputs.files[1:])
        name = f"{inputs.files[0].name} and {others} more" if others else inputs.files[0].stem
    return replace(
        frame,
        cdp=frame.cdp if imaged or not frame.binned else (),
        line_name=options.line_name or name,
        crs=options.crs or frame.crs,
        history="; ".join([*history, *stages]),
    )


def placed(model: VelocityGrid, frame: MapFrame) -> VelocityGrid:
    """Return a run's model with its place and labels, and with the CDPs at which to write it."""
    cdps = {"cdps": np.array(frame.cdp)} if frame.cdp else {}
    return replace(model, arrays=frame.arrays(model.x, model.arrays) | cdps)


def _called(step: Step) -> str:
    if step.called is not None:
        return step.called
    return " ".join(re.findall(r"[A-Z][a-z0-9]*", type(step).__name__)).lower()


def chosen_products(job: Job, written: bool) -> list[Product]:
    """Return the products to make. The costly ones are made only if they are to be `written`."""
    skipped = job.options("output").skip
    products = [own for own in job.registry.all("product") if own.name not in skipped]
    products = [own for own in products if written or not own.costly]
    for product in products:
        job.options_of(product)  # which refuses wrong ones before the work, and marks them as used
    return products


def with_products(job: Job, inputs: Inputs, result: Result, products: list[Product]) -> Result:
    """Return the result with its products. One that cannot be made does not cost it the rest."""
    model = result.velocity
    delivery = Delivery(
        velocity=model,
        frame=result.frame,
        picks=result.picks,
        inversion=result.inversion,
        evidence=result.evidence,
        interpretation=result.interpretation,
    )
    if result.evidence:
        stripped = inputs.stripped(model)
        # Its datums are those of this line's processing, wherever the model has come from.
        medium = {name: own for name, own in stripped.arrays.items() if name in THOMSEN}
        arrays = result.frame.arrays(stripped.x, medium)
        stripped = VelocityGrid(stripped.x, stripped.z, stripped.v, arrays=arrays)
        delivery = replace(delivery, line=inputs.line_under(model), stripped=stripped)
    context = job.view(result.setting)
    for product in products:
        try:
            with job.stage("products"):
                delivery = product.make(delivery, job.options_of(product), context)
        except ReadError:
            raise
        except Exception as error:
            cause = error if isinstance(error, InputError) else repr(error)
            context.warn(f"The product {product.name} is left out: {cause}.", harmless=True)
    return replace(
        result,
        velocity=delivery.velocity,
        appraisal=replace(result.appraisal, velocity=delivery.velocity),
        products=dict(delivery.products),
        record=result.record | job.record(result.setting),
    )
