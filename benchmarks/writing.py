"""The time to write a run's results and report, beside that of an earlier release.

    python benchmarks/writing.py OTHER_PYTHON [LINE]

OTHER_PYTHON is the interpreter of an environment that has the release. Both make a default run.
"""

import subprocess
import sys
import tempfile

from cases import REFERENCE

# Both versions write within `ResultFolder.writing`, which is timed by both clocks.
RUN = """
import contextlib, sys, time, warnings, macrovel
folder = sys.modules[macrovel.run.__module__.rpartition(".")[0] + ".outputs"].ResultFolder

@contextlib.contextmanager
def timed(self, record, writing=folder.writing):
    wall, processor = time.perf_counter(), time.process_time()
    with writing(self, record) as staging:
        yield staging
    print(time.perf_counter() - wall, time.process_time() - processor)

folder.writing = timed
warnings.simplefilter("ignore")
macrovel.run(sys.argv[1], sys.argv[2])
print(open(sys.argv[2] + "/report.html", encoding="utf-8").read().count("<img"))
"""


def measure(python, line):
    with tempfile.TemporaryDirectory() as out:
        words = subprocess.check_output([python, "-c", RUN, line, out], text=True).split()
    return [float(word) for word in words]


if __name__ == "__main__":
    line = sys.argv[2] if len(sys.argv) > 2 else str(REFERENCE / "beds/line.sgy")
    other, ours = measure(sys.argv[1], line), measure(sys.executable, line)
    for name, (wall, processor, panels) in (("release", other), ("this", ours)):
        print(f"{name:8} {wall:5.2f} s, {processor:5.2f} s of processor time, {panels:.0f} panels")
    print(f"faster by {other[0] / ours[0]:.2f}, and by {other[1] / ours[1]:.2f} in processor time")
