import numpy as np
import polars as pl
import pytest
from scipy.integrate import quad
from stable_population import AGES, FINE, force, table_of

from iranlife.transforms.methods.life_table.causes import deleted_ex
from iranlife.transforms.methods.life_table.old_ages import with_curve


def test_kannisto_agrees_with_mortcast(shared):
    fits = pl.read_csv(shared / "checks/kannisto_national.csv", infer_schema_length=None)
    for (_, first, last), rows in fits.group_by("sex", "fit_from", "fit_to"):
        ours = with_curve(
            rows["age"].to_numpy(), rows["mx_observed"].fill_null(0).to_numpy(), "kannisto", first, last + 5
        )
        # MortCast gives its open group the rate of a closed one.
        np.testing.assert_allclose(ours[:-1], rows["mx_extended"][:-1], rtol=1e-9)


@pytest.mark.parametrize(
    ("curve", "rate"),
    [("kannisto", lambda x: 1 / (1 + np.exp(11 - 0.11 * x))), ("ten-percent", lambda x: 4e-5 * 1.1**x)],
)
def test_a_curve_restores_overstated_ages(curve, rate):
    ages = np.arange(60, 100, 5)
    mended = with_curve(ages, rate(ages + 2.5) * np.where(ages >= 85, 0.5, 1), curve, 70, 85)
    np.testing.assert_allclose(mended[:-1], rate(ages[:-1] + 2.5))
    assert 1 / mended[-1] == pytest.approx(
        quad(lambda t: np.exp(-quad(rate, 95, 95 + t)[0]), 0, 35)[0], rel=1e-3
    )


def test_deleting_a_cause_gives_the_table_of_the_others():
    def injuries(age):
        return 0.001 * np.exp(-(((age - 30) / 20) ** 2)) + 0.3 * force(age)

    def everything(age):
        return force(age) + injuries(age)

    alive = np.exp(-np.cumsum(everything(FINE)) * 0.01)
    shares = np.divide(*(np.add.reduceat(alive * rate(FINE), AGES * 100) for rate in (injuries, everything)))
    found = deleted_ex(AGES, table_of(AGES, everything), shares[:, None])
    # The open group has one rate for all its ages, which overstates the gain there.
    assert found[0, 0] == pytest.approx(table_of(AGES).ex[0, 0], abs=0.1)
