"""The benchmarks are too slow for the tests, but they must keep up with the code that they import."""

from importlib import import_module
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "benchmarks"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_a_benchmark_can_be_imported(path):
    assert Path(import_module(path.stem).__file__).samefile(path)
