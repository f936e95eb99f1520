"""Registers the products ``time-products`` and ``synthetics``, and the figure of the latter."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from macrovel.data import Delivery, Report, Section, stretched_to_time, time_columns, usual_interval
from macrovel.hooks import Context, Figure, Product, hookimpl

_VELOCITIES = {"rms": "RMS velocity in m/s", "average": "average velocity in m/s"}


class TimeProducts(Product):
    name = "time-products"
    summary = "The depth image stretched to two-way time, with the RMS and the average velocity"
    priority = 40
    costly = True

    def make(self, delivery: Delivery, options: Any, context: Context) -> Delivery:
        images = [
            own.images["image"] for own in delivery.evidence.values() if "image" in own.images
        ]
        image = delivery.products.get("image", next(iter(images), None))
        if image is None or image.x.size < 2 or delivery.line is None or delivery.stripped is None:
            return delivery
        line, model = delivery.line, delivery.stripped
        image = delivery.frame.at_cdps(image)
        columns = time_columns(model.resampled(image.x, model.z))
        # The record's end is later from the flat datum than from the floating one.
        level = 0 * image.x if line.surface is None else line.surface.depth(image.x)
        delay = max(own.time_at(z[None])[0] for own, z in zip(columns, level, strict=True))
        dt = usual_interval(line.dt)
        samples = int((line.dt * (line.samples - 1) + max(delay, 0)) / dt + 1e-6) + 1
        products = {"image-time": stretched_to_time(image, model, dt, samples=samples)}
        for kind, title in _VELOCITIES.items():
            values = np.array([getattr(own, kind)(dt * np.arange(samples)) for own in columns])
            title = f"{title} against two-way time"
            products[f"velocity-{kind}"] = Section(
                image.x, dt, values, title=title, time_zero="datum"
            )
        return delivery.adding(products)


class Synthetics(Product):
    name = "synthetics"
    summary = "A synthetic seismogram of each sonic log, and its tie to the image in time"
    priority = 30
    costly = True

    def make(self, delivery: Delivery, options: Any, context: Context) -> Delivery:
        known = context.constraints
        if known is None or not len(known.wells) or "image-time" not in delivery.products:
            return delivery
        from macrovel_time_products.synthetics import synthetics

        table = synthetics(delivery, known, context)
        return delivery.adding({"synthetics": table} if table else {})


class WellTie(Figure):
    name = "synthetic-seismograms"
    summary = "Each sonic log's synthetic seismogram beside the image in time"
    commands = ("run", "check")
    priority = 45

    def panels(self, report: Report) -> Iterable[tuple[str, str, Any]]:
        if "synthetics" not in report.products:
            return ()
        from macrovel_time_products.figure import panels

        return panels(report)


@hookimpl
def macrovel_products() -> list[Product]:
    return [TimeProducts(), Synthetics()]


@hookimpl
def macrovel_figures() -> list[Figure]:
    return [WellTie()]
