"""What pickers and methods return."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from macrovel.data.adapted import Brief, FromArray, Labelled, Plotted, Tabular
from macrovel.data.conditioned import ConditionedLine
from macrovel.data.evidence import Appraisal, Bedding, Evidence
from macrovel.data.grid import VelocityGrid
from macrovel.data.line import MapFrame
from macrovel.data.picks import Picks
from macrovel.data.regions import Interpretation, Region
from macrovel.setting import Estimate, Setting

if TYPE_CHECKING:
    from macrovel.interfaces import Model, Objective


@dataclass(frozen=True, eq=False)
class Section(Brief, Plotted, FromArray):
    """A time section along the line.

    Attributes
    ----------
    values, x, dt
        ``values[x, t]``, with `x` in m and samples `dt` s apart from time zero.
    title, notes
        As for a `DepthImage`.
    time_zero : "floating", "datum" or "ground"
        Where times start. Those of a processed line do at its floating datum, if it has one.

    Examples
    --------
    >>> macrovel.data.Section(np.array([0.0, 25.0]), 0.004, np.zeros((2, 500))).dt
    0.004
    """

    x: np.ndarray
    dt: float
    values: np.ndarray
    _: KW_ONLY
    title: str = "time section"
    notes: Mapping[str, str] = field(default_factory=dict)
    time_zero: Literal["datum", "floating", "ground"] = "floating"


@dataclass(frozen=True, eq=False)
class Picking(Brief, Plotted):
    """Picks, and named sections, which are written beside them.

    Attributes
    ----------
    picks : Picks
    sections : dict of Section
    bedding : Bedding or None
        A picker on gathers may add that of its image, for the loop's smoothing to follow.

    Examples
    --------
    >>> macrovel.data.Picking(macrovel.read_picks("picks.csv")).sections
    {}
    """

    picks: Picks
    sections: dict[str, Section] = field(default_factory=dict)
    bedding: Bedding | None = None


@dataclass(frozen=True, eq=False)
class Reflectors(Brief, Tabular):
    """One reflector element for each pick, NaN where it has none.

    Attributes
    ----------
    x, z, dip : array
        `x` and `z` are in m. `dip` is in radians, positive where depth grows with x.

    Examples
    --------
    >>> result = macrovel.run("picks.csv", method="dix", v0=1800)
    >>> result.inversion.reflectors.z.size == len(result.picks)
    True
    """

    x: np.ndarray
    z: np.ndarray
    dip: np.ndarray


@dataclass(frozen=True, eq=False)
class Sources(Brief, Tabular):
    """The sources of passive events.

    Attributes
    ----------
    event, x, z, time : array
        The event's number, its position in m, and its origin time in its record in s. Without the
        picks' `excitation`, that time is counted from where their `t0` is.
    """

    event: np.ndarray
    x: np.ndarray
    z: np.ndarray
    time: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Iteration:
    """The state after one step of a solver.

    Attributes
    ----------
    stage : int
        The number of the grid or band, from 0.
    residual : float
        The robust RMS of the residuals, in units of the data's errors.
    roughness_weight : float
        The weight of the roughness penalty.
    objective, gradient : float or None
        The cost that the step has reached, and the maximum norm of its gradient. They compare from
        step to step only while the weight, the scale of the loss and the grid stay the same.
    velocity : VelocityGrid or None
        The model, if the method's option ``keep_models`` asks for it.

    Examples
    --------
    >>> steps = []
    >>> _ = macrovel.run("picks.csv", method="dix", callback=steps.append)
    >>> steps[-1].residual < steps[0].residual
    True
    """

    stage: int
    residual: float
    roughness_weight: float = 0.0
    objective: float | None = None
    gradient: float | None = None
    velocity: VelocityGrid | None = None


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The last grid of a tomography.

    Attributes
    ----------
    spacing_x, spacing_z, depth : float
        The distance between nodes, and how deep they reach, m.
    aspect : float
        How many times smoother across than down the roughness takes the model to be.
    start : str
        The start model, in words.
    """

    spacing_x: float
    spacing_z: float
    depth: float
    aspect: float
    start: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Inversion(Brief, Plotted):
    """A method's result. Only `model` is required; the report shows whatever else is there.

    Attributes
    ----------
    model : Model
    start : VelocityGrid or None
        The model that the method began with.
    residuals, start_residuals : array or None
        For each pick, in units of its error, in the final and the start model. NaN where the
        model cannot predict the pick.
    coverage : array or None
        How many rays pass near each point of ``model.grid``.
    reflectors : Reflectors or None
    sources : Sources or None
    picks : Picks or None
        The picks, if the method has added columns to them.
    columns : dict
        Further numbers for each pick, to be written beside it.
    other_columns : dict
        By the kind of each further table that was fitted, its residuals and other columns.
    arrays : dict
        Further arrays for the model's grid.
    misfit, prior : Objective or None
        The two parts of minus the logarithm of the posterior, at `model`. They give the result
        its `std`. Without them, the method's `problem` is posed again at its result.
    layout : Layout or None
    roughness : float or None
        The last weight of the roughness penalty.
    v0 : Estimate or None
        The surface velocity, if the method has had to estimate it. Later stages take it over.
    needs_eta : bool or None
        Whether the picks ask for anisotropy, if the method has tested that.
    regions : list of Region
        The model's layers and bodies. Later methods take them over.
    honours_constraints, honours_priors : bool
        The model holds to ``context.constraints``, and to ``context.priors``.
    history : list of Iteration
    figures : dict
        Named numbers for the report and ``run.json``.
    waveforms : dict
        Arrays that set simulated traces beside recorded ones, for the report and the judges.
    kept_start : bool
        The method has found nothing better than its start, so the result before it stands.

    Examples
    --------
    >>> result = macrovel.run("picks.csv", method="dix", v0=1800)
    >>> result.inversion.residuals.size == len(result.picks)
    True
    """

    model: Model
    start: VelocityGrid | None = None
    residuals: np.ndarray | None = None
    start_residuals: np.ndarray | None = None
    coverage: np.ndarray | None = None
    reflectors: Reflectors | None = None
    sources: Sources | None = None
    picks: Picks | None = None
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    other_columns: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    misfit: Objective | None = None
    prior: Objective | None = None
    layout: Layout | None = None
    roughness: float | None = None
    v0: Estimate | None = None
    needs_eta: bool | None = None
    regions: Sequence[Region] = ()
    honours_constraints: bool = False
    honours_priors: bool = False
    history: list[Iteration] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)
    waveforms: dict[str, np.ndarray] = field(default_factory=dict)
    kept_start: bool = False

    def pick_columns(self) -> dict[str, np.ndarray]:
        """Return what was found for each pick: its residuals, reflector element and `columns`."""
        extra = {"residual": self.residuals, "start_residual": self.start_residuals}
        if self.reflectors is not None:
            extra |= {f"reflector_{name}": part for name, part in vars(self.reflectors).items()}
        return {name: own for name, own in (extra | self.columns).items() if own is not None}


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Brief, Plotted, Tabular, Labelled):
    """The outcome of `macrovel.run` or `macrovel.demo`.

    Attributes
    ----------
    velocity : VelocityGrid
        The model, as the result folder holds it.
    inversion : Inversion
        All that the last method returned.
    picks : Picks or None
        The picks that were inverted last.
    other_picks : dict of Picks
        The tables of other kinds that the run has used, by kind.
    appraisal : Appraisal
        What the appraisers and the judges make of `velocity`.
    setting : Setting
        What was known in the end, such as the surface velocity.
    sections : dict of Section
        The pickers' stack, coherence and attribute sections.
    evidence, start_evidence : dict of Evidence
        What each check found for the final model and, if it makes images, for the start model.
    record : dict
        The content of ``run.json``. It is empty until the judges have done.
    line : ConditionedLine or None
        The line as it was processed.
    passes : tuple of VelocityGrid
        The migration loop's start and the model of each pass.
    pass_figures : tuple of dict
        For each of those that was migrated, its flatness and how it was found.
    interpretation : Interpretation
        The horizons and the bodies that were found on the image, step by step.
    frame : MapFrame
        The line's place on the map, and its CDPs.
    products : dict
        What was made with the model, by the name of its file, as in a `Delivery`. The final images
        are made only by a run that has a folder to write in.

    Examples
    --------
    >>> result = macrovel.run("picks.csv", method="dix", v0=1800)
    >>> result.record["methods"], result.velocity.std.shape == result.velocity.v.shape
    (['dix'], True)
    """

    velocity: VelocityGrid
    inversion: Inversion
    appraisal: Appraisal
    setting: Setting = field(default_factory=Setting)
    picks: Picks | None = None
    other_picks: dict[str, Picks] = field(default_factory=dict)
    sections: dict[str, Section] = field(default_factory=dict)
    evidence: dict[str, Evidence] = field(default_factory=dict)
    start_evidence: dict[str, Evidence] = field(default_factory=dict)
    record: dict[str, Any] = field(default_factory=dict)
    line: ConditionedLine | None = None
    passes: tuple[VelocityGrid, ...] = ()
    pass_figures: tuple[dict[str, Any], ...] = ()
    interpretation: Interpretation = field(default_factory=Interpretation)
    frame: MapFrame = field(default_factory=MapFrame)
    products: dict[str, Any] = field(default_factory=dict)

    def _described(self) -> str:
        record = self.record
        made = f"{record.get('name', 'a model')} by {'+'.join(record.get('methods', ['a method']))}"
        picks = "" if self.picks is None else f" from {len(self.picks)} picks"
        verdict, warnings = record.get("verdict", "not judged"), len(record.get("warnings", []))
        return f"{made}{picks}; {verdict}, {warnings} warnings; {self.velocity!r}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Report(Brief):
    """What a command hands to its figures.

    Attributes
    ----------
    command : "run", "check", "compare", "process" or, for a run that has failed, "failed"
    record : dict
        The content of the command's JSON record.
    result : Result or None
        That of ``run``.
    setting : Setting
    measures : mapping
        Those of the model's `Appraisal`.
    models : dict of VelocityGrid
        The model that was checked, or those that were compared, by name.
    truth : VelocityGrid or None
    evidence : dict of Evidence
        What each check found.
    table : list of list of str
        The headings and the rows of a comparison.
    line : ConditionedLine or None
        That of ``process``.
    products : dict
        The final images and the other products of ``run`` or ``check``.
    frame : MapFrame
        The line's place on the map, and its CDPs.

    Examples
    --------
    >>> models = {"model": macrovel.read_model("model.npz")}
    >>> list(macrovel.data.Report(command="check", record={}, models=models).models)
    ['model']
    """

    command: str
    record: dict[str, Any]
    result: Result | None = None
    setting: Setting = field(default_factory=Setting)
    measures: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    models: dict[str, VelocityGrid] = field(default_factory=dict)
    truth: VelocityGrid | None = None
    evidence: dict[str, Evidence] = field(default_factory=dict)
    table: list[list[str]] = field(default_factory=list)
    products: dict[str, Any] = field(default_factory=dict)
    frame: MapFrame = field(default_factory=MapFrame)
    line: ConditionedLine | None = None
