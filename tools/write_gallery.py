"""Copy the pages and figures of ``macrovel reproduce all --out FOLDER`` into docs/gallery/."""

import shutil
import sys
from pathlib import Path

from PIL import Image

from macrovel_gallery.catalogue import EXPERIMENTS

PAGES = Path(__file__).parents[1] / "docs/gallery"

if __name__ == "__main__":
    PAGES.mkdir(exist_ok=True)
    for name in EXPERIMENTS:
        shutil.copyfile(Path(sys.argv[1], f"{name}.md"), PAGES / f"{name}.md")
        figure = Image.open(Path(sys.argv[1], f"{name}.png")).convert("RGB")
        figure.quantize(dither=Image.Dither.NONE).save(PAGES / f"{name}.png", optimize=True)
