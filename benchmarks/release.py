"""Whole jobs beside release 0.1, which is installed from its commit: see docs/performance.md.

Usage: python benchmarks/release.py [--cpu] [--peer PYTHON] [cdr] [run] [first]

With --cpu, each side has one thread and processor time is measured, for a machine that is busy.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cases import HERE, REFERENCE

RELEASE = "f907b71"
BEDS, TEXAS = REFERENCE / "beds/line.sgy", REFERENCE / "field/east-texas.sgy"
# Either version runs this. It prints the seconds of the median round after the first, by stage.
JOB = """
import json, sys, time, warnings
source, out, method, rounds, cpu = json.loads(sys.argv[1])
if cpu:
    time.perf_counter = time.process_time
import macrovel
warnings.simplefilter("ignore")
found = []
for _ in range(1 + rounds):
    start = time.perf_counter()
    stages = macrovel.run(source, out, method=method, force=True).record["seconds"]
    found.append({"all": time.perf_counter() - start, **stages})
print(json.dumps(sorted(found[1:], key=lambda own: own["all"])[rounds // 2]))
"""


def installed_release():
    python = HERE / f"results/release-{RELEASE}/bin/python"
    if not python.with_name("macrovel").exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
        source = f"git+{HERE.parent.resolve().as_uri()}@{RELEASE}"
        pins = ["--constraint", HERE.parent / "constraints.txt"]
        subprocess.run([python, "-m", "pip", "install", "--quiet", *pins, source], check=True)
    return python


def both(given, source, out, method):
    """Return the stages' seconds of ours and of the release's, each after a round that warms."""
    variables = os.environ | ({"NUMBA_NUM_THREADS": "1"} if given.cpu else {})
    sides = []
    for name, python in (("ours", sys.executable), ("peer", given.peer or installed_release())):
        job = json.dumps([str(source), out and str(out / name), method, given.rounds, given.cpu])
        said = subprocess.check_output([python, "-P", "-c", JOB, job], env=variables)
        sides.append(json.loads(said))
    return sides


def report(job, ours, peer):
    print(f"{job}: {peer / ours:.2f} times as fast as the release ({ours:.1f} s, {peer:.1f} s)")


def cdr(given, folder):
    picks = folder / "picks.csv"
    call = [sys.executable, "-m", "macrovel", "pick", "slopes", BEDS, "--out", picks, "--quiet"]
    subprocess.run(call, check=True)
    report("cdr with its std", *(own["all"] for own in both(given, picks, None, "cdr")))


def run(given, folder):
    sides = both(given, BEDS, folder, None)
    report("a default run", *(own["all"] for own in sides))
    report("writing and the report", *(own["write"] for own in sides))
    print(*sides, sep="\n")


def first(_, folder):
    """By the clock, as the first run uses all the cores."""
    call = [sys.executable, "-m", "macrovel", "run", TEXAS, "--units", "feet", "--force"]
    variables, seconds = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}, []
    for _ in range(2):
        start = time.perf_counter()
        subprocess.run(
            [*call, "--out", folder / "o"], env=variables, check=True, capture_output=True
        )
        seconds.append(time.perf_counter() - start)
    cold, warm = seconds
    print(f"a first run: {cold:.0f} s, a later one {warm:.0f} s; the target is {3 * warm + 20:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--cpu", action="store_true")
    parser.add_argument("--peer", help="the Python of a release that is installed already")
    parser.add_argument("--rounds", type=int, default=3, help="after one that warms up")
    given = parser.parse_args()
    for part in (cdr, run, first) if BEDS.exists() else ():
        if part.__name__ in given.parts or not given.parts:
            with tempfile.TemporaryDirectory() as scratch:
                part(given, Path(scratch))
