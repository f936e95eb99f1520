"""Model files of other programs: what they state is used, and what is ambiguous is refused."""

import resource
import signal
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray

import forms
from macrovel import InputError, MacrovelError, convert, read_model
from macrovel.data import VelocityGrid
from macrovel.hooks import Context, OutputOptions
from macrovel.io import FOOT, write_model

X, Z = 50.0 * np.arange(12), 20.0 * np.arange(20)
V = 1500 + 2 * Z + X[:, None] / 10
MODEL = VelocityGrid(X, Z, V)
JUDGED = replace(MODEL, arrays={"verdict": np.array("doubtful")})


def read(path, **options):
    """Return the model, which reading it has given no cause to doubt."""
    context = Context()
    model = read_model(path, context=context, **options)
    assert not context.log.doubts
    return model


def assert_is_the_model(found):
    for name in "xzv":
        np.testing.assert_allclose(getattr(found, name), getattr(MODEL, name), rtol=1e-6, atol=1e-6)


@pytest.fixture
def netcdf(tmp_path):
    """Each of `down` and `across` is a name, values and perhaps attributes."""

    def write(name="vp", v=V, attributes=None, down=("z", Z), across=("x", X), **more):
        variables = {name: ((down[0], across[0]), v.T, attributes)}
        dataset = xarray.Dataset(variables | more, {down[0]: down, across[0]: across})
        dataset.attrs["format_version"] = "2.0"
        dataset.to_netcdf(tmp_path / "m.nc", engine="scipy")
        return tmp_path / "m.nc"

    return write


@pytest.mark.parametrize(
    "form",
    [
        {"v": V / 1000, "attributes": {"units": "km.s-1"}},
        {"attributes": {"units": "m s^-1"}, "vs": (("z", "x"), V.T / 2)},
        {"name": "field", "attributes": {"long_name": "P-wave velocity"}},
        {"name": "z", "down": ("y", Z)},
        {"name": "z", "v": V[:, ::-1], "down": ("y", -Z[::-1])},
        {"v": V[:, ::-1], "down": ("depth", -Z[::-1], {"positive": "UP"})},
        {"v": V[:, ::-1], "down": ("depth", Z[::-1])},
        {"down": ("elevation", 250 - Z)},
        {"name": "data", "across": ("cdp", 101 + np.arange(12)), "cdp_x": ("cdp", X)},
        {
            "across": ("cdp", 101 + np.arange(12)),
            "cdp_x": ("cdp", 5e5 + 0.6 * X),
            "cdp_y": ("cdp", 6e6 + 0.8 * X),
        },
    ],
)
def test_netcdf_is_read_by_what_it_states(netcdf, form):
    assert_is_the_model(read(netcdf(**form)))


def test_the_highest_elevation_is_the_datum(netcdf):
    assert read(netcdf(down=("elevation", 250 - Z))).arrays["datum"] == 250


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ({"name": "vs"}, "it has vs"),
        ({"name": "rho"}, "it has rho"),
        ({"name": "v", "attributes": {"long_name": "RMS velocity"}}, "interval velocity"),
        (
            {"name": "z", "attributes": {"long_name": "S-wave velocity"}, "down": ("y", Z)},
            "P waves",
        ),
        ({"down": ("twt", Z)}, "is time"),
        ({"name": "z", "v": V[:, ::-1], "down": ("y", 100 + Z)}, "depth or elevation"),
        ({"v": V[:, ::-1], "down": ("z", -Z[::-1])}, "nowhere positive"),
        ({"across": ("cdp", 101 + np.arange(12))}, "--spacing"),
        ({"down": ("z", Z / 1000, {"units": "km"})}, "no unit is stated for x"),
        ({"v": V / 1000, "attributes": {"units": "m/s"}}, "no seismic velocity"),
        ({"v": np.where(Z == 100, np.nan, V)}, "column 1, sample 6"),
    ],
)
def test_netcdf_that_is_no_model_in_depth_is_refused(netcdf, form, cause):
    with pytest.raises(InputError, match=cause):
        read(netcdf(**form))


@pytest.mark.parametrize("blank", [np.nan, 0.0, -999.0])
def test_blanks_above_the_ground_give_the_surface(netcdf, blank):
    ground = 20.0 * (np.arange(12) % 3)
    found = read(netcdf(v=np.where(ground[:, None] > Z, blank, V)))
    np.testing.assert_array_equal(found.arrays["surface"], ground)
    np.testing.assert_allclose(found.v, MODEL(X[:, None], np.maximum(Z, ground[:, None])))


def test_a_shallow_model_is_in_metres(tmp_path):
    z = np.linspace(0, 10, 101)
    np.savez(tmp_path / "m.npz", x=X / 11, z=z, v=np.tile(np.where(z < 2, 400, 2500), (12, 1)))
    found = read(tmp_path / "m.npz")
    assert (found.x[-1], found.z[-1]) == (50, 10)


