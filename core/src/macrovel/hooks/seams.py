"""The components around an inversion: kinds of data, processors, figures and the like."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from macrovel.context import Context
from macrovel.errors import InputError
from macrovel.hooks.components import Check, Component

if TYPE_CHECKING:
    import numpy as np

    from macrovel.data import (
        Appraisal,
        Case,
        ConditionedLine,
        Constraints,
        Delivery,
        DepthImage,
        Evidence,
        Experiment,
        Inversion,
        Line,
        Picks,
        Report,
        Result,
        VelocityGrid,
    )
    from macrovel.interfaces import Model, Objective
    from macrovel.models import MappedModel, SplineModel


class Kind(Component):
    """A kind of data. Its `table` gives the columns, the start model, the folds and the places.

    Attributes
    ----------
    table : subclass of Picks
        Its `family` is this kind's `name`.
    called : str
        What messages call such data, in the plural.
    units : mapping
        The SI unit of each column that has one, such as ``"s/m"``. A column that `table` lacks is
        read too, for `from_columns` to convert.
    labels : tuple of str
        The columns that may hold names, which are then numbered.
    enough : int
        A run that chooses its own method wants this many picks from a line.
    as_recorded : bool
        The times are those of the raw traces, with no static shift. A table that the user gives
        is a fact for the processors, under the kind's name, and a further term for other methods.
    supplementary : bool
        A table that is given beside a line does not choose the method, but joins the line's own.

    Examples
    --------
    >>> macrovel.Registry().get("data", "first-arrivals").table.required()
    ['xs', 'xr', 't']
    """

    table: ClassVar[type[Picks]]
    called: ClassVar[str] = ""
    units: ClassVar[Mapping[str, str]] = {}
    labels: ClassVar[tuple[str, ...]] = ()
    enough: ClassVar[int] = 1
    as_recorded: ClassVar[bool] = False
    supplementary: ClassVar[bool] = False

    def from_columns(
        self, columns: dict[str, np.ndarray], units: Mapping[str, str], context: Context
    ) -> Picks:
        """Make the table from a file's columns, in SI units; `units` are those that it stated.

        Override it to convert columns, or to refuse values with a `RowError`.
        """
        if missing := [name for name in self.table.required() if name not in columns]:
            needed = ", ".join(self.table.required())
            raise InputError(f"the table has no column {', '.join(missing)}; picks need {needed}")
        names = [field.name for field in fields(self.table) if field.name in columns]
        return self.table(**{name: columns[name] for name in names})

    def beside(self, picks: Any, line: Line | None) -> Picks:
        """Return a table that was given to a run, with what it lacks taken from the run's line."""
        return picks

    def coverage(self, picks: Any, model: SplineModel) -> np.ndarray | None:
        """Return how many of the picks' rays pass near each point of ``model.grid``."""
        return None

    def over_flat_beds(
        self, source_x: np.ndarray, offset: np.ndarray, depth: np.ndarray, velocity: float
    ) -> Picks | None:
        """Return exact picks of level reflectors in a uniform earth, to compile kernels on."""
        return None

    def exact_picks(self, experiment: Experiment) -> Picks | None:
        """Return exact picks of a scenario's `truth`, for a study that simulates no traces."""
        return None

    def case(self) -> Case | None:
        """Return exact data of a known earth, on which the conformance kit tests methods."""
        return None


