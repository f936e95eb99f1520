"""The first run on East Texas, which compiles the kernels, and a later one: docs/performance.md."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cases import REFERENCE

TEXAS = REFERENCE / "field/east-texas.sgy"


def seconds(folder):
    """By the clock, as the first run uses all the cores."""
    call = [sys.executable, "-m", "macrovel", "run", TEXAS, "--units", "feet", "--force"]
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    start = time.perf_counter()
    subprocess.run([*call, "--out", folder / "out"], env=variables, check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    if not TEXAS.exists():
        sys.exit(f"{TEXAS} is absent")
    with tempfile.TemporaryDirectory() as scratch:
        first, later = seconds(Path(scratch)), seconds(Path(scratch))
    print(f"a first run: {first:.0f} s, a later one {later:.0f} s")
