import re
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from iranlife import IranlifeError, IranlifeWarning, life_table, models
from iranlife.pipeline.compute.standards_and_families import published_library
from iranlife.transforms.methods.models.indices import INDICES
from iranlife.transforms.methods.models.matching import Matcher
from iranlife.transforms.prepare.models.families import FAMILIES
from iranlife.transforms.results.models.isoclines import isoclines

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
TWO_PARAMETER = ("brass", "modified-logit", "log-quadratic")


def indices_of(table):
    lx = dict(table.select("age", "lx").rows())
    ex = dict(table.select("age", "ex").rows())
    dying = {f"{n}q{x}": 1 - lx[x + n] / lx[x] for x, n in ((0, 1), (0, 5), (15, 45), (60, 20))}
    return dying | {"l5": lx[5], "l60": lx[60], "e0": ex[0], "e60": ex[60]}


@pytest.mark.parametrize("name", TWO_PARAMETER)
def test_every_pair_gives_the_table_back_or_is_called_ambiguous(name):
    system = published_library().system(name, "male")
    random = np.random.default_rng(5)
    child = np.exp(random.uniform(np.log(0.01), np.log(0.2), 40))
    targets = np.array([child, (0.12 + 1.2 * child) * random.uniform(0.9, 1.4, 40)])
    values = Matcher(system, [INDICES["5q0"], INDICES["45q15"]])(targets).values
    table = system.table(values)
    for pair in combinations(["1q0", "5q0", "45q15", "20q60", "l60", "e0", "e60"], 2):
        if pair in (("1q0", "5q0"), ("20q60", "e60")):
            continue
        indices = [INDICES[one] for one in pair]
        match = Matcher(system, indices)(np.array([index.of(system.ages, table) for index in indices]))
        assert (match.found | match.several).all(), pair
        assert match.values[:, match.found] == pytest.approx(values[:, match.found], abs=1e-5), pair
        assert match.found.all() or pair[0] not in ("1q0", "5q0"), pair


@settings(max_examples=15)
@given(
    st.sampled_from(TWO_PARAMETER),
    st.sampled_from(["male", "female"]),
    st.floats(0.002, 0.4),
    st.floats(30, 88),
)
def test_a_case_is_met_exactly_or_refused_with_a_range(name, sex, child, e0):
    try:
        table = models.model_table(name, {"5q0": child, "e0": e0}, sex=sex)
    except IranlifeError as error:
        least, most = map(float, re.search(r"e0 must lie between (\S+) and (\S+)\.$", str(error)).groups())
        assert not least <= e0 <= most
    else:
        reached = indices_of(table)
        assert (reached["5q0"], reached["e0"]) == pytest.approx((child, e0), abs=1e-6)
        assert table["lx"].diff().max() < 0


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_takes_any_one_index(name):
    table = models.model_table(name, {"e0": 63.3}, sex="female")
    cases = pl.concat(
        [pl.DataFrame({key: value}) for key, value in indices_of(table).items()], how="diagonal"
    )
    found = models.model_table(name, cases, sex="female", summary=True)
    assert found["e0"].to_list() == pytest.approx([63.3] * 8, abs=1e-6)


def test_the_feasible_range_is_tight():
    with pytest.raises(IranlifeError, match=r"With 5q0 = 0\.1, e0 must lie between") as refusal:
        models.model_table("modified-logit", {"5q0": 0.1, "e0": 80}, sex="male")
    least, most = map(float, re.findall(r"\d+\.\d+", str(refusal.value))[-2:])
    cases = {"5q0": [0.1] * 4, "e0": [least - 0.02, least, most, most + 0.02]}
    found = models.model_table("modified-logit", cases, sex="male", summary=True, skip_impossible=True)
    assert found["case"].to_list() == [2, 3]


def test_an_ambiguous_pair_names_both_tables():
    with pytest.raises(IranlifeError, match="More than one male modified-logit table") as refusal:
        models.model_table("modified-logit", {"45q15": 0.278, "e60": 15.3}, sex="male")
    both = [float(value) for value in re.search(r"5q0 may be (\S+) or (\S+)\.", str(refusal.value)).groups()]
    found = models.model_table(
        "modified-logit", {"5q0": both, "45q15": [0.278] * 2}, sex="male", summary=True
    )
    assert both[1] > 1.5 * both[0]
    assert found["e60"].to_list() == pytest.approx([15.3, 15.3], abs=0.002)


def test_a_case_does_not_depend_on_the_others():
    cases = pl.DataFrame({"place": ["a", "b", "c"], "sex": ["زن", "m", "f"], "q0_5": [0.02, 0.1, 0.2]})
    cases = cases.with_columns(e0=pl.Series([74.0, 60, 50]))
    together = models.model_table("modified-logit", cases)
    assert together["place"].unique(maintain_order=True).to_list() == ["a", "b", "c"]
    alone = models.model_table("modified-logit", cases[2])
    assert_frame_equal(together.filter(place="c").drop("case"), alone, rel_tol=1e-12, abs_tol=0)


def test_many_cases_name_the_rows_without_a_table():
    cases = {"5q0": [0.1, 0.1, 0.05], "e0": [60, 90, 66]}
    with pytest.raises(IranlifeError, match=r"1 of 3 cases have no table \(rows 2\).*--skip-impossible"):
        models.model_table("brass", cases, sex="male")
    with pytest.warns(IranlifeWarning, match="Row 2: No male brass table"):
        assert set(models.model_table("brass", cases, sex="male", skip_impossible=True)["case"]) == {1, 3}