class Prior(Component):
    """Something that is known of the earth beforehand. All installed priors add up.

    Give it `read` for wells or water, `term` for knowledge of a known weight, or `roughness` for a
    penalty whose weight the data are to choose.

    Examples
    --------
    >>> from pylops import Laplacian
    >>> class Laplace(macrovel.hooks.Prior):
    ...     name = "laplace"
    ...     def roughness(self, model, options, context):
    ...         return Laplacian(model.coefficients.shape)
    >>> macrovel.testing.conformance(Laplace(), tests=["dot"])[0].passed
    True
    """

    def files(self, options: Any) -> list[Path]:
        """Return the files that the options name, which the record lists and no run overwrites."""
        return []

    def read(self, options: Any, units: str | None, context: Context) -> Constraints | None:
        """Return the wells and the water that it knows, if any."""
        return None

    def with_line(
        self, known: Constraints | None, line: ConditionedLine, options: Any, context: Context
    ) -> Constraints | None:
        """Return what `read` gave, with what the processors have found on the line."""
        return known

    def applies(self, options: Any) -> bool:
        """Whether a run with these options is to have its `term`; by default, if it has one."""
        return type(self).term is not Prior.term

    def term(self, model: Model, options: Any, context: Context) -> Objective:
        """Return minus the logarithm of the prior probability, on any of the model's blocks."""
        raise NotImplementedError

    def roughness(self, model: Model, options: Any, context: Context) -> Any:
        """Return a PyLops operator on ``model.parameters`` whose output is small, or an Objective.

        It takes the place of curvature in a tomography whose option ``regulariser`` names it.
        """
        raise InputError(f"the prior {self.name} has no roughness, so it cannot be a regulariser")


class Parametrisation(Component, ABC):
    """Other unknowns for a tomography, which the option ``parametrisation`` chooses by name.

    Examples
    --------
    >>> from pylops.signalprocessing import DCT
    >>> class Cosines(macrovel.hooks.Parametrisation):
    ...     name = "cosines"
    ...     def model(self, splines, context):
    ...         return macrovel.models.BasisModel(splines, lambda shape: DCT(shape).H)
    >>> macrovel.testing.conformance(Cosines(), tests=["dot"])[0].passed
    True
    """

    @abstractmethod
    def model(self, splines: SplineModel, context: Context) -> MappedModel:
        """Return the first model, as near to these splines as it can be."""


class Misfit(Component, ABC):
    """How far simulated traces are from recorded ones. A waveform method takes it by its name.

    Examples
    --------
    >>> class Quartic(macrovel.hooks.Misfit):
    ...     name = "quartic"
    ...     def compare(self, simulated, recorded, dt, options):
    ...         residual = simulated - recorded
    ...         return np.sum(residual**4) / 4, residual**3
    >>> macrovel.testing.conformance(Quartic(), tests=["taylor"])[0].passed
    True
    """

    @abstractmethod
    def compare(
        self, simulated: np.ndarray, recorded: np.ndarray, dt: float, options: Any
    ) -> tuple[float, np.ndarray]:
        """Return the misfit, and its derivative by `simulated`, which is the adjoint source.

        Both are ``[trace, sample]``, `dt` s apart, and weighted so that a recorded trace has about
        unit energy; a dead one is zero. The misfit is summed over traces, and zero if they agree.
        """


class Selector(Component):
    """A choice of the data. Every command that takes a line or picks applies each of them.

    Examples
    --------
    >>> class Early(macrovel.hooks.Selector):
    ...     name, summary = "early", "Keeps the picks of the first second"
    ...     def picked(self, picks, options, context):
    ...         return picks[picks.places()[1] < 1]
    >>> picks = Early().picked(macrovel.read_picks("picks.csv"), None, macrovel.hooks.Context())
    >>> bool(picks.t0.max() < 1)
    True
    """

    def files(self, options: Any) -> list[Path]:
        """Return the files that the options name, which the record lists and no run overwrites."""
        return []

    def given(self, data: Line | Picks, options: Any, context: Context) -> Any:
        """Return the chosen part of a line, or of a table that the user gave, as it is read."""
        return data

    def beside(self, picks: Picks, options: Any, context: Context) -> Picks:
        """Return the chosen part of a table that was given with a line, or with other tables."""
        return self.given(picks, options, context)

    def picked(self, picks: Picks, options: Any, context: Context) -> Picks:
        """Return a table that a picker or a processor has made, with the user's edits."""
        return picks

    def processed(self, line: ConditionedLine, options: Any, context: Context) -> ConditionedLine:
        """Return the line that the last processor has left, with the user's edits."""
        return line


