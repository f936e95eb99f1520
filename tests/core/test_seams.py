"""Priors add up, a parametrisation is chosen by name, and any Model offers the same protocol."""

from dataclasses import replace

import numpy as np
import pytest
from pylops import FunctionOperator
from scipy import sparse

import earths
import macrovel
import unruly
from macrovel import InputError
from macrovel.data import Constraints
from macrovel.hooks import Context, Parametrisation, Prior, hookimpl
from macrovel.interfaces import Model
from macrovel.models import ExtendedModel, GriddedModel, MappedModel, VtiSplines
from macrovel.models.vti import field_on
from macrovel.solvers import Penalty, TotalVariation, known_velocities
from macrovel.testing import dot_test, taylor_slope

PICKS = earths.gradient_picks()[0]
DEEP = {"focusing.depth": 4000}


class Plugin:
    def __init__(self, *components):
        self.components = components

    @hookimpl
    def macrovel_priors(self):
        return [own for own in self.components if isinstance(own, Prior)]

    @hookimpl
    def macrovel_parametrisations(self):
        return [own for own in self.components if isinstance(own, Parametrisation)]


class OurWell(Prior):
    name = "our-well"

    def read(self, options, units, context):
        return Constraints(wells=np.array([[1000.0, 3600.0, 3500.0, 1.0]]))


class Point(Prior):
    """It has no matrix, as a user's PyLops operator may not."""

    name = "point"

    def term(self, model, options, context):
        row = model.sampling(2000.0, 3600.0)
        return Penalty(model, FunctionOperator(row.dot, row.T.dot, *row.shape), 3700.0)


def test_wells_of_a_file_and_of_a_plugin_and_a_term_add_up(tmp_path):
    (tmp_path / "well.csv").write_text("x,z,v,sigma_v\n3000,3600,3900,1\n")
    options = DEEP | {"constraints.wells": tmp_path / "well.csv"}
    registry = macrovel.Registry(Plugin(OurWell(), Point()))
    result = macrovel.run(PICKS, v0=earths.V0, options=options, registry=registry)
    assert result.velocity([1000, 2000, 3000], 3600) == pytest.approx([3500, 3700, 3900], abs=5)
    assert result.velocity.std[np.argmin(abs(result.velocity.x - 2000))].min() < 20


def test_a_method_that_ignores_a_prior_says_so():
    with pytest.warns(UserWarning, match="idles takes no account of the prior point"):
        macrovel.run(
            PICKS,
            method="idles",
            start=earths.gradient_truth(),
            registry=macrovel.Registry(unruly, Plugin(Point())),
        )


def test_two_sea_floors_are_refused():
    class Sea(Prior):
        name = "our-sea"

        def read(self, options, units, context):
            return Constraints(sea_floor=np.array([[0.0, 100.0]]))

    with pytest.raises(InputError, match="two priors each give a sea floor"):
        macrovel.run(
            PICKS,
            options={"constraints.water_depth": 50},
            registry=macrovel.Registry(Plugin(Sea())),
        )


class Power(MappedModel):
    def __init__(self, splines, exponent):
        self.exponent = exponent
        super().__init__(splines)

    def from_splines(self, values):
        return values**self.exponent

    def to_splines(self, parameters):
        return parameters ** (1 / self.exponent)

    @property
    def jacobian(self):
        derivative = self.parameters ** (1 / self.exponent - 1) / self.exponent
        return sparse.diags_array(derivative, format="csr")


class Root(Parametrisation):
    name = "root"

    def model(self, splines, context):
        return Power(splines, 0.5)


@pytest.mark.parametrize("kind", ["auto", "vti"])
def test_a_parametrisation_keeps_its_state_through_the_grids(kind):
    options = {"cdr.parametrisation": "root", "anisotropy.kind": kind}
    picks, registry = earths.gradient_slopes()[0], macrovel.Registry(Plugin(Root()))
    result = macrovel.run(picks, v0=earths.V0, options=options, registry=registry)
    model = result.inversion.model
    assert (model.nmo.exponent, "eta" in model.blocks) == (0.5, kind == "vti")
    assert model.spacing[0] == result.inversion.layout.spacing_x
    assert result.velocity.error(earths.gradient_truth()) < 0.3
    assert result.velocity.std is not None


class Plain(Model):
    """Only what a subclass must give."""

    def __init__(self, grid):
        super().__init__(grid.v.size, grid.v.size)
        self._grid = grid

    grid = property(lambda self: self._grid)
    parameters = property(lambda self: np.log(self._grid.v.ravel()))
    bounds = property(lambda self: (0 * self.parameters, 0 * self.parameters + 10))
    roughness = None

    def with_parameters(self, parameters):
        return Plain(replace(self._grid, v=np.exp(parameters).reshape(self._grid.v.shape)))

    def _matvec(self, change):
        return self._grid.v.ravel() * change

    _rmatvec = _matvec


def models():
    splines = earths.gradient_model()
    fields = [
        field_on(lambda x, z, v=v: v + 0 * x, splines.extent, (2000, 1000)) for v in (0.1, 0.05)
    ]
    yield from (splines, GriddedModel(splines.grid), Plain(splines.grid), Power(splines, 2))
    yield ExtendedModel(VtiSplines(splines, *fields, free=2), {"others": np.ones(3)})


@pytest.mark.parametrize("model", models(), ids=lambda model: type(model).__name__)
def test_any_model_is_sampled_refined_and_held_to_a_well(model):
    x, z = np.array([1010.0, 2222.0]), np.array([333.0, 1200.0])
    np.testing.assert_allclose(model.velocity(x, z), earths.V0 + earths.GRADIENT * z, 1e-6)
    np.testing.assert_allclose(model.base.refined().velocity(x, z), model.velocity(x, z))
    step = 1e-6 * np.random.default_rng(0).standard_normal(model.shape[1])
    change = model.with_parameters(model.parameters + step).velocity(x, z) - model.velocity(x, z)
    np.testing.assert_allclose(model.sampling(x, z) @ step, change, 1e-3)
    wells = Constraints(
        wells=np.array([[1010.0, 333, 2100, 20]]), times=np.array([[2222.0, 900, 0.4, 0.002]])
    )
    well = known_velocities(model, Context(constraints=wells))
    assert dot_test(well) < 1e-10
    assert taylor_slope(well) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    "model", [own for own in models() if not isinstance(own, Plain)], ids=lambda m: type(m).__name__
)
def test_total_variation_is_a_prior_on_any_lattice(model):
    rough = model.with_parameters(model.parameters + 0.01 * np.sin(np.arange(model.shape[1])))
    assert taylor_slope(TotalVariation(rough), step=1e-5) == pytest.approx(2, abs=0.2)
