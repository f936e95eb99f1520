"""A plugin whose methods misbehave."""

import os
import time

from macrovel.hooks import Method, hookimpl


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


@hookimpl
def macrovel_methods():
    return [Raises(), Dies(), Sleeps()]