class Processor(Component, ABC):
    """A step of processing. All that are not `on_request` run, the highest `priority` first.

    Examples
    --------
    >>> macrovel.Registry().get("processor", "band-pass").on_request
    False
    """

    on_request: ClassVar[bool] = False

    def applies(self, line: ConditionedLine, options: Any, context: Context) -> bool:
        """Whether the line, as the processors before have left it, needs this one."""
        return True

    @abstractmethod
    def design(self, line: ConditionedLine, options: Any, context: Context) -> ConditionedLine:
        """Return the line with what was measured on it, and with ``line.then(step)`` a `Step`."""

    def screen(self, picks: Picks, line: ConditionedLine, context: Context) -> Picks:
        """Return a table that was picked on the line, with what this processor knows of it."""
        return picks

    def under(self, model: VelocityGrid, line: ConditionedLine) -> ConditionedLine:
        """Return the line for a check of a model, with any corrections that were found with it."""
        return line

    def judged(self, line: ConditionedLine) -> ConditionedLine:
        """Return the line for an imager's check, without options that must not sway the verdict.

        Every installed processor is asked, even one that has been skipped.
        """
        return line

    def stripped(self, model: VelocityGrid, line: ConditionedLine) -> VelocityGrid:
        """Return a model of the real earth as the earth that the processed traces have seen."""
        return model

    def restored(self, model: VelocityGrid, line: ConditionedLine) -> VelocityGrid:
        """Return a model found from the processed traces, with what the processing took out."""
        return model


class Imager(Check):
    """A migration. It gives pickers their common-image gathers, and is a `Check` of each model.

    A run uses one: that which ``--imager`` names, or else that of the highest `priority`.

    Examples
    --------
    >>> "kirchhoff" in macrovel.Registry().names("imager")
    True
    """

    on_relief: ClassVar[bool] = True
    headlines: ClassVar[Mapping[str, str]] = {"flatness": "Flatness"}

    @abstractmethod
    def gathers(
        self, line: ConditionedLine, model: VelocityGrid, options: Any, context: Context
    ) -> DepthImage:
        """Migrate the line in the model, and keep its offsets apart."""

    def for_flanks(self, options: Any) -> Any:
        """Return the options with which it images the steep flanks of a body; else the same."""
        return options

    def check(
        self, line: ConditionedLine, model: VelocityGrid, options: Any, context: Context
    ) -> Evidence:
        """Return the gathers, their flatness, and their sum as the image."""
        return self.gathers(line, model, options, context).as_evidence()


class Figure(Component, ABC):
    """Panels for the reports of the `commands` ``run``, ``check`` or ``compare``.

    Examples
    --------
    >>> class Velocity(macrovel.hooks.Figure):
    ...     name, summary, commands = "velocity", "Each model that was compared", ("compare",)
    ...     def panels(self, report):
    ...         for name, model in report.models.items():
    ...             yield name, "The velocity.", model.plot().figure
    >>> models = {"Truth": macrovel.read_model("model.npz")}
    >>> report = macrovel.data.Report(command="compare", record={}, models=models)
    >>> [heading for heading, _, _ in Velocity().panels(report)]
    ['Truth']
    """

    commands: ClassVar[tuple[str, ...]] = ("run",)

    @abstractmethod
    def panels(self, report: Report) -> Iterable[tuple[str, str, Any]]:
        """Yield a heading, a caption and a figure with a ``savefig`` method for each panel."""


class Appraiser(Component, ABC):
    """Something that adds to any method's model what is known of it, such as its `std`.

    `arrays` names those that it adds. A start model loses them, since they hold only for itself.

    Examples
    --------
    >>> "depth_std" in macrovel.Registry().get("appraiser", "posterior").arrays
    True
    """

    arrays: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def appraise(
        self,
        velocity: VelocityGrid,
        inversion: Inversion,
        method: Any,
        data: Any,
        options: Any,
        context: Context,
    ) -> VelocityGrid | Appraisal:
        """Return the velocity that the method found from its data and options, with more arrays.

        Return it in an `Appraisal` to hand `measures` on to the judges.
        """


