"""VTI models in files, in the simulator, in the migration and under first arrivals."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks

import earths
import macrovel
import shales
from macrovel import InputError
from macrovel.data import Line, Shot, Surface, Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel.io import write_model
from macrovel.models import GriddedModel, VtiModel
from macrovel.testing import dot_test
from macrovel_marine.stacking import from_model
from macrovel_near_surface.layer import NearSurface
from macrovel_qc.stacking import rms_velocity
from shales import GRADIENT, V0

X, Z = np.arange(0, 2401, 20.0), np.arange(0, 1201, 20.0)


def _uniform(epsilon, delta, x=X, z=Z):
    ones = np.ones((x.size, z.size))
    return VelocityGrid(x, z, V0 * ones, arrays={"epsilon": epsilon * ones, "delta": delta * ones})


@pytest.mark.parametrize("suffix", ["npz", "nc", "csv", "sgy", "su", "rsf", "bin"])
def test_every_model_format_keeps_the_fields(tmp_path, suffix):
    model = _uniform(2e-4 * Z, 0.1 * np.sin(X / 500)[:, None], X, Z)
    model = replace(model, v=model.v + GRADIENT * Z)
    write_model(tmp_path / "a.npz", model)
    path = tmp_path / f"b.{suffix}"
    macrovel.convert(tmp_path / "a.npz", path, options={"output.byte_order": "big"})
    layout = {"shape": model.v.shape, "spacing": (20, 20)} if suffix == "bin" else {}
    found = macrovel.read_model(path, **layout)
    for name, values in model.arrays.items():
        np.testing.assert_allclose(found.arrays[name], values, atol=1e-6)
    assert (tmp_path / f"b-delta.{suffix}").exists() == (suffix in ("sgy", "su", "rsf", "bin"))


def test_files_of_fields_are_guarded(tmp_path):
    write_model(tmp_path / "a.rsf", _uniform(0.2, 0.1))
    (tmp_path / "b-delta.sgy").write_text("mine")
    with pytest.raises(InputError, match=r"b-delta\.sgy: exists already"):
        macrovel.convert(tmp_path / "a.rsf", tmp_path / "b.sgy")
    write_model(tmp_path / "a-epsilon.rsf", VelocityGrid(X[1:], Z, _uniform(0, 0).v[1:]))
    with pytest.raises(InputError, match=r"a-epsilon\.rsf: holds epsilon in the shape"):
        macrovel.read_model(tmp_path / "a.rsf")
    write_model(tmp_path / "c.npz", _uniform(20, 10))
    with pytest.raises(InputError, match=r"c\.npz: epsilon = 20 is unphysical"):
        macrovel.read_model(tmp_path / "c.npz")


def test_stacking_velocities_are_those_of_nmo(tmp_path):
    write_model(tmp_path / "a.npz", _uniform(0.2, 0.1))
    macrovel.convert(tmp_path / "a.npz", tmp_path / "b.csv", options={"output.velocity": "rms"})
    table = np.loadtxt(tmp_path / "b.csv", delimiter=",", skiprows=1)
    assert table[:, 1].max() == pytest.approx(2 * Z[-1] / V0, abs=0.004)
    np.testing.assert_allclose(table[:, 2], V0 * np.sqrt(1.2), rtol=1e-5)


def _shot(earth, receivers, depths):
    simulator = macrovel.Registry().get("simulator", "acoustic")
    shots = (Shot(200.0, 100.0, receivers, depths),)
    survey = Survey(shots=shots, dt=0.002, samples=350, frequency=15)
    return next(simulator.shots(earth, survey, simulator.options(), Context()))


def test_the_simulator_keeps_the_times_of_the_closed_form():
    angles = np.radians(np.arange(0, 91, 15))
    x, z = 900 * np.sin(angles), 900 * np.cos(angles)
    record = _shot(_uniform(0.25, 0.05, X[:66]), 200 + x, 100 + z)
    # A line source turns the wavelet's phase, but leaves the peak of its envelope in place.
    spectrum = np.fft.rfft(record, 1400)
    envelope = np.abs(np.fft.ifft(spectrum, 4 * 1400))
    expected = shales.uniform_time(x, z, V0, 0.25, 0.05)
    np.testing.assert_allclose(0.0005 * envelope.argmax(axis=1), expected, atol=0.02 / 15)


def test_the_simulator_refuses_an_unstable_medium():
    with pytest.raises(InputError, match=r"epsilon is less than delta at x = 0 m.* unstable"):
        _shot(_uniform(0.0, 0.1), np.array([500.0]), 0.0)


def test_migration_needs_the_fields_for_flat_gathers_at_the_true_depth():
    source, offset = np.meshgrid(np.arange(900, 2401, 50.0), np.arange(50, 901, 50.0))
    times = 2 * shales.uniform_time(offset[:, 0] / 2, 0 * offset[:, 0] + 600, V0, 0.3, 0.1)
    traces = earths.ricker(0.004 * np.arange(260) - times.repeat(source.shape[1])[:, None])
    line = Line.from_array(traces, source.ravel(), (source - offset).ravel(), 0.004)
    model, options = _uniform(0.3, 0.1), {"processing.steps": ""}
    right, wrong = (
        macrovel.check(line, own, v0=V0, options=options)["kirchhoff"]
        for own in (model, replace(model, arrays={}))
    )
    assert right.figures["flatness"] > wrong.figures["flatness"] + 0.2
    gathers = right.images["gathers"]
    gather = gathers.values[np.searchsorted(gathers.x, 1400)]
    energy = gather[np.abs(gather).max(axis=1) > 0.3 * np.abs(gather).max()] ** 2
    depths = energy @ (gathers.dz * np.arange(energy.shape[1])) / energy.sum(axis=1)
    np.testing.assert_allclose(depths, 600, atol=6)


def _arrivals(time, slope=0.0):
    xs, xr = (own.ravel() for own in np.meshgrid(np.arange(0, 2401, 400.0), X[::4]))
    xs, xr = xs[xs != xr], xr[xs != xr]
    heights = {"source_elevation": slope * xs, "receiver_elevation": slope * xr}
    return FirstArrivalPicks(xs=xs, xr=xr, t=time(xr - xs), **heights)


def test_first_arrivals_along_a_slope_and_their_derivatives():
    picks = _arrivals(lambda x: shales.uniform_time(x, 0.3 * x, V0, 0.25, 0.05), 0.3)
    problem = macrovel.problem("refraction", picks, start=_uniform(0.25, 0.05))
    # The mesh folds the slope back at both ends of the line, and is less exact there.
    inner = np.abs(picks.stations - 1200).max(axis=1) < 1000
    np.testing.assert_allclose(problem.forward.predicted[inner], picks.t[inner], atol=1e-3)
    model = problem.model.with_free(2)
    nmo = model.nmo.refitted(lambda x, z: V0 + GRADIENT * (z - model.surface.depth(x)))
    forward = problem.forward.at(type(model)(nmo, model.eta, model.delta, 2))
    assert dot_test(forward) < 1e-10
    for block in forward.model.blocks.values():
        direction = np.zeros(forward.shape[1])
        direction[block] = 1 + np.sin(np.arange(block.stop - block.start) / 50)
        # Times jump a little where a node changes its stencil, so the step must be tiny.
        above, below = (
            forward.at(model.with_parameters(forward.model.parameters + step * direction)).predicted
            for step in (1e-8, -1e-8)
        )
        np.testing.assert_allclose(forward @ direction, (above - below) / 2e-8, 1e-4, 1e-6)


def test_refraction_with_a_log_finds_the_vertical_velocity(tmp_path):
    picks = _arrivals(lambda x: shales.elliptical_time(x, 0.0, 0.1))
    depths = np.arange(0, 151, 5.0)
    rows = np.column_stack([0 * depths + 1200, depths, V0 + GRADIENT * depths])
    np.savetxt(tmp_path / "log.csv", rows, delimiter=",", header="x,z,v", comments="")
    options = {"anisotropy.kind": "vti", "constraints.wells": tmp_path / "log.csv"}
    model = macrovel.run(picks, options=options).velocity
    np.testing.assert_allclose(model([800, 1600], 100), V0 + GRADIENT * 100, rtol=0.025)
    assert model.medium_at(800, 100).epsilon == pytest.approx(0.1, abs=0.025)


def test_the_slope_picker_keeps_the_long_offsets_that_eta_needs():
    picks = macrovel.pick("slopes", shales.layered_line(0.2), v0=V0).picks
    offset, depth = np.abs(picks.xr - picks.xs), picks.in_uniform_earth()[1]
    assert np.mean(offset > 1.5 * depth) > 0.15
    assert np.mean(offset < depth) > 0.15


def test_info_tells_of_the_fields():
    facts = macrovel.info(_uniform(0.2, 0.1))
    assert (facts["epsilon_range"], facts["delta_range"]) == ([0.2, 0.2], [0.1, 0.1])


def test_qc_and_radon_stack_at_the_nmo_velocity():
    model, nmo = _uniform(0.2, 0.1), V0 * np.sqrt(1.2)
    line = SimpleNamespace(surface=Surface(X, 0 * X, 100.0), dt=0.004, samples=200)
    velocity, deepest = rms_velocity(model, line, 1000.0, np.array([0.2, 0.8]))
    assert velocity == pytest.approx(nmo)
    assert deepest == pytest.approx(2 * (Z[-1] - 100) / V0)
    assert from_model(line, model, 1000.0) == pytest.approx(nmo)


def test_a_model_on_another_datum_keeps_its_fields():
    model = _uniform(2e-4 * Z, 0.1)
    model = replace(model, arrays={**model.arrays, "datum": np.array(300.0)})
    line = SimpleNamespace(facts={"datum": 200.0}, line=SimpleNamespace(source_elevation=X))
    statics = macrovel.Registry().get("processor", "statics")
    layer = NearSurface.of(model, Surface(X, 200 + 0 * X, 200.0), 40.0, 100.0)
    for hung in (statics.stripped(model, line), layer.stripped(model)):
        medium = hung.medium_at(1000, 500)
        assert (medium.epsilon, medium.delta) == pytest.approx((2e-4 * 600, 0.1))


def test_the_nmo_velocity_may_lie_on_a_grid():
    fields = shales.folded()
    model = VtiModel(GriddedModel(VelocityGrid(X, Z, _uniform(0, 0).v)), fields.eta, fields.delta)
    assert model.grid.v * model.grid.medium.nmo_ratio == pytest.approx(V0)
