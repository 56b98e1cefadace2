"""Provinces over time, groups of them, and the summary measures."""

import numpy as np
import polars as pl
import pytest
from invented_registry import AGES, COARSE, PROVINCES, added, load, registry, regrouped, table
from scipy import integrate, stats

from iranlife import comparisons
from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.life_table import engine

ROWS = registry()
MEN = {"sex": "male", "dataset": "invented"}


def e0(rows, sex="male"):
    return table(rows.filter(sex=sex), sex)["ex"][0]


def test_ranks_have_ranges_only_where_provinces_are_close(invented):
    found = comparisons.ranks(invented, year=1390, **MEN)
    ranges = {area: tuple(places) for area, *places in found.select("area", "rank_low", "rank_high").rows()}
    assert ranges == {
        "IR-23": (1, 1),
        "IR-01": (2, 2),
        "IR-05": (3, 4),
        "IR-07": (3, 4),
        "IR-30": (5, 5),
        "IR-08": (6, 6),
    }
    assert found["rank"].to_list() == [1, 2, 3, 4, 5, 6]
    # Six provinces do not make the nation.
    assert found["from_nation"].null_count() == 6


def test_a_province_that_was_split_is_set_against_its_parts(invented):
    found = comparisons.changes(invented, area="Tehran", year_from=1388, year_to=1390, **MEN).row(
        0, named=True
    )
    assert found["table_to"] == "invented/registered/IR-23+IR-30/1390/male"
    parts = ROWS.filter(pl.col("area").is_in(["IR-23", "IR-30"]), year=1390)
    # Pooling averages the members' nax, where the engine derives it from the pooled rates.
    assert found["e0_to"] == pytest.approx(e0(parts), abs=0.003)
    assert found["change_low"] < 0 < found["change_high"]
    asked = comparisons.compare(invented, area="Tehran", year=[1390, 1388], **MEN)
    assert asked["table_a"].item() == found["table_to"]
    assert asked["difference"].item() == pytest.approx(-found["change"])


def test_unrelated_datasets_are_never_one_series(invented):
    found = invented.sql(
        "SELECT split_part(table_from, '/', 1), split_part(table_to, '/', 1) FROM province_changes"
    )
    assert set(found.rows()) == {("invented", "invented"), ("falling", "falling")}


def test_convergence_is_called_only_when_it_is_there(invented):
    found = comparisons.convergence(invented, **MEN)
    assert {(a, b): verdict for a, b, verdict in found.select("year_from", "year_to", "verdict").rows()} == {
        (1388, 1390): "no clear change",
        (1388, 1391): "converging",
        (1390, 1391): "converging",
    }
    last = found.row(-1, named=True)
    assert last["note"] is None
    levels = [e0(ROWS.filter(area=area, year=1391)) for area in PROVINCES]
    assert (last["provinces"], last["spread_to"]) == (6, pytest.approx(np.std(levels, ddof=1), abs=1e-6))


def test_a_group_is_its_members_added_up(invented):
    found = comparisons.groups(invented, year=1390, **MEN)
    # Gappy has a member without a table, and so has every group of 1363.
    assert found["area"].to_list() == ["Pair"]
    rows = added(ROWS.filter(pl.col("area").is_in(["IR-01", "IR-08"]), year=1390, sex="male"))
    assert found["e0"].item() == pytest.approx(table(rows, "male")["ex"][0], abs=1e-3)
    drawn = np.random.default_rng(2).poisson(rows["deaths"].to_numpy()[:, None], (len(AGES), 20_000))
    simulated = engine.from_rates(AGES, drawn / rows["population"].to_numpy()[:, None], 1.0, Rules()).ex[0]
    low, high = np.quantile(simulated, [0.025, 0.975])
    assert found.select("e0_low", "e0_high").row(0) == pytest.approx((low, high), abs=0.07 * (high - low))


@pytest.mark.parametrize(
    ("year", "provinces", "qazvin"),
    [(1363, 24, "IR-19"), (1375, 26, "IR-23"), (1385, 30, "IR-26"), (1389, 31, "IR-26")],
)
def test_earlier_boundaries(invented, year, provinces, qazvin):
    found = invented.sql("FROM boundaries($year)", year=year)
    assert (found.height, found["area"].n_unique()) == (31, provinces)
    assert found.filter(member="IR-26")["area"].item() == qazvin


def test_tables_are_put_only_on_boundaries_that_they_fit(invented):
    earlier = comparisons.groups(invented, as_of=1385, area="Tehran", **MEN)
    assert [name.split("/")[2] for name in earlier["table_id"]] == ["IR-23", "IR-23+IR-30", "IR-23+IR-30"]
    assert comparisons.groups(invented, as_of=1395, area="Tehran", **MEN)["year"].to_list() == [1390, 1391]


