"""Run the built-in methods over the full standard suite, and store their trials in the package.

    python benchmarks/standard.py [FOLDER]

A FOLDER keeps the trials, so that the same command goes on after an interruption.
"""

import json
import sys

import macrovel
from macrovel_commands import standard

METHODS = (
    "cdr,focusing,joint,dix,stereo,raypath,nip,layer-stripping,adjoint-slope,refraction,borehole"
)
COMMAND = "macrovel compare standard --full --threads 1 --methods {} --out standard"
# Unlike processor time, that on the clock depends on what else the machine was doing.
_LEFT_OUT = {"model": None, "warnings": [], "seconds": None, "peak_mb": None}


def main() -> None:
    design = standard.study(METHODS, "full", macrovel.Registry()) | {"include": []}
    study = macrovel.compare(design, *sys.argv[1:2], threads=1, progress=True)
    rows = []
    for row in study:
        kept = {key: float(f"{own:.4g}") if type(own) is float else own for key, own in row.items()}
        made = {"command": COMMAND.format(row["variant"]), "version": macrovel.__version__}
        rows.append(json.dumps(kept | _LEFT_OUT | made))
    standard.STORED.write_text("[\n" + ",\n".join(rows) + "\n]\n", encoding="utf-8")
    print(study.to_markdown())


if __name__ == "__main__":
    main()
