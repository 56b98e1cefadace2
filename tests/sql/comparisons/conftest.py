import shutil
import warnings

import numpy as np
import polars as pl
import pytest
from invented_registry import COARSE, ODD_NAMES, PROVINCES, counts, falling_series, load, registry, regrouped

import iranlife


@pytest.fixture(scope="session")
def invented(bundled_file, tmp_path_factory):
    """A warehouse of invented deaths under the recipe `registered`. Only to be read."""
    folder = tmp_path_factory.mktemp("invented")
    house, rows = iranlife.open(shutil.copy(bundled_file, folder / "invented.duckdb")), registry()
    random = np.random.default_rng(3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", iranlife.IranlifeWarning)
        load(house, rows, "invented", folder)
        load(house, regrouped(rows.filter(year=1390, area="IR-08"), COARSE), "coarse", folder)
        load(house, falling_series(), "falling", folder)
        load(
            house, pl.DataFrame({"area": ODD_NAMES, "name_en": ODD_NAMES}), "odd-areas", folder, kind="areas"
        )
        odd = pl.concat(counts(name, 1390, "male", 1, 1, random) for name in ODD_NAMES)
        load(house, odd, "odd", folder)
        listed = {"area": ["IR-01", "IR-08", "IR-01", "IR-02"], "group": ["Pair", "Pair", "Gappy", "Gappy"]}
        load(house, pl.DataFrame(listed), "regions", folder, kind="areas")
        beds = {"area": list(PROVINCES), "year": 1389, "beds": [3.0, 2.0, 2.0, 1.1, 2.9, 1.9]}
        load(house, pl.DataFrame(beds), "hospitals", folder, kind="indicator")
        house.compute("registered")
    return house
