"""children.floor_at_1_4: an outside estimate may leave fewer deaths at 1-4 than were registered.

Registered deaths at these ages hold backlogs, which are mostly of girls. With B and G the boys' and girls'
registered deaths, L the girls' backlog, and ρ the outside estimate's ratio of girls to boys,

    B = b + 0.19·L      G = ρ·b + L

so the boys' real deaths are b = (B - 0.19·G) / (1 - 0.19·ρ). These are a floor, less their error. It is one
factor for all years, so that a change in registration does not pass into the trend. The method is ours.
"""

from collections import defaultdict

import numpy as np

from iranlife.transforms.corrections.inputs import Lesson
from iranlife.transforms.keys import Key
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.mortality import Mortality

# As in the bursts of late registrations in Iran.
_BOYS_FOR_EACH_GIRL = 0.19
# The error of ln b: some backlog may be left, and some infants are put at age 1.
_ERROR = 0.2


def floors(m: Mortality, deaths: Floats, expected: Floats, source: list[str]) -> Lesson:
    """By source area, the factor on its outside rates at 1-4. The arrays are of each table at those ages."""
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros((2, 2)))
    for boys, key in enumerate(m.keys):
        girls = m.keys.position.get(Key(key.area, "female", key.period))
        if key.sex == "male" and key.area == source[boys] and girls is not None and expected[boys] > 0:
            totals[key.area] += [deaths[[boys, girls]], expected[[boys, girls]]]
    factors = {}
    for area, ((of_boys, of_girls), (due_of_boys, due_of_girls)) in totals.items():
        girls_to_boys = due_of_girls / due_of_boys
        cleared = (of_boys - _BOYS_FOR_EACH_GIRL * of_girls) / (1 - _BOYS_FOR_EACH_GIRL * girls_to_boys)
        error = np.sqrt(_ERROR**2 + 1 / (of_boys + 1))
        factors[area] = [max(float(min(cleared, of_boys) * np.exp(-error) / due_of_boys), 1.0)]
    return factors
