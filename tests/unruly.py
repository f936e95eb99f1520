"""A plugin whose methods misbehave."""

import os
import time

import macrovel
from macrovel.data import Inversion, VelocityGrid
from macrovel.hooks import Method, hookimpl
from macrovel.models import GriddedModel
from macrovel_dix.options import DixOptions


class Raises(Method):
    name, takes = "raises", "wavefronts"

    def problem(self, data, options, context):
        return self.invert(data, options, context)

    def invert(self, data, options, context):
        raise ValueError("<i>no</i>")


class Dies(Raises):
    name = "dies"

    def invert(self, data, options, context):
        os._exit(7)


class Sleeps(Raises):
    name = "sleeps"

    def invert(self, data, options, context):
        time.sleep(600)


class Idles(Raises):
    name = "idles"

    def invert(self, data, options, context):
        return Inversion(model=GriddedModel(context.start))

    def problem(self, data, options, context):
        return macrovel.Registry().get("method", "dix").problem(data, DixOptions(), context)


class Waits(Idles):
    name, takes = "waits", "line"

    def invert(self, data, options, context):
        start = context.start
        return Inversion(model=GriddedModel(VelocityGrid(start.x, start.z, start.v)))


@hookimpl
def macrovel_methods():
    return [Idles(), Waits(), Raises(), Dies(), Sleeps()]
