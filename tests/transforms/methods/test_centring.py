import numpy as np
from stable_population import AGES, counts, table_of

from iranlife.transforms.methods.ages.centring import centring


def test_centring_removes_the_effect_of_growth():
    deaths, people = counts(AGES, growth=0.06)
    rates = deaths / people
    wanted = table_of(AGES).nmx
    assert (rates / wanted)[-6:-1].max() < 0.99
    np.testing.assert_allclose(
        (rates * centring(AGES, rates, people, np.zeros(1)))[-7:-2], wanted[-7:-2], rtol=0.002
    )
