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
from PIL import Image

ROOT = Path(__file__).parents[1].absolute()
PAGES = ROOT / "docs/tutorials"
# Pictures of traces exceed this many bytes. A palette shrinks them, but would band a colour scale.
LARGE = 150_000


def run(page: Path) -> None:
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


if __name__ == "__main__":
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    import pylops  # noqa: F401, as beside Devito it changes matplotlib's settings

    matplotlib.rcdefaults()
    for name in sys.argv[1:] or sorted(page.stem for page in PAGES.glob("*.md")):
        run(PAGES / f"{name}.md")
