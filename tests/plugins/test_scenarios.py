import numpy as np
import pytest

from macrovel import Registry


@pytest.mark.parametrize("name", Registry().names("scenario"))
def test_scenarios_follow_their_seed(name):
    scenario = Registry().get("scenario", name)
    first, again, other = (scenario.build(scenario.options(seed=seed)) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.earth.v, again.earth.v)
    assert not np.array_equal(first.earth.v, other.earth.v)
    assert first.survey == again.survey != other.survey
    assert first.truth.scored.mean() > 0.25
    assert len(first.survey.lay_out(first.earth).shots) > 10