@pytest.mark.parametrize(
    ("length", "speed", "units"),
    [(1000, 1000, "kilometres"), (1000, 1, "kilometres"), (FOOT, FOOT, "feet")],
)
def test_other_units_than_si_must_be_given(tmp_path, length, speed, units):
    np.savez(tmp_path / "m.npz", x=X / length, z=Z / length, v=V / speed)
    with pytest.raises(InputError, match=f"model.units={units}"):
        read(tmp_path / "m.npz")
    assert_is_the_model(read(tmp_path / "m.npz", units=units))


def segy(path, text, step):
    forms.File(V, {"dt": step, "cdpx": X}).write(path)
    path.write_bytes(text.ljust(3200).encode() + path.read_bytes()[3200:])
    return path


@pytest.mark.parametrize(
    ("text", "step"),
    [("C 1 RMS VELOCITIES", 20_000), ("C 1 Domain: time", 20_000), ("C 1 VELOCITIES", 4000)],
)
def test_segy_that_may_be_in_time_needs_its_spacing(tmp_path, text, step):
    with pytest.raises(InputError, match=r"time.*--spacing"):
        read(segy(tmp_path / "m.sgy", text, step))
    assert_is_the_model(read(tmp_path / "m.sgy", spacing=(50, 20)))


def test_a_text_header_may_state_depth_and_feet(tmp_path):
    assert read(segy(tmp_path / "m.sgy", "C 1 FROM RMS, CONVERTED TO DEPTH", 4000)).z[1] == 4
    with pytest.raises(InputError, match="--units"):
        read(segy(tmp_path / "m.sgy", "C 1 VELOCITY IN FT/S", 20_000))
    assert read(tmp_path / "m.sgy", units="feet").z[1] == pytest.approx(20 * FOOT)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [('label1="Time"', "is time"), ("label2=CDP", "counts"), ('label="Vs"', "P waves")],
)
def test_the_labels_of_rsf_are_heeded(tmp_path, keys, cause):
    header = f'n1=20 d1=20 n2=12 d2=50 {keys} in="stdin"\n\x0c\x0c\x04'
    (tmp_path / "m.rsf").write_bytes(header.encode() + V.astype("<f4").tobytes())
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "m.rsf")


@pytest.mark.parametrize(
    ("kind", "value"), [("u1", 200), ("u2", 60_000), ("u4", 2**32 - 1), ("i8", 2**40), ("f2", 0.5)]
)
def test_netcdf_holds_arrays_of_any_type_of_number(tmp_path, kind, value):
    write_model(tmp_path / "m.nc", replace(MODEL, arrays={"facies": np.full(V.shape, value, kind)}))
    assert (read(tmp_path / "m.nc").arrays["facies"] == value).all()


@pytest.mark.parametrize("suffix", ["sgy", "su", "rsf", "bin"])
def test_the_fields_of_a_replaced_model_go_with_it(tmp_path, suffix):
    fields = dict.fromkeys(["epsilon", "delta"], np.full(V.shape, 0.1))
    write_model(out := tmp_path / f"m.{suffix}", replace(MODEL, arrays=fields))
    write_model(tmp_path / "plain.npz", MODEL)
    out.unlink()
    with pytest.raises(InputError, match=r"m-epsilon.*--force"):
        convert(tmp_path / "plain.npz", out)
    convert(tmp_path / "plain.npz", out, force=True)
    assert {path.name for path in tmp_path.iterdir()} == {out.name, "plain.npz"}


@pytest.mark.parametrize("suffix", ["npz", "nc", "sgy", "rsf", "csv"])
def test_a_model_file_carries_its_verdict(tmp_path, suffix):
    write_model(tmp_path / f"m.{suffix}", JUDGED)
    assert read(tmp_path / f"m.{suffix}").verdict == "doubtful"


@pytest.mark.parametrize("suffix", ["su", "bin"])
def test_convert_says_where_the_verdict_is_lost(command, tmp_path, suffix):
    write_model(tmp_path / "m.npz", JUDGED)
    said = command("convert", tmp_path / "m.npz", "--out", tmp_path / f"m.{suffix}")[2]
    assert "v alone, without verdict" in " ".join(said.split())


def test_tables_arrays_and_figures_carry_the_verdict():
    from macrovel_figures.drawing import draw

    assert VelocityGrid.from_pandas(JUDGED.to_pandas()).verdict == "doubtful"
    assert VelocityGrid.from_xarray(JUDGED.to_xarray()).verdict == "doubtful"
    assert draw(JUDGED, OutputOptions()).get_suptitle() == "Verdict: doubtful"


@pytest.mark.parametrize(
    "suffix", ["npz", "nc", "sgy", "su", "rsf", "bin", "csv", "par", "png", "pdf"]
)
def test_a_full_disk_gives_one_message_and_leaves_nothing(tmp_path, suffix, monkeypatch):
    model, unraisable = replace(MODEL, arrays={"cdp": np.arange(12)}), []
    write_model(tmp_path / f"first.{suffix}", model)  # so that the writer's imports are done
    monkeypatch.setattr(sys, "unraisablehook", unraisable.append)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, limits[1]))
    try:
        with pytest.raises(MacrovelError, match="cannot be written: File too large"):
            write_model(tmp_path / f"m.{suffix}", model)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert not unraisable
    assert [path.stem for path in tmp_path.iterdir()] == ["first"]