def test_excess_deaths_by_hand(invented):
    rows = ROWS.filter(area="IR-08", sex="male")
    before, now = added(rows.filter(pl.col("year") < 1391)), rows.filter(year=1391)
    scale = now["population"] / before["population"]
    expected = (before["deaths"] * scale).sum()
    found = comparisons.excess_deaths(invented, area="Kerman", year=1391, **MEN).row(0, named=True)
    # 1391 is a leap year, and the two before are not.
    lived = invented.sql(
        "SELECT sum(exposure) FROM life_tables WHERE table_id = $id", id=found["table_id"]
    ).item()
    expected *= lived / now["population"].sum()
    assert (found["deaths"], found["expected_deaths"]) == (
        now["deaths"].sum(),
        pytest.approx(expected, rel=1e-6),
    )
    margin = 1.96 * np.sqrt(found["deaths"] + expected / 2)
    assert found["excess_high"] - found["excess"] == pytest.approx(margin, rel=1e-3)
    by_age = comparisons.excess_deaths(invented, area="Kerman", year=1391, by_age=True, **MEN)
    assert by_age["excess"].sum() == pytest.approx(found["excess"])
    tehran = comparisons.excess_deaths(invented, area="Tehran", **MEN)
    assert tehran.select("year", "baseline_from").rows() == [(1391, 1390)]


def test_standardised_rate_by_hand_and_alike_on_other_groups(invented):
    standard = invented.sql("SELECT value FROM figures WHERE file LIKE 'who_standard_pop%' ORDER BY age")[
        "value"
    ]
    weights = np.append(standard[:16], standard[16:].sum()) / standard.sum()
    rows = regrouped(ROWS.filter(area="IR-08", year=1390, sex="male"), COARSE)
    deaths, people = rows["deaths"].to_numpy(), rows["population"].to_numpy()
    found = comparisons.measures(invented, area="Kerman", year=1390, sex="male")
    assert found["dataset"].to_list() == ["coarse", "invented"]
    np.testing.assert_allclose(found["standardised_rate"], 1e5 * weights @ (deaths / people), rtol=1e-7)
    width = 2 * 1.96e5 * np.sqrt(weights**2 @ (deaths / people**2))
    np.testing.assert_allclose(
        found["standardised_rate_high"] - found["standardised_rate_low"], width, rtol=0.01
    )


def test_inequality_matches_the_integrals_of_a_known_law(bundled_house, tmp_path):
    x = np.linspace(0, 125, 50_001)
    hazard = 0.0005 * x + 4e-5 / np.log(1.1) * np.expm1(np.log(1.1) * x)
    alive = np.exp(-hazard)
    above = integrate.trapezoid(alive, x) - integrate.cumulative_trapezoid(alive, x, initial=0)
    at = np.searchsorted(x, COARSE - 1e-9)
    columns = {"lx": 1e5 * alive[at], "nlx": -1e5 * np.diff(above[at], append=0), "ex": above[at] / alive[at]}
    load(
        bundled_house,
        pl.DataFrame({"age": COARSE, **columns}),
        "law",
        tmp_path,
        area="Qom",
        year="1390",
        sex="male",
    )
    bundled_house.compute("registered")
    found = comparisons.measures(bundled_house, dataset="law").row(0, named=True)
    assert found["life_disparity"] == pytest.approx(integrate.trapezoid(alive * hazard, x), abs=0.05)
    variance = 2 * integrate.trapezoid(alive * x, x) - above[0] ** 2
    assert found["lifespan_sd"] == pytest.approx(np.sqrt(variance), abs=0.05)
    assert found["lifespan_gini"] == pytest.approx(1 - integrate.trapezoid(alive**2, x) / above[0], abs=5e-4)


def test_indicator_against_scipy(invented):
    points = comparisons.indicator(invented, "beds", year=1390, by_area=True, **MEN)
    found = comparisons.indicator(invented, "beds", year=1390, **MEN).row(0, named=True)
    assert (found["areas"], set(points["indicator_year"])) == (6, {1389})
    x, y = points["value"].to_numpy(), points["e0"].to_numpy()
    pearson, line = stats.pearsonr(x, y), stats.linregress(x, y)
    assert found["correlation"] == pytest.approx(pearson.statistic)
    assert (found["correlation_low"], found["correlation_high"]) == pytest.approx(
        pearson.confidence_interval()
    )
    assert found["rank_correlation"] == pytest.approx(stats.spearmanr(x, y).statistic)
    assert found["e0_per_unit"] == pytest.approx(line.slope)
    margin = stats.t.ppf(0.975, 4) * line.stderr
    assert found["e0_per_unit_high"] - line.slope == pytest.approx(margin, rel=1e-3)
