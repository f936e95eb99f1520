"""Run the tutorials, or those that are named, and put the pictures that they save beside them.

The tests run blocks that are marked ``python`` or ``sh``. Those marked ``py`` or ``bash`` take too
long for them, and run only here. The work is kept in build/tutorials/, to be looked at.
"""

import os
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image

ROOT = Path(__file__).parents[1].absolute()
PAGES = ROOT / "docs/tutorials"
# Pictures of traces exceed this many bytes. A palette shrinks them, but would band a colour scale.
LARGE = 150_000


def run(page: Path) -> dict:
    """Return the names that the page's code has defined."""
    text, names = page.read_text("utf-8"), {"__name__": "tutorial"}
    folder = ROOT / "build/tutorials" / page.stem
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    with chdir(folder):
        for language, block in re.findall(r"```(python|py|sh|bash)\n(.*?)```", text, re.DOTALL):
            if language.startswith("py"):
                exec(block, names)
            else:
                subprocess.run(["sh", "-ec", block], check=True)
    for picture in re.findall(r"!\[.*?\]\((.*?)\)", text):
        image = Image.open(folder / picture).convert("RGB")
        large = (folder / picture).stat().st_size > LARGE
        (image.quantize() if large else image).save(PAGES / picture, optimize=True)
    return names


def draw_overview(marine: dict) -> None:
    """Draw the README's picture, from the marine tutorial's names."""
    from matplotlib.figure import Figure

    result, truth = marine["result"], marine["truth"]
    figure = Figure(figsize=(13, 3.6), layout="constrained")
    shot, model, image = figure.subplots(1, 3, width_ratios=[2, 4, 3.6])
    marine["macrovel"].read_line(ROOT / "build/tutorials/marine/sea.sgy").plot(shot)
    low, high = np.percentile(truth.v, [2, 98])
    result.velocity.plot(model, vmin=low, vmax=high)
    result.products["image"].plot(image)
    model.set(xlim=image.get_xlim(), ylim=image.get_ylim())
    error = f"{result.velocity.error(truth):.1f} % RMS error"
    titles = ("A raw shot", f"The velocity model, with {error}", "The depth image")
    for axes, title in zip((shot, model, image), titles, strict=True):
        axes.set_title("")
        axes.set_title(title, loc="left")
    figure.savefig(ROOT / "docs/overview.png", dpi=90)


if __name__ == "__main__":
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    import pylops  # noqa: F401, as beside Devito it changes matplotlib's settings

    matplotlib.rcdefaults()
    asked = sys.argv[1:] or sorted(page.stem for page in PAGES.glob("*.md"))
    found = {name: run(PAGES / f"{name}.md") for name in asked}
    if "marine" in found:
        draw_overview(found["marine"])
