"""Registers the adapters ``matplotlib`` and ``pandas``. Each library loads when it is used."""

from typing import Any

from macrovel.hooks import Adapter, hookimpl


class Matplotlib(Adapter):
    name = "matplotlib"
    summary = "The method plot of results, models, picks, lines, rays and gathers"

    def export(self, value: Any, **settings: Any) -> Any:
        from macrovel_notebook.plots import plot

        return plot(value, **settings)


class Pandas(Adapter):
    name = "pandas"
    summary = "Picks, headers and models as data frames, and back"

    def export(self, value: Any, **settings: Any) -> Any:
        from macrovel_notebook.frames import to_frame

        return to_frame(value)

    def restore(self, cls: type, foreign: Any) -> Any:
        from macrovel_notebook.frames import from_frame

        return from_frame(cls, foreign)


@hookimpl
def macrovel_adapters() -> list[Adapter]:
    return [Matplotlib(), Pandas()]
