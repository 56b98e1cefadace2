import subprocess
import sys

import numpy as np
import pytest
from scipy import interpolate, stats

from iranlife.transforms.methods.arrays import root
from iranlife.transforms.methods.measures.lee_carter import student_95
from iranlife.transforms.methods.monotone_cubic import monotone_cubic


@pytest.mark.parametrize("points", [2, 3, 4, 19])
def test_the_monotone_cubic_is_scipys(points):
    random = np.random.default_rng(points)
    x = np.cumsum(random.integers(1, 6, points))
    # Rounding gives level stretches as well as rises and falls.
    y = random.normal(size=(points, 100, 3)).round()
    at = np.arange(x[0] - 2, x[-1] + 2, 0.25)
    np.testing.assert_allclose(monotone_cubic(x, y, at), interpolate.PchipInterpolator(x, y)(at), atol=1e-11)


@pytest.mark.parametrize("freedom", [1, 2, 8, 9, 75, 300])
def test_students_t_is_scipys(freedom):
    assert student_95(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-11)


def test_a_root_is_found_to_the_last_digit():
    assert root(lambda x: np.exp(x) - 3, -10, 10) == pytest.approx(np.log(3), rel=1e-15)


def test_the_methods_import_no_frame_recipe_or_database():
    script = """
import importlib, pkgutil, sys
import iranlife.transforms.methods as methods
for module in pkgutil.walk_packages(methods.__path__, methods.__name__ + "."):
    importlib.import_module(module.name)
print(*sys.modules)"""
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "iranlife.transforms.methods.completeness.hybrid" in loaded
    assert not loaded & {"polars", "pydantic", "duckdb", "scipy"}
