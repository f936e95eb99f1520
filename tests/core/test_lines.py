import gzip
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as some

import earths
import forms
from macrovel import InputError, info, read_line
from macrovel.hooks import Context


@pytest.fixture(scope="module")
def clean():
    return forms.clean(earths.plane_line())


def in_order(line):
    order = np.lexsort((line.receiver_x.round(), line.source_x.round()))
    first = round(-line.t_start / line.dt)
    return line.source_x[order], line.receiver_x[order], line.read(order)[:, first : first + 420]


def test_every_form_reads_as_the_clean_file(clean, tmp_path):
    source, receiver, values = in_order(read_line(clean.write(tmp_path / "clean")))
    np.testing.assert_array_equal(np.sort(values, axis=None), np.sort(clean.values, axis=None))
    for name, (files, arguments) in forms.forms(clean, tmp_path).items():
        paths = [file.write(tmp_path / f"{number}.dat") for number, file in enumerate(files)]
        line = read_line(paths, context=Context(), **arguments)
        found = in_order(line)
        assert line.dt == 0.004, name
        np.testing.assert_allclose(found[:2], [source, receiver], atol=0.01, err_msg=name)
        bias = 32768 * (files[0].code in (10, 11, 12, 15))
        np.testing.assert_array_equal(found[2] - bias, values, err_msg=name)


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("IBM called IEEE", "read as IBM"),
        ("no binary interval", "no usable interval"),
        ("wrong binary count", "claims 900 samples"),
        ("wrong trace count", "claim 1500 samples"),
        ("ragged", "from 420 to 421 samples"),
        ("negative delay", "start at -0.1 s"),
        ("scalar wrong", "coordinate scalar (100) is wrong"),
        ("midpoint and offset", "placed by the midpoint"),
        ("auxiliary", "40 traces are marked"),
        ("dead", "40 traces are dead"),
        ("not finite", "40 traces have non-finite"),
        ("duplicates", "40 traces are duplicates"),
        ("unplaced", "40 traces are left out"),
        ("cut off", "cut off"),
    ],
)
def test_what_was_assumed_is_said(clean, tmp_path, form, said):
    ((file,), arguments), context = forms.forms(clean, tmp_path)[form], Context()
    read_line(file.write(tmp_path / "line"), context=context, **arguments)
    assert said in " ".join(context.warnings + context.assumptions)


@pytest.mark.parametrize(
    ("form", "flag"),
    [
        ("two intervals", "--dt"),
        ("CMP numbers", "--cmp-spacing"),
        ("other bytes", "--header"),
        ("side table", "--geometry"),
        ("cut off", "--whole-traces"),
        ("no format code", "input.sample_format"),
    ],
)
def test_an_ambiguous_file_names_its_flag_and_is_still_described(clean, tmp_path, form, flag):
    path = forms.forms(clean, tmp_path)[form][0][0].write(tmp_path / "line")
    with pytest.raises(InputError, match=flag):
        read_line(path)
    if form not in ("cut off", "no format code"):
        assert info(path)["max_offset"] is None


def test_floats_that_may_be_ieee_are_refused_until_their_format_is_given(clean, tmp_path):
    path = replace(clean, binary={3225: ("H", 1)}).write(tmp_path / "line")
    with pytest.raises(InputError, match=r"input\.sample_format=ieee"):
        read_line(path)
    assert (read_line(path, sample_format="ieee").read(np.arange(9)) == clean.values[:9]).all()


def test_a_count_that_joins_two_traces_into_one_is_not_believed(clean, tmp_path):
    facts = info(replace(clean[:100], binary={3221: ("H", 2 * 420 + 60)}).write(tmp_path / "line"))
    assert (facts["traces"], facts["samples"]) == (100, 420)


def test_clipped_traces_are_counted_and_kept(clean, tmp_path):
    values = clean.values.copy()
    values[:30] = np.clip(values[:30], -2000, 2000)
    facts = info(replace(clean, values=values).write(tmp_path / "line"))
    assert "30 traces are clipped" in " ".join(facts["assumptions"])


