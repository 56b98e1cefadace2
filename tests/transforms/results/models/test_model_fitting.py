import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit, minimize_scalar
from scipy.stats import linregress

from iranlife import IranlifeError, IranlifeWarning, life_table, models
from iranlife.catalog.constants import bundled

IRAN = bundled("iran_1390_life_tables").filter(sex="male")
AGES = np.array([0, 1, *range(5, 95, 5)])


def estimates(fit):
    return dict(fit.parameters.select("parameter", "estimate").rows())


def logit(lx):
    return np.log(lx[0] / lx[1:] - 1) / 2


@pytest.fixture(scope="module")
def schedule(shared):
    """MortalityLaws' input, with an open group added above it."""
    rows = pl.read_csv(shared / "checks/laws_input.csv")
    return pl.concat([rows, rows.tail(1).with_columns(pl.col("age") + 1)])


@pytest.mark.parametrize(
    ("law", "loss"),
    [
        ("gompertz", "LF2"),
        ("gompertz", "poissonL"),
        ("makeham", "LF2"),
        ("makeham", "poissonL"),
        ("hp", "LF2"),
    ],
)
def test_laws_equal_or_better_mortalitylaws(shared, schedule, law, loss):
    theirs = pl.read_csv(shared / "checks/laws_parameters.csv").filter(law=law, loss=loss)
    if law == "hp":
        fit = models.fit(schedule.select("age", nqx="qx"), "heligman-pollard")
    else:
        fit = models.fit(
            schedule.select("age", "deaths", "exposure"), law, loss="log" if loss == "LF2" else "poisson"
        )
    rows = fit.residuals.join(schedule, on="age")
    objective = ((rows["qx" if law == "hp" else "mx"].log() - rows["fitted"]) ** 2).sum()
    if loss == "poissonL":
        objective = (rows["fitted"].exp() * rows["exposure"] - rows["deaths"] * rows["fitted"]).sum()
    assert objective <= theirs["objective"][0] * (1 + 1e-12)
    ours = estimates(fit)
    if law != "hp":
        # They count age from 29, and take it at the start of the year where we take the middle.
        ours["A"] *= np.exp(ours["B"] * 29.5)
    assert list(ours.values()) == pytest.approx(theirs["value"].to_list(), rel=3e-3)


def test_standard_errors_are_scipys():
    table = life_table(IRAN, "sex").filter(pl.col("age").is_between(30, 80))
    values, covariance = curve_fit(
        lambda x, a, b, c: np.log(a * np.exp(b * x) + c),
        table["age"] + 2.5,
        table["nmx"].log(),
        [3e-5, 0.1, 1e-3],
    )
    ours = models.fit(IRAN, "makeham").parameters
    assert ours["estimate"].to_numpy() == pytest.approx(values, rel=1e-4)
    assert ours["std_error"].to_numpy() == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def test_poisson_limits_hold_a_simulated_kannisto_curve():
    ages = np.arange(60, 101)
    tables = 400
    rates = 1 / (1 + 1 / (2e-5 * np.exp(0.1 * (ages + 0.5))))
    deaths = np.random.default_rng(1).poisson(rates * 300, (tables, len(ages)))
    counts = {
        "run": np.repeat(np.arange(tables), len(ages)),
        "age": np.tile(ages, tables),
        "deaths": deaths.ravel(),
    }
    found = models.fit(pl.DataFrame(counts).with_columns(population=300), "kannisto", "run", loss="poisson")
    slope = found.parameters.filter(parameter="B")
    assert (deaths == 0).any() and slope["points"].min() == 40
    assert slope["estimate"].mean() == pytest.approx(0.1, abs=3 * slope["estimate"].std() / np.sqrt(tables))
    assert 0.93 < ((slope["estimate"] - 0.1).abs() < 1.96 * slope["std_error"]).mean() < 0.985


def test_heligman_pollard_is_recovered_from_five_year_groups():
    truth = dict(zip("ABCDEFGH", (0.002, 0.02, 0.12, 0.0009, 8.0, 22.0, 5e-5, 1.1), strict=True))
    a, b, c, d, e, f, g, h = truth.values()
    x = np.arange(90.0)
    odds = a ** ((x + b) ** c) + d * np.exp(-e * np.log(np.maximum(x, 1e-9) / f) ** 2) + g * h**x
    lx = np.append(1, np.cumprod(1 / (1 + odds)))[AGES]
    assert estimates(models.fit({"age": AGES, "lx": lx}, "heligman-pollard")) == pytest.approx(
        truth, rel=1e-5
    )


@pytest.mark.filterwarnings("ignore:So few die")
def test_a_law_that_does_not_converge_gives_no_numbers():
    rates = {"good": 1e-3 + 4e-5 * np.exp(0.09 * AGES), "concave": 1e-4 * (AGES + 1.0) ** 1.2}
    frame = pl.concat(pl.DataFrame({"name": name, "age": AGES, "nmx": nmx}) for name, nmx in rates.items())
    with pytest.warns(
        IranlifeWarning, match=r"Did not converge: the rates do not fix C.*\(1 of the tables\)"
    ):
        found = models.fit(frame, "makeham", "name")
    assert dict(found.parameters.group_by("name").agg(pl.col("estimate").count()).rows()) == {
        "good": 3,
        "concave": 0,
    }
    assert set(found.residuals["name"]) == set(found.tables["name"]) == {"good"}


def test_a_conditional_fit_is_the_regression_of_conditional_logits():
    standard = bundled("who_modified_logit").filter(pl.col("age").is_between(15, 60), sex="male")
    own = IRAN.filter(pl.col("age").is_between(15, 60))["lx"].to_numpy()
    line = linregress(logit(standard["lx_standard"].to_numpy()), logit(own))
    found = models.fit(IRAN, "brass", standard="who", from_age=15, ages=(20, 60))
    assert estimates(found) == pytest.approx({"alpha": line.intercept, "beta": line.slope})
    assert found.tables["age"][0] == 15


