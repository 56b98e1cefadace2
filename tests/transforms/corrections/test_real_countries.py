"""Damage to Sweden's complete registers, with another seed than the manual's."""

import pytest
from real_countries import RUNS, Country, scored


@pytest.mark.parametrize(
    ("run", "damage", "level", "gain"),
    [
        (1, "none", 0.25, 0.3),
        (0, "rising", 0.25, 0.7),
        (1, "backlog", 0.25, 0.7),
        (0, "healthier", 0.25, 0.5),
    ],
)
def test_a_change_in_the_register_is_no_gain_and_a_real_gain_stays(shared, run, damage, level, gain):
    country = Country.read(shared / "countries/sweden.csv", RUNS[run].years)
    scores, _ = scored(country, RUNS[run], damage, seed=7)
    assert scores["level"] < level and scores["gain"] < gain and scores["held"] >= 0.85
