"""No hidden count can be worked out from the published ones. A linear programme plays the reader."""

from itertools import product

import numpy as np
import polars as pl
import pytest
from scipy.optimize import linprog

from iranlife import IranlifeError
from iranlife.schemas.privacy import SEX, Dimension, hidden_cells

PARENTS = {"a": "P", "b": "P", "c": "P", "d": "Q", "P": "N", "Q": "N"}
AREAS = {"a": "a", "b": "b", "c": "c", "d": "d", "P": "abc", "Q": "d", "N": "abcd"}
SEXES = {"male": ["male"], "female": ["female"], "both": ["male", "female"]}
LEAVES = list(product("abcd", ["male", "female"], range(4)))
CELLS = list(product(AREAS, SEXES, range(4)))
DIMENSIONS = [Dimension("area", PARENTS), SEX, Dimension("cause")]


def adding(area, sex, causes):
    return [a in AREAS[area] and s in SEXES[sex] and c in causes for a, s, c in LEAVES]


@pytest.mark.parametrize("seed", range(12))
def test_every_hidden_count_could_be_another(seed):
    random = np.random.default_rng(seed)
    leaves = random.poisson(random.lognormal(1 + seed % 4, 1.5, len(LEAVES)))
    sums = np.array([adding(area, sex, [cause]) for area, sex, cause in CELLS], dtype=float)
    counts = sums @ leaves
    cells = pl.DataFrame(CELLS, ["area", "sex", "cause"], orient="row").with_columns(deaths=counts)
    hidden = hidden_cells(cells, "deaths", DIMENSIONS, 5).to_numpy()
    small = (counts > 0) & (counts < 5)
    assert hidden[small].all()
    assert hidden.sum() <= 8 * small.sum()
    totals = [adding(area, sex, range(4)) for area, sex in product(AREAS, SEXES)]
    known = np.vstack([sums[~hidden], totals])
    for cell in sums[small]:
        least, most = (sign * linprog(sign * cell, A_eq=known, b_eq=known @ leaves).fun for sign in (1, -1))
        assert most - least >= 1 - 1e-9


def test_a_lone_small_count_takes_the_next_smallest_with_it():
    cells = pl.DataFrame({"cause": list("abcd"), "deaths": [2, 90, 0, 40]})
    assert hidden_cells(cells.filter(pl.col("deaths") > 0), "deaths", [Dimension("cause")], 5).to_list() == [
        True,
        False,
        True,
    ]
    assert not hidden_cells(cells, "deaths", [Dimension("cause")], 2).any()
    with pytest.raises(IranlifeError, match="2 or more"):
        hidden_cells(cells, "deaths", [Dimension("cause")], 0)
