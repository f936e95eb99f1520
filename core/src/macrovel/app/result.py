"""What a run returns, and its files."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.app.outputs import ResultFolder
from macrovel.data import Evidence, Inversion, MapFrame, Picks, Section, VelocityGrid
from macrovel.io import write_model, write_picks, write_section
from macrovel.io.picks import write_table
from macrovel.io.segy_output import write_image

FILES = ("velocity.npz", "velocity.sgy", "report.html")


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of `macrovel.run` or `macrovel.demo`.

    Attributes
    ----------
    velocity : VelocityGrid
        The model, as ``velocity.npz`` holds it.
    inversion : Inversion
        All that the last method returned.
    picks : Picks or None
        The picks that were inverted last.
    sections : dict of Section
        The pickers' stack, coherence and attribute sections.
    evidence, start_evidence : dict of Evidence
        What each check found for the final model and, if it makes images, for the start model.
    record : dict
        The content of ``run.json``.
    """

    velocity: VelocityGrid
    inversion: Inversion
    picks: Picks | None = None
    sections: dict[str, Section] = field(default_factory=dict)
    evidence: dict[str, Evidence] = field(default_factory=dict)
    start_evidence: dict[str, Evidence] = field(default_factory=dict)
    record: dict[str, Any] = field(default_factory=dict)


def write_result(result: Result, folder: ResultFolder, staging: Path, frame: MapFrame) -> None:
    """Write the model, picks and sections into a result folder's staging folder."""
    write_model(staging / "velocity.npz", result.velocity)
    write_model(staging / "velocity.sgy", _for_segy(result.velocity), frame=frame)
    for name, section in result.sections.items():
        write_section(staging / folder.free_name(f"{name}.sgy"), section, frame=frame)
    write_images(result.evidence, folder, staging, frame)
    if result.inversion.sources is not None:
        write_table(staging / folder.free_name("sources.csv"), vars(result.inversion.sources))
    if result.picks is not None:
        inversion = result.inversion
        extra = {"residual": inversion.residuals, "start_residual": inversion.start_residuals}
        if inversion.reflectors is not None:
            extra |= {f"reflector_{k}": v for k, v in vars(inversion.reflectors).items()}
        extra |= inversion.columns
        columns = {name: values for name, values in extra.items() if values is not None}
        write_picks(staging / folder.free_name("picks.csv"), result.picks, columns)


def write_images(
    evidence: dict[str, Evidence], folder: ResultFolder, staging: Path, frame: MapFrame
) -> None:
    """Write the checks' images as SEG-Y."""
    for check, found in evidence.items():
        for name, image in found.images.items():
            taken = (staging / f"{name}.sgy").exists()
            write_image(
                staging / folder.free_name(f"{check}-" * taken + f"{name}.sgy"), image, frame
            )


def _for_segy(grid: VelocityGrid) -> VelocityGrid:
    """SEG-Y needs depths from zero, in equal steps of whole millimetres up to 32.767 m."""
    step = min(round(grid.spacing[1], 3), 25.0)
    z = step * np.arange(int(grid.z[-1] / step + 1e-6) + 1)
    return VelocityGrid(grid.x, z, grid(grid.x[:, None], z))
