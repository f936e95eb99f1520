"""The reference line in every form that keeps its content: the figures of docs/accuracy.md."""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import macrovel
from cases import REFERENCE
from macrovel.data import VelocityGrid

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import forms


def content(line):
    order = np.lexsort((line.receiver_x, line.source_x))
    return (
        line.dt,
        line.t_start,
        *(part.tobytes() for part in (line.midpoint[order], line.offset[order], line.read(order))),
    )


def main(folder):
    truth = macrovel.read_model(REFERENCE / "lens/truth.npz")
    clean = forms.clean(macrovel.read_line(REFERENCE / "lens/line.sgy"))
    line = macrovel.read_line(clean.write(folder / "clean"))
    model, expected = macrovel.run(line).velocity, content(line)
    reference = replace(truth, v=model(truth.x[:, None], truth.z))
    first, last = line.receiver_x.min(), line.source_x.max()
    cases = {name: (*form, 0, 1) for name, form in forms.forms(clean, folder).items()}
    cases |= {
        "mirrored": ([forms.mirrored(clean)], {}, 0, -1),
        "azimuth 63": ([forms.on_map(clean, 63)], {}, first, 1),
        "azimuth 180": ([forms.on_map(clean, 180)], {}, last, -1),
        "azimuth 290, crooked by 15 m": ([forms.on_map(clean, 290, 15)], {}, last, -1),
    }
    for name, (files, arguments, origin, sign) in cases.items():
        paths = [file.write(folder / f"{number}") for number, file in enumerate(files)]
        if content(line := macrovel.read_line(paths, **arguments)) == expected:
            print(f"{name}: the same traces, bit for bit")
        else:
            found = macrovel.run(line).velocity
            found = VelocityGrid((origin + sign * found.x)[::sign], found.z, found.v[::sign])
            print(f"{name}: the model differs by {found.error(reference):.3f} %")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