def test_refusals(clean, tmp_path):
    words, rows = clean.words, np.arange(len(clean.values))
    cases = {
        "3-D survey": clean.but(gy=10_000 * (rows % 3), offset=0),
        "not a 2-D line": clean.but(
            sy=100_000 * (words["shot"] % 3), gy=100_000 * (words["shot"] % 3)
        ),
        "angles": clean.but(counit=2, offset=0),
        "--coordinate-scalar -100": clean.but(offset=words["offset"] / 0.3048),
        "do not suit": clean.but(offset=0, scalco=1),
        "no trace is of use": replace(clean, values=0 * clean.values),
    }
    for cause, file in cases.items():
        with pytest.raises(InputError, match=cause):
            read_line(file.write(tmp_path / "line"))
    (tmp_path / "packed").write_bytes(gzip.compress(clean.write(tmp_path / "line").read_bytes(), 1))
    with pytest.raises(InputError, match="gzip"):
        read_line(tmp_path / "packed")


@given(some.floats(0, 360))
def test_any_azimuth_keeps_offsets_and_counts_from_the_west(clean, tmp_path_factory, azimuth):
    file = forms.on_map(clean[::7], azimuth)
    line = read_line(file.write(tmp_path_factory.getbasetemp() / "turned"))
    np.testing.assert_allclose(np.abs(line.offset), np.abs(file.words["offset"]), atol=0.02)
    east, north = line.frame.to_map(line.source_x)
    np.testing.assert_allclose(
        [east, north], [file.words["sx"] / 100, file.words["sy"] / 100], atol=0.03
    )
    assert line.frame.direction[0] > -1e-4


@given(
    some.sampled_from([1, *forms.TYPES, 7, 15]),
    some.sampled_from("<>"),
    some.integers(1, 9),
    some.integers(1, 1100),
    some.integers(0, 2),
)
def test_any_layout_is_found(tmp_path_factory, code, order, traces, samples, extended):
    values = np.random.default_rng(samples).integers(0, 127, (traces, samples))
    file = forms.File(values, {"dt": 2000}, code, order, extended=extended)
    facts = info(file.write(tmp_path_factory.getbasetemp() / "layout"))
    assert (facts["traces"], facts["samples"], facts["dt"]) == (traces, samples, 0.002)
    assert facts["rms"] == pytest.approx(np.sqrt(np.mean(values**2.0)))


@pytest.mark.slow
@given(some.integers(0, 2**32))
def test_damage_is_read_or_refused_and_never_a_crash(clean, tmp_path_factory, seed):
    random, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "damaged"
    whole = np.frombuffer(clean[:60].write(path).read_bytes(), np.uint8)
    for _ in range(10):
        content = whole[: random.choice([whole.size, random.integers(1, whole.size)])].copy()
        places = random.integers(3200, 3840, 30) % content.size
        content[places] = random.integers(0, 256, places.size)
        content.tofile(path)
        with warnings.catch_warnings(action="error"):
            try:
                line = read_line(path, context=Context())
            except InputError as error:
                said = str(error)
            else:
                said = line.name
                assert np.isfinite(line.read(np.arange(len(line)))).all()
        assert "damaged" in said


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *[
            (name, {"traces": 414, "samples": 75, "rms": pytest.approx(2160.36, abs=0.01)})
            for name in ("f3.sgy", "f3-lsb.sgy", *(f"Format{n}msb.sgy" for n in (1, 2, 5, 6, 7)))
        ],
        ("small.su", {"dt": None, "traces": 25}),
        ("small-lsb.su", {"dt": None, "traces": 25}),
        ("delay-scalar.sgy", {"t_start": 1.0}),
        ("1.sgy_first_trace", {"t_start": -0.1}),
        ("stanzas-unknown-count.sgy", {"traces": 6}),
        ("../field/viking-graben-4-shots.sgy", {"traces": 480, "samples": 600, "shots": 4}),
    ],
)
def test_reference_files(name, expected):
    facts = info(earths.reference(f"segy/{name}"))
    assert {key: facts[key] for key in expected} == expected


@pytest.mark.parametrize("name", ["00001034.sgy_first_trace", "1.sgy_first_trace"])
def test_reference_samples(name):
    samples = np.load(earths.reference(f"segy/{name}.npy")).astype(float)
    assert info(earths.reference(f"segy/{name}"))["rms"] == pytest.approx(
        np.sqrt(np.mean(samples**2)), abs=0, rel=1e-6
    )