def test_a_misspelt_index_is_not_passed_over_in_silence():
    with pytest.warns(IranlifeWarning, match="5qo is not an index, so it is not matched. Did you mean 5q0"):
        models.model_table("cd-west", {"e0": 60, "5qo": 0.1}, sex="male")


def test_a_table_beyond_the_standards_own_says_so():
    with pytest.warns(IranlifeWarning, match=r"5q0 lies outside 0\.005 to 0\.439"):
        table = models.model_table("modified-logit", {"5q0": 0.003, "e0": 79}, sex="male")
    assert table["note"].str.contains("5q0 lies outside").all()


def test_the_log_quadratic_table_is_the_engines_for_its_rates():
    table = models.model_table("log-quadratic", {"h": np.log(0.05), "k": 1}, sex="female")
    assert indices_of(table)["5q0"] == pytest.approx(0.05)
    rebuilt = life_table(table.select("age", "nmx"), sex="female", a0="cd")
    assert table["ex"][0] == pytest.approx(rebuilt["ex"][0], abs=0.005)


def test_a_family_of_both_sexes_keeps_its_level():
    table = models.model_table("brass", {"alpha": 0, "beta": 1}, sex="both", standard="cd-north:61.2")
    assert table["ex"][0] == pytest.approx(61.2, abs=0.05)
    assert "North at e0 61.2" in table["source"][0]


@pytest.mark.parametrize("sex", ["male", "female"])
def test_each_point_of_an_isocline_has_its_value(sex):
    lines = isoclines(published_library().system("modified-logit", sex))
    found = models.model_table(
        "modified-logit", lines.select("sex", "indicator", "value", "l5", "l60"), summary=True
    )
    for name, tolerance in (("e0", 0.01), ("45q15", 1e-4), ("20q60", 5e-4)):
        points = found.filter(indicator=name)
        assert points["value"].n_unique() >= 5
        assert (points[name] - points["value"]).abs().max() < tolerance


FLAT = pl.DataFrame({"age": [0, 1, 5, 10], "lx": [100, 95, 95, 90]})


@pytest.mark.parametrize(
    ("system", "match", "options", "message"),
    [
        ("modified-logit", {"5q0": 0.1, "e0": 69}, {}, "lx that rises with age"),
        ("modified-logit", {"5q0": 100, "e0": 60}, {}, "With e0 = 60, 5q0 must lie between"),
        ("modified-logit", {"5q0": -1, "e0": 600}, {}, "Its tables have 5q0 between"),
        ("modified-logit", {"l5": 0.8, "l60": 0.9}, {}, "l60 must lie between"),
        ("modified-logit", {"e0": 60}, {}, "takes two indices"),
        ("modified-logit", {"5q0": 0.1, "l5": 0.9}, {}, "both describe childhood"),
        ("modified-logit", {"5q0": 0.1, "q0_5": 0.1}, {}, "5q0 is given twice"),
        ("modified-logit", {"5q0": 0.1, "e0": 60}, {"standard": "african"}, "needs a standard with γ and θ"),
        ("modified-logit", {"5q0": 0.1, "e0": 60}, {"sex": "both"}, "none for sex both"),
        ("modified-logit", {"5q0": 0.1, "e0": 60}, {"sex": None}, "Say which sex"),
        ("modified-logit", {"5q0": "high", "e0": 60}, {}, "not numbers"),
        ("brass", {"alpha": 0, "beta": -1}, {}, "lx would rise"),
        ("brass", {"alpha": 0, "e0": 60}, {}, "either indices or its own parameters"),
        ("brass", {"5q0": 0.1, "e0": 60}, {"standard": "cd-west"}, "cd-west:70"),
        ("brass", {"5q0": 0.1, "e0": 60}, {"standard": "afrikan"}, "Did you mean african"),
        ("brass", {"5q0": 0.1, "e0": 60}, {"standard": FLAT}, "does not fall after 1"),
        ("brass", {"5q0": 0.1, "e0": 60}, {"standard": FLAT[2:]}, "starts at 5"),
        ("ewbank", {"5q0": 0.1, "e0": 60}, {}, "takes alpha and beta and kappa and lambda"),
        ("cd-west", {"5q0": 0.1, "e0": 60}, {}, "takes one index"),
        ("cd-west", {"e0": 120}, {}, "e0 must lie between"),
        ("log-quadratic", {"h": 1, "k": 0}, {}, "out of its range"),
        ("brass", {"5q0": [0.1, None], "e0": [60, 61]}, {}, "Row 2: brass takes two indices"),
        ("cd-west", {"z": 1e6}, {}, "gives no life table"),
        ("cd-west", {"e0": 60}, {"standard": "who"}, "takes no standard"),
        ("coale-demeny", {"e0": 60}, {}, "cd-east, cd-north"),
        ("log-quadratic", {"5q0": 0.1, "e0": 60}, {"sex": "both"}, "female and male only"),
        ("gompertz", {"e0": 60}, {}, "iranlife fit"),
    ],
)
def test_refusals_name_the_cause(system, match, options, message):
    with pytest.raises(IranlifeError, match=message):
        models.model_table(system, match, **{"sex": "male"} | options)
