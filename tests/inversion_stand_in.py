"""Stands in for the viewer's run. It waits for the file ``order``, and does as that says."""

import json
import runpy
import sys
import time
from pathlib import Path
from unittest import mock

if __name__ == "__main__":
    folder, _, out = map(Path, sys.argv[1:])
    print('macrovel-progress ["Standing in", 1, 2]', flush=True)
    out.mkdir(exist_ok=True)
    while not (order := folder.with_name("order")).exists():
        time.sleep(0.02)
    if order.read_text() == "fail":
        sys.exit("the solver has <b>diverged</b>")
    # Otherwise the real run follows, and ends as an unusable one does on the command line.
    with mock.patch("macrovel_report.page.write_page"):
        runpy.run_module("macrovel_viewer.rerun", run_name="__main__")
    record = json.loads((out / "run.json").read_text())
    (out / "run.json").write_text(json.dumps(record | {"verdict": "unusable"}))
    sys.exit(3)
