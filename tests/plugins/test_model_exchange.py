"""Models from other programs, and ours as colleagues get them."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import segyio

import earths
import forms
import macrovel
from macrovel import InputError, convert, read_model
from macrovel.data import MapFrame, VelocityGrid
from macrovel.hooks import Context, OutputOptions
from macrovel.io import write_model

X, Z = -7 + 3.125 * np.arange(21), 10 / 3 * np.arange(31)
V0, K = 1500.0 + 10 * np.arange(21)[:, None], 6.0
PLAIN = VelocityGrid(X, Z, V0 + K * Z)
FRAME = MapFrame((512345.678, 6123456.789), (0.6, -0.8), 123.456, 1850.5, ((0, 900), (25, 884)))
PLACED = replace(PLAIN, arrays=FRAME.arrays(X, {"surface": X / 8 + 1}))


def quietly(path, **options):
    return read_model(path, context=Context(), **options)


@pytest.mark.parametrize("suffix", ["npz", "sgy", "nc", "csv"])
def test_a_model_comes_back_with_its_place_exactly(tmp_path, suffix):
    write_model(tmp_path / "a.npz", PLACED)
    convert(tmp_path / "a.npz", tmp_path / f"b.{suffix}")
    convert(tmp_path / f"b.{suffix}", tmp_path / "c.sgy")
    for path in (tmp_path / f"b.{suffix}", tmp_path / "c.sgy"):
        found = read_model(path)
        assert macrovel.info(path)["kind"] == "model"
        assert (found.x.tolist(), found.z.tolist()) == (X.tolist(), Z.tolist())
        assert set(found.arrays) == set(PLACED.arrays)
        for name, values in PLACED.arrays.items():
            tolerance = 1e-4 if name == "surface" else 2e-9
            np.testing.assert_allclose(found.arrays[name], values, rtol=0, atol=tolerance)


def test_other_programs_find_the_place_in_the_usual_words(tmp_path):
    write_model(tmp_path / "m.sgy", PLACED)
    with segyio.open(tmp_path / "m.sgy", ignore_geometry=True) as file:
        words, text = file.header[0], bytes(file.text[0]).decode()
    assert (words[21], words[93]) == (904, 1850)
    assert words[53] / -words[69] == 123.456
    assert words[41] / -words[69] == pytest.approx(123.331)
    assert words[185] / -words[71] == pytest.approx(6123462.389, abs=0.006)
    assert "DATUM, M: 123.456" in text


@pytest.mark.parametrize(("order", "endian"), [("big", "big"), ("little", "little")])
def test_su_has_positions_in_either_byte_order(tmp_path, order, endian):
    write_model(tmp_path / "a.npz", PLACED)
    convert(tmp_path / "a.npz", tmp_path / "m.su", options={"output.byte_order": order})
    with segyio.su.open(tmp_path / "m.su", endian=endian, ignore_geometry=True) as file:
        assert file.header[0][73] == 51234148
        np.testing.assert_allclose(file.trace[3], PLAIN.v[3], rtol=1e-6)
    found = read_model(tmp_path / "m.su")
    np.testing.assert_allclose(found.x, X)
    assert found.arrays["datum"] == 123.456


def test_rms_and_interval_velocities_agree_with_the_closed_form(tmp_path):
    write_model(tmp_path / "a.npz", PLAIN)
    for kind in ("rms", "interval"):
        convert(tmp_path / "a.npz", tmp_path / f"{kind}.sgy", options={"output.velocity": kind})
        with segyio.open(tmp_path / f"{kind}.sgy", ignore_geometry=True) as file:
            t, v = file.samples[1:] / 1000, file.trace.raw[:][:, 1:]
        exact = V0 * (np.sqrt(np.expm1(K * t) / (K * t)) if kind == "rms" else np.exp(K * t / 2))
        inside = V0 * np.exp(K * t / 2) < PLAIN.v[:, -1:]
        assert inside.mean() > 0.8
        np.testing.assert_allclose(v[inside], exact[inside], rtol=1e-6)
        with pytest.raises(InputError, match="two-way time"):
            read_model(tmp_path / f"{kind}.sgy")


def test_times_start_at_the_datum_or_the_ground():
    from macrovel_reading.times import in_time

    arrays = {"surface": np.full(21, 40.0), "replacement_velocity": np.array(2000.0)}
    grid = replace(PLAIN, arrays=arrays)
    times = in_time(grid, OutputOptions(velocity="interval", time_step=0.01))
    np.testing.assert_allclose(times.v[0, [3, 5]], [2000, 1740 * np.exp(0.03)])
    assert in_time(grid, OutputOptions(time_zero="ground")).v[0, 0] == pytest.approx(1740)


def test_stacking_velocities_are_sunmo_s_parameters(tmp_path):
    write_model(tmp_path / "v.par", replace(PLAIN, arrays={"cdp": 900 - 2 * np.arange(21)}))
    pairs = [row.split("=") for row in (tmp_path / "v.par").read_text().split()]
    assert [key for key, _ in pairs] == ["cdp", *["tnmo", "vnmo"] * 21]
    cdp, t, v = (np.array(values.split(","), float) for _, values in pairs[:3])
    assert cdp[0] == 860
    np.testing.assert_allclose(v[1:30], 1700 * np.sqrt(np.expm1(K * t)[1:30] / (K * t[1:30])), 1e-4)


def test_a_figure_has_elevations_and_the_colours_asked_for(command, tmp_path):
    from macrovel_figures.drawing import draw

    axes = draw(PLACED, OutputOptions(colour_range=(1000, 3000))).axes[0]
    label = axes.yaxis.get_major_formatter()
    assert [label(z) for z in axes.get_ylim()] == ["23.456", "123.456"]
    assert axes.images[0].get_clim() == (1000, 3000)
    write_model(tmp_path / "a.npz", PLACED)
    flags = ("--out", tmp_path / "m.pdf", "--colour-range", "1000,3000")
    assert command("convert", tmp_path / "a.npz", *flags)[0] == 0
    assert (tmp_path / "m.pdf").read_bytes().startswith(b"%PDF")


def test_a_run_hands_on_its_place(tmp_path):
    file = forms.on_map(forms.clean(earths.plane_line()), 60)
    cdp = 100 + np.round(earths.plane_line().midpoint / 12.5)
    line = file.but(cmp=cdp, gelev=310, selev=310, gdel=300, sdel=300).write(tmp_path / "l.sgy")
    options = {"output.export": ["rms:rms.sgy", "model.nc"]}
    with warnings.catch_warnings(action="ignore"):
        result = macrovel.run(line, tmp_path / "out", method="dix", options=options)
    grid = read_model(tmp_path / "out/model.nc")
    assert grid.arrays["datum"] == result.velocity.arrays["datum"] == 300
    first = earths.plane_line().receiver_x.min(), earths.plane_line().source_x.min()
    np.testing.assert_allclose(grid.arrays["cdp"], 100 + (grid.x + min(first)) / 12.5, atol=1)
    for path in (tmp_path / "out").glob("*.sgy"):
        with segyio.open(path, ignore_geometry=True) as own:
            words = own.header[0]
            assert words[53] / -words[69] == 300
            assert words[93] == round(float(grid.arrays["replacement_velocity"]))
            assert words[185] / -words[71] > 6e6
    with pytest.raises(InputError, match="suffix|must end"):  # noqa: RUF043
        macrovel.run(line, tmp_path / "other", options={"output.export": "model.doc"})


def rsf(folder, keys, v):
    header = f'n1={v.shape[1]} n2={len(v)} {keys} in="stdin"\n'.encode()
    (folder / "m.rsf").write_bytes(header + b"\x0c\x0c\x04" + v.astype("<f4").tobytes())
    return folder / "m.rsf"


@pytest.mark.parametrize(
    ("keys", "v", "given"),
    [
        ('d1=10 d2=25 unit="ft/sec"', PLAIN.v / 0.3048, {"units": "metres"}),
        (f"d1={10 / 0.3048} d2={25 / 0.3048} unit1=ft", PLAIN.v / 0.3048, {"units": "feet"}),
        (f"d1={10 / 0.3048} d2={25 / 0.3048}", PLAIN.v / 0.3048, {"units": "feet"}),
        ('d1=10 d2=25 unit1=m unit2=m unit="m/s"', PLAIN.v, {"units": "feet"}),
        ('d1=.01 d2=.025 unit1=km unit2=km unit="s/km"', 1000 / PLAIN.v, {}),
        ('d1=10 d2=25 label="Slowness (us/ft)"', 304800 / PLAIN.v, {"units": "metres"}),
        ('d1=.025 d2=.01 label1="X (km)" label2="Depth (km)"', PLAIN.v.T, {}),
        ("d1=4 d2=4 unit1=s unit2=km", PLAIN.v, {"spacing": (25, 10)}),
        ("d1=1 d2=-1 o2=20", PLAIN.v[::-1], {"spacing": (25, 10)}),
    ],
)
def test_units_and_labels_of_rsf(tmp_path, keys, v, given):
    found = quietly(rsf(tmp_path, keys, v), **given)
    np.testing.assert_allclose(found.v, PLAIN.v, rtol=1e-6)
    assert found.spacing == pytest.approx((25, 10))


def test_a_model_of_soil_is_in_metres(tmp_path):
    np.savez(tmp_path / "m.npz", x=X, z=Z / 20, v=PLAIN.v / 4)
    assert quietly(tmp_path / "m.npz").z[-1] == pytest.approx(5)


def test_stale_su_axes_and_a_long_depth_step(tmp_path):
    x = 12345 + 25 * np.arange(21)
    words = {"dt": 40_000, "sx": 100 * x, "cdpx": 1154880000 + x, "scalco": -100}
    for file in (forms.File(PLAIN.v, words, su=True), forms.File(PLAIN.v, words | {"cdpx": 0})):
        found = quietly(file.write(tmp_path / "m"))
        assert (found.x[0], *found.spacing) == (12345, 25, 40)
        assert macrovel.info(tmp_path / "m")["kind"] == "model"


def test_a_number_too_large_for_its_header_word_is_refused(tmp_path):
    with pytest.raises(macrovel.InputError, match="does not fit header byte 21"):
        write_model(tmp_path / "m.sgy", replace(PLAIN, arrays={"cdp": 2**31 + np.arange(21)}))
    assert not list(tmp_path.iterdir())
