"""The tables of a register's deaths, checked and mended before their totals are made."""

from dataclasses import dataclass, field

from iranlife.schemas.notes import Finding
from iranlife.transforms.counts import Counts
from iranlife.transforms.keys import Areas, Place
from iranlife.transforms.mortality import finding
from iranlife.transforms.prepare import gaps, odd_years
from iranlife.transforms.prepare.thin_months import ThinYear
from iranlife.transforms.registry import Gaps


@dataclass
class Mending:
    """`earlier` are years of the same areas that only serve for comparison.

    `months` and `thin` are the months that were made up for beforehand. After `mend`, `filled` tells what was
    estimated, and `faults` which tables were left out, or are wrong and were not mended.
    """

    areas: Areas
    earlier: Counts
    fill_gaps: bool
    months: dict[Place, tuple[int, float]]
    thin: dict[tuple[str, int], ThinYear]
    filled: Gaps = field(default_factory=Gaps)
    faults: list[Finding] = field(default_factory=list)

    def mend(self, deaths: Counts) -> Counts:
        empty = gaps.empty_tables(deaths)
        swapped = odd_years.swapped_sexes(deaths, self.earlier)
        self.faults += [finding(key, "empty-year") for key in empty]
        self.faults += [finding(key, "sexes-swapped") for key in swapped]
        deaths = deaths.without([*empty, *swapped])
        with_all_ages, ages = odd_years.with_empty_ages_filled(deaths, self.earlier)
        if not self.fill_gaps:
            for key, one in ages.items():
                tables = (key, key._replace(sex="both"))
                self.faults += [finding(table, "empty-ages", one.age, age=one.age) for table in tables]
            return deaths
        whole, stand_ins, split = gaps.with_stand_in_deaths(with_all_ages, self.areas, self.earlier)
        by_place = {key.place: one for key, one in ages.items()}
        self.filled = Gaps(frozenset(stand_ins), frozenset(split), self._shares_of_months(deaths), by_place)
        return whole

    def _shares_of_months(self, deaths: Counts) -> dict[Place, tuple[int, float]]:
        shares = {place: (count, 1 - 1 / factor) for place, (count, factor) in self.months.items()}
        for key in deaths.keys:
            if thin := self.thin.get(key.place[:2]):
                shares[key.place] = len(thin.months), thin.share
        return shares