class Verdict(Component, ABC):
    """A judge of results. The worst grade of all findings is the verdict.

    With ``"check"`` among its `commands`, it also judges a model that came with no picks.

    Examples
    --------
    >>> class Shallow(macrovel.hooks.Verdict):
    ...     name = "shallow"
    ...     def findings(self, result):
    ...         if result.velocity.z[-1] < 5000:
    ...             yield "doubtful", "The model ends above the target."
    >>> list(Shallow().findings(macrovel.run("picks.csv", method="dix")))
    [('doubtful', 'The model ends above the target.')]
    """

    commands: ClassVar[tuple[str, ...]] = ("run",)

    def measure(self, result: Result) -> Mapping[str, Any]:
        """Return figures for the record; `findings` has them in ``result.appraisal.measures``."""
        return {}

    def line_findings(self, line: Line) -> Iterable[tuple[str, str]]:
        """Yield findings about the raw line. A run that fails gives them as likely causes."""
        return ()

    @abstractmethod
    def findings(self, result: Result) -> Iterable[tuple[str, str]]:
        """Yield ``"doubtful"`` or ``"unusable"`` and a sentence, for each fault that it finds."""


class Product(Component, ABC):
    """Something that is made for delivery once a model has been judged, such as the final image.

    ``run`` and ``check`` make all that are installed, the highest `priority` first; one that is
    `costly` only if there is a folder to write in. `arrays` is as for an `Appraiser`.

    Examples
    --------
    >>> class Top(macrovel.hooks.Product):
    ...     name, summary = "top", "The velocity at the top of the model"
    ...     def make(self, delivery, options, context):
    ...         model = delivery.velocity
    ...         return delivery.adding({"top": {"x": model.x, "v": model.v[:, 0]}})
    >>> model, frame = macrovel.read_model("model.npz"), macrovel.data.MapFrame()
    >>> delivery = macrovel.data.Delivery(velocity=model, frame=frame)
    >>> list(Top().make(delivery, None, macrovel.hooks.Context()).products["top"])
    ['x', 'v']
    """

    costly: ClassVar[bool] = False
    arrays: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def make(self, delivery: Delivery, options: Any, context: Context) -> Delivery:
        """Return ``delivery.adding(products)``, or the delivery itself if there is none to make."""


class Adapter(Component, ABC):
    """A bridge to the library of its `name`.

    The methods ``plot``, ``to_pandas`` and ``to_xarray`` of lines, picks, models and results call
    the adapters ``matplotlib``, ``pandas`` and ``xarray``.

    Examples
    --------
    >>> pandas = macrovel.Registry().get("adapter", "pandas")
    >>> pandas.export(macrovel.read_picks("picks.csv")).shape
    (240, 4)
    """

    @abstractmethod
    def export(self, value: Any, **settings: Any) -> Any:
        """Return the library's own form of one of macrovel's values."""

    def restore(self, cls: type, foreign: Any) -> Any:
        """Return an instance of `cls` that is made from an object of the library."""
        raise NotImplementedError


class Command(Component):
    """A command of the command line, at its top or in the `group` ``plugins``.

    Give it a method `run`, from whose signature Typer makes the command's own arguments.
    `flags` lists, with spaces between them, the shared flags that it takes: ``v0``, ``units``,
    ``threads``, ``scheduler``, ``force``, ``quiet``, ``options``, ``input``, ``model`` and
    ``constraints``. They come as keywords that `macrovel.run` takes too.

    Examples
    --------
    >>> macrovel.Registry().get("command", "reproduce").flags
    'threads force quiet'
    """

    group: ClassVar[str] = ""
    flags: ClassVar[str] = ""
    run: Callable[..., None]
