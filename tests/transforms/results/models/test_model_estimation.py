import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from iranlife import IranlifeError, IranlifeWarning, life_table, models
from iranlife.catalog.constants import bundled

WHO = bundled("who_modified_logit").filter(sex="female")
AGES = WHO["age"].to_numpy()
LOGITS = np.log(1e5 / WHO["lx_standard"].to_numpy()[1:] - 1) / 2
AT_5 = 1
AT_60 = 12


def simulated(count=30, noise=0.0, seed=2):
    """Tables from WHO's formula, written out here, whose mean logit is the standard's."""
    random = np.random.default_rng(seed)
    shifts = random.normal(0, [[0.08], [0.05]], (2, count)) + random.normal(0, 0.12, count)
    y5, y60 = LOGITS[[AT_5, AT_60], None] + shifts - shifts.mean(axis=1, keepdims=True)
    beta = (y60 - y5) / (LOGITS[AT_60] - LOGITS[AT_5])
    y = y5 + beta * (LOGITS[:, None] - LOGITS[AT_5])
    y -= WHO["gamma"].to_numpy()[1:, None] * (1 - y5 / LOGITS[AT_5])
    y -= WHO["theta"].to_numpy()[1:, None] * (1 - y60 / LOGITS[AT_60])
    lx = np.vstack([np.ones(count), 1 / (1 + np.exp(2 * y))])
    hazards = -np.diff(np.log(lx), axis=0) * np.exp(random.normal(0, noise, y.shape))
    lx[1:] = np.exp(-hazards.cumsum(axis=0))
    rows = {"area": np.repeat(np.arange(count), len(AGES)), "age": np.tile(AGES, count), "lx": lx.T.ravel()}
    return pl.DataFrame(rows).with_columns(sex=pl.lit("female"))


def test_known_coefficients_come_back():
    found = models.estimate_standard(simulated(), "area")
    for ours, theirs in (("gamma", "gamma"), ("theta", "theta"), ("lx", "lx_standard")):
        assert found[ours].to_numpy() == pytest.approx(WHO[theirs].to_numpy(), abs=1e-7)


def test_they_come_back_from_tables_to_one_side_of_a_given_standard():
    cases = {"5q0": [0.05, 0.07, 0.1, 0.12, 0.15, 0.2], "45q15": [0.2, 0.17, 0.3, 0.22, 0.35, 0.3]}
    tables = models.model_table("modified-logit", cases, sex="female")
    found = models.estimate_standard(tables, "case", standard="who")
    assert found.select("gamma", "theta").to_numpy() == pytest.approx(
        WHO.select("gamma", "theta").to_numpy(), abs=1e-8
    )
    # Against their own mean the coefficients differ, but the system is the same one.
    own = models.estimate_standard(tables, "case")
    again = models.model_table("modified-logit", cases, sex="female", standard=own)
    assert again["lx"].to_numpy() == pytest.approx(tables["lx"].to_numpy())
    with pytest.warns(IranlifeWarning, match=r"5q0 lies outside 0\.05 to 0\.2,"):
        models.model_table("modified-logit", {"5q0": 0.04, "45q15": 0.2}, sex="female", standard=own)


def test_it_is_least_squares_with_a_free_line_for_each_table():
    tables = simulated(12, noise=0.1)
    y = np.log(1 / tables["lx"].to_numpy().reshape(12, -1)[:, 1:] - 1) / 2
    mean = y.mean(axis=0)
    free = np.delete(np.eye(len(LOGITS)), [AT_5, AT_60], axis=1)
    lines = np.kron(np.eye(12), np.column_stack([np.ones_like(mean), mean]))
    bends = [np.kron(-(1 - y[:, [at]] / mean[at]), free) for at in (AT_5, AT_60)]
    solution = np.linalg.lstsq(np.hstack([lines, *bends]), y.ravel())[0][24:].reshape(2, -1)
    found = models.estimate_standard(tables, "area").select("gamma", "theta").to_numpy()[1:]
    assert found == pytest.approx(free @ solution.T, abs=1e-8)


def test_validation_finds_the_system_that_made_the_tables():
    found = models.validate(simulated(), "area").filter(matched_on="5q0 45q15")
    assert (found.height, set(found["tables"])) == (14, {9})
    assert found.filter(system="modified-logit")["rmse"].max() < 1e-4
    # Regressions on the same two indices can learn nearly the same tables.
    learned = pl.col("source").str.starts_with("Estimated") & (pl.col("system") == "ledermann-reestimated")
    assert 1e-3 < found.filter(learned)["rmse"].item() < 0.02
    assert found.filter(pl.col("system") != "modified-logit", ~learned)["rmse"].min() > 0.02


def test_validation_keeps_each_area_out_of_its_own_standard():
    once = life_table(simulated(8, noise=0.05), ["area", "sex"]).with_columns(year=1)
    tables = pl.concat([once, once.with_columns(year=2)])
    found = models.validate(tables, ["area", "year"], folds=8)
    errors = []
    for area in range(8):
        own = once.filter(area=area)
        standard = models.estimate_standard(once.filter(pl.col("area") != area), "area")
        model = models.fit(own, "brass", standard=standard, match=["5q0", "e0"]).tables
        errors.append((model["nmx"] / own["nmx"]).log()[:-1])
    ours = found.filter(pl.col("source").str.starts_with("Estimated"), system="brass", matched_on="5q0 e0")
    assert ours.select("tables", "rmse").row(0) == pytest.approx((16, np.sqrt(np.mean(np.square(errors)))))
    assert_frame_equal(models.validate(tables.reverse(), ["area", "year"], folds=8), found, check_exact=True)


def test_tables_that_cannot_give_a_standard():
    tables = simulated(6)
    with pytest.raises(IranlifeError, match="needs 5 tables of each sex, and there are 3"):
        models.estimate_standard(tables.filter(pl.col("area") < 3), "area")
    with pytest.raises(IranlifeError, match="tables that differ"):
        models.estimate_standard(tables.with_columns(pl.col("lx").first().over("age")), "area")
    with pytest.raises(IranlifeError, match="no group of it starts at age 0"):
        models.estimate_standard(tables.filter(pl.col("age") >= 5), "area")
    with pytest.raises(IranlifeError, match="a group for each"):
        models.validate(tables, "area", folds=7)
    immortal = pl.when((pl.col("area") == 0) & (pl.col("age") == 1)).then(1.0).otherwise("lx").alias("lx")
    with pytest.warns(IranlifeWarning, match="left out: .area 0"):
        assert models.estimate_standard(tables.with_columns(immortal), "area")["tables"][0] == 5
    with pytest.warns(IranlifeWarning, match="no group from age 85"):
        short = tables.filter((pl.col("area") > 0) | (pl.col("age") < 85))
        assert models.estimate_standard(short, "area")["age"].max() == 80
