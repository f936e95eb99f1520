import os
import subprocess
import sys

KERNEL = """
from macrovel.kernels import kernel

@kernel()
def twice(x):
    return 2 * x

twice(1)
print(sum(twice.stats.cache_hits.values()))
"""


def test_kernels_are_kept_where_neither_the_package_nor_home_can_be_written(tmp_path):
    (tmp_path / "module.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()  # a file, so that not even root can write into it
    closed = str(tmp_path / "__pycache__")
    variables = os.environ | {"HOME": closed, "XDG_CACHE_HOME": closed, "TMPDIR": str(tmp_path)}
    variables.pop("NUMBA_CACHE_DIR", None)
    arguments = [sys.executable, tmp_path / "module.py"]
    assert [subprocess.check_output(arguments, env=variables) for _ in range(2)] == [b"0\n", b"1\n"]


def test_absurd_sizes_are_refused_before_the_solvers_are_imported(tmp_path):
    study = f"scenarios = ['demo']\nseeds = {list(range(2000))}\nnoise = {list(range(99))}"
    (tmp_path / "study.toml").write_text(study)
    survey = ["simulate", "demo", "--set", "survey.shot_spacing=0.02"]
    for command in (survey, ["compare", tmp_path / "study.toml"]):
        arguments = [sys.executable, "-X", "importtime", "-m", "macrovel", *command]
        arguments += ["--out", tmp_path / "out.sgy"]
        log = subprocess.run(arguments, capture_output=True, text=True, check=False).stderr
        assert "the limit is 100000" in log
        assert "pylops" not in log.split()


def test_the_light_commands_import_nothing_heavy(line_file):
    for command in (["--help"], ["plugins", "list"], ["info", line_file]):
        arguments = [sys.executable, "-X", "importtime", "-m", "macrovel", *command]
        log = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
        assert not {"numba", "scipy", "pylops", "devito", "matplotlib"} & set(log.split())
