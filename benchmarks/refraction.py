"""Refraction tomography beside pyGIMLi: left-out picks, processor time and memory.

    python benchmarks/refraction.py --peer PYTHON [NAME ...]

PYTHON is an interpreter that has pyGIMLi. Both programs get the same .sgt file, in which every
fifth pick, from the third, is marked invalid. The work is timed alone, and the process as a whole.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from macrovel.io import read_line, read_picks, write_picks

FIELD = Path(os.environ.get("MACROVEL_DATA", "../shared/data")) / "field"
# The picks, their line, their error in s, and the area of pyGIMLi's largest cell in square metres.
SETS = {
    "koenigsee": ("koenigsee.sgt", None, 0.0005, 5),
    "seg2": ("seg2/picks.sgt", None, 0.001, 15),
    "eubabrunn": ("eubabrunn-picks.csv", "eubabrunn.sgy", 0.002, 60),
}
OURS = """
import sys, time, numpy, macrovel.pipeline.workflow, macrovel_refraction.inversion
registry, start = macrovel.Registry(), time.process_time()
times = macrovel.run(sys.argv[1], registry=registry).inversion.columns["t_model"]
numpy.savez(sys.argv[2], times=times, work=time.process_time() - start)
"""
PEER = """
import sys, time, numpy, pygimli
from pygimli.physics import TravelTimeManager, traveltime
def load():
    data = traveltime.DataContainerTT()
    data.load(sys.argv[1], True, False)
    return data
kept, whole = load(), load()
kept.remove(numpy.arange(kept.size()) % 5 == 2)  # loading has made every pick valid again
assert kept.size() < 0.81 * whole.size()
start = time.process_time()
manager = TravelTimeManager(kept)
manager.invert(secNodes=3, zWeight=0.2, vTop=500, vBottom=5000, paraMaxCellSize=float(sys.argv[3]))
work = time.process_time() - start
times = TravelTimeManager().simulate(
    mesh=manager.paraDomain, scheme=whole, vel=manager.model, secNodes=3, returnArray=True
)
numpy.savez(sys.argv[2], times=numpy.array(times), work=work)
"""


def measure(python: str, program: str, table: Path, cell: float) -> tuple[np.ndarray, list[float]]:
    """Return a program's times for all picks, then its two processor times in s and its MB."""
    out = table.with_suffix(".npz")
    command = [python, "-c", program, str(table), str(out), str(cell)]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise SystemExit(f"{python} failed on {table.stem}")
    with np.load(out) as found:
        spent = [float(found["work"]), usage.ru_utime + usage.ru_stime]
        return found["times"], [*spent, usage.ru_maxrss / 1024]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(SETS))
    parser.add_argument("--peer")
    arguments = parser.parse_args()
    programs = {"macrovel": (sys.executable, OURS), "pyGIMLi": (arguments.peer, PEER)}
    print("picks      program   fitted, ms  left out, ms  work, s  process, s  memory, MB")
    for name in arguments.names:
        file, line, error, cell = SETS[name]
        picks = read_picks(FIELD / file)
        if line is not None:
            # pyGIMLi needs one place for each station, which a crooked line's traces do not give.
            picks = picks.on_line(read_line(FIELD / line))
            ground = picks.ground()
            x = np.sort(picks.stations, axis=None)
            groups = np.split(x, np.flatnonzero(np.diff(x) > picks.spacing / 4) + 1)
            station = np.searchsorted([group[-1] for group in groups], picks.stations.T)
            xs, xr = np.array([group.mean() for group in groups])[station]
            heights = ground.datum - ground.depth([xs, xr])
            picks = replace(
                picks, xs=xs, xr=xr, source_elevation=heights[0], receiver_elevation=heights[1]
            )
        left_out, seconds = np.arange(len(picks)) % 5 == 2, []
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder, f"{name}.sgt")
            write_picks(table, replace(picks, sigma_t=error, weight=1.0 * ~left_out))
            for program, (python, code) in programs.items():
                if python is None:
                    continue
                times, (work, whole, memory) = measure(python, code, table, cell)
                misses = 1000 * (times - picks.t)
                fitted, left = (np.sqrt(np.mean(misses[k] ** 2)) for k in (~left_out, left_out))
                row = f"{fitted:10.2f} {left:13.2f} {work:8.1f} {whole:11.1f} {memory:11.0f}"
                print(f"{name:10} {program:9} {row}", flush=True)
                seconds.append((work, whole))
        if len(seconds) == 2:
            work, whole = np.divide(seconds[1], seconds[0])
            print(f"{name:10} macrovel is {work:.1f} times as fast, or {whole:.1f} with imports")


if __name__ == "__main__":
    main()