def test_the_ranking_is_the_conditional_fit_to_the_nearest_level():
    ranked = models.rank_families(IRAN).filter(family="North", ages="55-85").row(0, named=True)
    alone = models.fit(IRAN, "brass", standard="north", from_age=50, ages=(55, 85)).parameters
    assert (*alone["estimate"], alone["objective"][0]) == pytest.approx(
        (ranked["alpha"], ranked["beta"], ranked["ssr"])
    )
    assert "North at e0 72.5" in alone["source"][0]


def test_a_familys_own_table_ranks_it_first():
    tables = pl.concat(
        models.model_table(name, {"e0": 55}, sex="female") for name in ("cd-south", "un-chilean")
    )
    ranked = models.rank_families(tables.rename({"system": "made_by"}), "made_by")
    assert ranked.filter(rank=1)["family"].to_list() == ["South", "South", "Chilean", "Chilean"]
    assert ranked.filter(rank=1)["ssr"].max() < 1e-15
    assert ranked["rank"].to_list() == list(range(1, 10)) * 4


def test_a_short_table_is_ranked_on_the_ages_it_has():
    table = models.model_table("cd-east", {"e0": 65}, sex="male").filter(pl.col("age").is_between(20, 70))
    best = models.rank_families(table).filter(rank=1)
    assert best.select("family", "ages", "level", "to_age", "points").rows() == [("East", "55-85", 65, 70, 4)]


@settings(max_examples=15)
@given(st.floats(-1, 0.3), st.floats(0.7, 1.3), st.floats(-0.4, 0.4), st.floats(-0.2, 0.2))
@pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
def test_ewbank_is_recovered_from_its_formula(alpha, beta, kappa, power):
    standard = bundled("brass_standards").filter(pl.col("age").is_in(AGES.astype(float)))
    odds = np.exp(-2 * standard["general_logit"].to_numpy())
    kappa = round(kappa, 3) or 1e-3
    power = round(power, 3) or 1e-3
    bent = np.where(odds >= 1, (odds**kappa - 1) / (2 * kappa), (1 - odds**-power) / (2 * power))
    lx = np.append(1, 1 / (1 + np.exp(2 * (alpha - beta * bent))))
    found = estimates(models.fit({"age": AGES, "lx": lx}, "ewbank"))
    assert list(found.values()) == pytest.approx([alpha, beta, kappa, power], abs=1e-6)


def test_the_uns_weights_are_projections_on_its_components():
    q = life_table(IRAN, "sex")["nqx"].to_numpy()[:18]
    pattern = bundled("un1982_patterns").filter(family="Chilean", sex="male")["y0"].to_numpy()
    vectors = bundled("un1982_components").filter(sex="male").select("u1", "u2", "u3").to_numpy()
    expected = np.linalg.lstsq(vectors, np.log(q / (1 - q)) / 2 - pattern)[0]
    assert list(estimates(models.fit(IRAN, "un-chilean", components=3)).values()) == pytest.approx(expected)


def test_a_coale_demeny_level_is_the_best_one():
    def loss(z):
        model = models.model_table("cd-west", {"z": z}, sex="male")["nqx"].to_numpy()[:17]
        return ((np.log(q / (1 - q)) - np.log(model / (1 - model))) ** 2).sum() / 4

    q = life_table(IRAN, "sex")["nqx"].to_numpy()[:17]
    best = minimize_scalar(loss, bounds=(55, 75), options={"xatol": 1e-3})
    assert estimates(models.fit(IRAN, "cd-west"))["z"] == pytest.approx(best.x, abs=2e-3)


def test_matching_takes_the_indices_from_the_table():
    found = estimates(models.fit(IRAN, "modified-logit", match=["l5", "l60"]))
    assert (found["l5"], found["l60"]) == pytest.approx((98_090, 81_932.2))
    free = models.fit(IRAN, "modified-logit").parameters["objective"][0]
    assert free < models.fit(IRAN, "modified-logit", match=["5q0", "e0"]).parameters["objective"][0]


def test_single_years_are_regrouped_for_an_abridged_model():
    made = models.model_table("log-quadratic", {"h": -3, "k": 0.5}, sex="male")
    rates = made["nmx"].to_numpy()[np.searchsorted(made["age"], np.arange(101), side="right") - 1]
    found = estimates(models.fit({"age": range(101), "nmx": rates}, "log-quadratic", sex="male"))
    assert found == pytest.approx({"h": -3, "k": 0.5})


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ("brass", {"loss": "poisson"}, "--loss does not apply to brass"),
        ("brass", {"ages": (60, 20)}, "younger to the older"),
        ("brass", {"ages": (20, 22)}, "needs 2 ages or more"),
        ("brass", {"anchors": ([50], [5])}, "the younger first"),
        ("brass", {"anchors": ([2], [50])}, "anchor at age 2"),
        ("brass", {"from_age": 7}, "counted from age 7"),
        ("gompertz", {"standard": "who"}, "--standard does not apply"),
        ("gompertz", {"loss": "poisson"}, "needs tables with their deaths and exposure"),
        ("heligman-pollard", {"ages": (60, 80)}, "needs 9 closed age groups"),
        ("cd-west", {"components": 2}, "Only the UN's families"),
        ("brass", {"by": "age"}, "have their own age"),
        ("makham", {}, "Did you mean makeham"),
    ],
)
def test_refusals_name_the_cause(system, options, message):
    with pytest.raises(IranlifeError, match=message):
        models.fit(IRAN, system, **options)
