"""The re-estimated systems: their regressions, and their place in `model`."""

import numpy as np
import pytest

from iranlife import IranlifeError, models
from iranlife.transforms.methods.models.regressed import Ledermann, UnitedNations1955

RANDOM = np.random.default_rng(5)


def test_a_chain_is_recovered_from_tables_with_errors_in_proportion():
    links = np.array([[0, 1, 0], [5e-4, 0.1, 4], [4e-4, 0.5, -1.5]]).T
    nqx = [RANDOM.uniform(0.003, 0.15, 50_000)]
    for a, b, c in links.T[1:]:
        nqx.append((a + b * nqx[-1] + c * nqx[-1] ** 2) * RANDOM.gamma(400, 1 / 400, 50_000))
    np.testing.assert_allclose(UnitedNations1955._regressions(np.array(nqx), None), links, rtol=0.02)


def test_ledermanns_regressions_are_recovered():
    coefficients = RANDOM.uniform(0, 1, (3, 18))
    entries = RANDOM.uniform(-5, -1, (2, 30))
    nqx = Ledermann(None, coefficients, "male", "", {}).probabilities(entries)
    np.testing.assert_allclose(np.log(nqx[4]), coefficients[:, 4] @ np.vstack([np.ones(30), entries]))
    np.testing.assert_allclose(Ledermann._regressions(nqx, entries), coefficients)


@pytest.mark.parametrize(
    ("system", "match", "name"),
    [
        ("un-1955", {"1q0": 0.05}, "un-1955-reestimated"),
        ("ledermann", {"e0": 65.0}, "ledermann-1-reestimated"),
        ("ledermann", {"5q0": 0.05, "45q15": 0.2}, "ledermann-reestimated"),
    ],
)
def test_they_match_their_indices_and_are_named_as_reestimated(system, match, name):
    found = models.model_table(system, match, sex="female", summary=True).row(0, named=True)
    assert {index: found[index] for index in match} == pytest.approx(match)
    assert found["system"] == name and "not the published tables" in found["source"]
    fitted = models.fit(models.model_table(system, match, sex="female").drop("system"), name).parameters
    assert fitted["estimate"].to_list() == pytest.approx(
        [found[one] for one in fitted["parameter"]], abs=1e-4
    )


def test_zabas_system_is_refused_with_the_reason():
    with pytest.raises(IranlifeError, match="unconfirmed"):
        models.model_table("zaba", {"e0": 60}, sex="male")
