"""The tables that follow from a recipe's own: of counties, towns and villages, and pooled years."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from iranlife.pipeline import datasets
from iranlife.pipeline.compute.recipe_inputs import Sources
from iranlife.pipeline.compute.residences import Residences
from iranlife.pipeline.steps import Results, table_id
from iranlife.schemas.correction_tables import STEPS
from iranlife.schemas.notes import Finding, Note, note
from iranlife.schemas.small_area_tables import COUNTY_PARTS, RESIDENCE_ROWS, RESIDENCE_TABLES
from iranlife.schemas.tables import COMPLETENESS, COMPUTED_ROWS, FINDINGS, TABLES
from iranlife.transforms.corrections.completeness_estimates import Share, as_given
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.corrections.order import Corrected
from iranlife.transforms.diagnosis.findings import findings_frame
from iranlife.transforms.keys import Key, Place
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.parts.estimating import of_counties, of_residences
from iranlife.transforms.parts.pooling import Pooled
from iranlife.transforms.parts.risks import Family
from iranlife.transforms.parts.splitting import Estimated, Split
from iranlife.transforms.parts.tables import Source
from iranlife.transforms.prepare.families import family_of, family_of_tables, keys_to_split
from iranlife.transforms.results.county_tables import CountyTables
from iranlife.transforms.results.derived_tables import DerivedTables, Finished
from iranlife.transforms.results.models.remodel import Remodel

_KEY = ["area", "year", "sex"]
_OF_COMPLETENESS = ("completeness-above-one", "register-overfull", "low-completeness", "no-completeness")
_GRADES = ["low", "medium", "high"]
# Ours: limits of e0 that are wider than this many years give a county a low grade, and call for pooling.
_WIDE = 6
# Stands between an area and a residence in the key of their table.
_WITHIN = "\x1f"
Notes = dict[Key, list[Note]]


@dataclass(eq=False)
class SmallAreas:
    """`origin` gives the origin of a table from its year."""

    sources: Sources
    corrected: Corrected
    inputs: Inputs
    model: Remodel | None
    origin: pl.Expr

    def __post_init__(self) -> None:
        self._recipe = self.corrected.recipe
        self._settings = self._recipe.small_areas
        self._chosen = self.sources.chosen
        self._areas = self.sources.held.areas
        self._finished = Finished(self.corrected)
        self._absent = self.corrected.final.withheld | self._chosen.counties.stand_ins
        self._named = table_id(self.sources.dataset, self._recipe.name)

    def _of_censuses(self) -> list[Family]:
        families = []
        for province, own in self._chosen.counties.provinces.items():
            counted = self._finished.counted
            if keys := keys_to_split(counted, province):
                people = own.people.rename({"area": "part"})
                family = family_of(counted, keys, own.parts, own.by_part, people, own.holders)
                # A county that the dataset never names has no code to show its table under.
                family.shown[:] &= [part in self._areas.type for part in family.parts]
                families.append(family)
        return families

    def _with_own_people(self) -> list[Family]:
        """Counties that have tables already, which a recipe that borrows strength makes again."""
        index = datasets.area_index(self.sources.held.area_rows) if self._settings.within else None
        within = {index.code_of(name) for name in self._settings.within} if index else set()
        parts: dict[str, list[str]] = {}
        for area in self.corrected.final.keys.by_area:
            whole = self._areas.parent.get(area, "")
            is_county = self._areas.type.get(area) == "county" and self._areas.type.get(whole) == "province"
            if is_county or whole in within:
                parts.setdefault(whole, []).append(area)
        registry = self.corrected.final.registry
        families = []
        for whole, own in parts.items():
            if family := family_of_tables(self._finished.counted, registry, whole, own):
                family.shown[:] &= [part not in self._mended for part in family.parts]
                families.append(family)
        return families

    @cached_property
    def _mended(self) -> set[str]:
        """The areas whose own register the recipe has mended or doubts. Their tables stay as it made them."""
        registry = self.corrected.final.registry
        steps = self.corrected.trail["steps"].parameters
        breaks = [*registry.breaks, *(steps.breaks if steps else ())]
        gaps = registry.gaps
        filled = {area for area, _, _ in (*gaps.months, *gaps.ages, *gaps.sexes)}
        return {one.area for one in breaks} | filled | set(gaps.censuses)

    def _own_completeness(self, families: list[Family]) -> dict[Place, float]:
        """What the user gives for single counties."""
        settings = self._recipe.completeness
        if settings.method == "none" or settings.values:
            return {}
        found = as_given(
            self._finished.counted, self.inputs.completeness.get(settings.datasets, ()), settings
        )
        shares = {place: own["given"].completeness for place, own in found.items()}
        return {
            place: min(share, 1.0)
            for family in families
            for key in family.keys
            for part in family.parts
            if (share := shares.get(place := (part, *key.place[1:])) or shares.get((*place[:2], "both")))
        }

    @cached_property
    def _applied(self) -> dict[Place, Share]:
        chosen = self.corrected.trail["completeness"].parameters
        keys = self.corrected.trail["completeness"].result.keys
        return dict(zip(keys.places, chosen.applied, strict=True)) if chosen else {}

    @cached_property
    def _counties(self) -> CountyTables | None:
        method = self._settings.method
        families = self._of_censuses() if method != "none" else []
        families += self._with_own_people() if method == "borrowed" else []
        if not families:
            return None
        given = self._own_completeness(families)
        fitted = {place: share.completeness for place, share in self._applied.items()}
        judged = [of_counties(family, self._finished, self._recipe, given, fitted) for family in families]
        covered = {
            (province, year, whose): own.covered(year, sex)
            for province, own in self._chosen.counties.provinces.items()
            for year, sex in own.missing
            for whose in (sex, "both")
        }
        return CountyTables(self._finished, self._recipe, judged, self._applied, covered)

    @cached_property
    def _remade(self) -> frozenset[Place]:
        return frozenset(self._counties.split.final.keys.places if self._counties else ())

    def own_tables(self) -> Corrected:
        """The recipe's work, in which the tables that are made here, or that only stand in, are withheld."""
        final = self.corrected.final
        withheld = self._absent | self._remade
        last, applied = next(reversed(self.corrected.trail.items()))
        trail = self.corrected.trail | {last: applied._replace(result=replace(final, withheld=withheld))}
        return replace(self.corrected, trail=trail)

    def without_withheld(self, rows: pl.DataFrame) -> pl.DataFrame:
        withheld = pl.DataFrame(list(self._absent | self._remade), rows[_KEY].schema, orient="row")
        return rows.join(withheld, on=_KEY, how="anti", maintain_order="left")

    def stands(self, found: Finding) -> bool:
        """What the recipe found of a county's own completeness does not, where that is not used."""
        return found[:3] not in self._remade or found.note.code not in _OF_COMPLETENESS

    def _tables(self, source: Source, notes: Notes, borrows: bool, absent: frozenset[Place]) -> DerivedTables:
        """The source's tables, or those of its pooled years."""
        if not self._recipe.pooling.years:
            return DerivedTables(source, self._recipe, self.model, notes, borrows, absent)
        pooled = Pooled(source, self._recipe.pooling.pools, absent)
        joined = {}
        for key, tables in pooled.members.items():
            keys = [source.final.keys[table] for table in tables]
            # Where the years' notes of one kind differ in their figures, the last year's stands.
            theirs = {one.code: one for own in keys for one in notes.get(own, ())}
            joined[key] = [
                note("pooled", first=keys[0].period.year, last=keys[-1].period.year),
                *theirs.values(),
            ]
        return DerivedTables(pooled, self._recipe, self.model, joined, borrows)

    def _stored(self, tables: DerivedTables, grades: Mapping[Place, str | None], best: str) -> Results:
        """A table's grade is at most the `best`, and the worst of those that `grades` gives its years."""
        years = {pool.middle: pool.each for pool in self._recipe.pooling.pools}
        wide = set(tables.summary.filter(pl.col("width") > _WIDE).select(_KEY).rows())

        def grade(area: str, year: int, sex: str) -> str | None:
            theirs = [grades.get((area, one, sex)) for one in years.get(year, [year])]
            if not self._recipe.alternatives:
                return None
            return min(
                [*(one or "low" for one in theirs), "low" if (area, year, sex) in wide else best],
                key=_GRADES.index,
            )

        for frame, rows in tables.frames():
            graded = pl.Series("grade", [grade(*place) for place in frame.select(_KEY).rows()], pl.String)
            yield TABLES, frame.with_columns(self._named, graded, origin=self.origin)
            yield COMPUTED_ROWS, rows.with_columns(self._named)
        yield FINDINGS, findings_frame(tables.findings())

    def _pooled_results(self, grades: Mapping[Place, str | None]) -> Results:
        notes: Notes = {}
        for key, one in self.corrected.final.notes:
            notes.setdefault(key, []).append(one)
        borrows = self._recipe.smoothing.method != "none"
        yield from self._stored(
            self._tables(self._finished, notes, borrows, self._absent | self._remade), grades, "high"
        )

    def _county_results(self, counties: CountyTables, grades: Mapping[Place, str | None]) -> Results:
        # A county for which the recipe only made a stand-in has no table here either.
        tables = self._tables(counties.split, counties.notes(), counties.borrows, self._absent)
        doubtful = counties.doubtful()
        inherited = {
            table.key.place: None
            if table.key.place in doubtful
            else grades.get(counties.whole_of(table).place)
            for table in counties.split.tables
        }
        yield from self._stored(tables, inherited, "medium")
        yield FINDINGS, findings_frame([*counties.findings(), *self._suggestion(tables)])
        yield COMPLETENESS, counties.completeness().join(tables.summary, on=_KEY, how="semi")
        if not self._recipe.pooling.years:
            yield STEPS, counties.steps(tables.summary)

    def _suggestion(self, tables: DerivedTables) -> list[Finding]:
        """To pool years, if that would help."""
        m: Mortality = tables.source.final
        years = sorted(set(m.keys.years.tolist()))[-3:]
        uncertain = len(m.keys) - tables.summary.filter((pl.col("width") <= _WIDE).fill_null(True)).height
        if self._recipe.pooling.years or len(years) < 2 or not uncertain:
            return []
        said = note("pool-years", count=uncertain, years=_WIDE, first=years[0], last=years[-1])
        return [Finding(None, None, None, None, uncertain, None, said)]

    def _residence_results(
        self, residences: Residences, source: Source, absent: frozenset[Place], above: dict[str, Estimated]
    ) -> Results:
        """`above` gains this source's areas, whose towns and villages guide those of the areas within."""
        found = list(residences.families(source.counted, absent))
        families = []
        for family in filter(None, (one.family for one in found)):
            area = family.keys[0].area
            parent = above.get(self._areas.parent.get(area, "")) if source is not self._finished else None
            above[area] = of_residences(family, source, self._recipe, parent)
            families.append(above[area])
        yield FINDINGS, findings_frame(finding for one in found for finding in one.findings)
        if not families:
            return
        borrows = self._settings.method == "borrowed"
        split = Split(source, families, lambda area, part: f"{area}{_WITHIN}{part}", living=not borrows)
        shared = {key: one for own in found for key, one in own.notes.items()}
        notes: Notes = {}
        for table in split.tables:
            whole = families[table.family].family.keys[table.columns[0]]
            notes[table.key] = [note("residence-classed")]
            notes[table.key] += [note("corrections-of", area=whole.area)] if self._recipe.corrects else []
            notes[table.key] += [note("borrowed-from", area=whole.area)] if borrows else []
            notes[table.key] += [shared[whole]] if whole in shared else []
        tables = self._tables(split, notes, borrows, frozenset())
        parts = pl.col("area").str.split(_WITHIN)
        apart = {"area": parts.list.first(), "residence": parts.list.last()}
        named = pl.concat_str(self._named, "residence", separator="/").alias("table_id")
        for frame, rows in tables.frames():
            yield RESIDENCE_TABLES, frame.with_columns(**apart).with_columns(named, origin=self.origin)
            yield RESIDENCE_ROWS, rows.with_columns(**apart).with_columns(named)
        lacking = []
        for one in tables.findings():
            area, _, residence = str(one.area).partition(_WITHIN)
            lacking.append(one._replace(area=area, note=note(f"no-{residence}-table", reason=one.note)))
        yield FINDINGS, findings_frame(lacking)

    def results(self, graded: pl.DataFrame | None) -> Results:
        """`graded` has the grades of the recipe's own tables."""
        grades = {} if graded is None else {row[:3]: row[3] for row in graded.select(*_KEY, "grade").rows()}
        register = self._chosen.counties
        yield COUNTY_PARTS, register.counted_for()
        yield FINDINGS, findings_frame(one for own in register.provinces.values() for one in own.findings())
        if self._recipe.pooling.years:
            yield from self._pooled_results(grades)
        if self._counties:
            yield from self._county_results(self._counties, grades)
        residences = Residences(self._chosen)
        if self._settings.method != "none" and self._settings.residence != "none" and residences.exist:
            above: dict[str, Estimated] = {}
            yield from self._residence_results(residences, self._finished, self._absent | self._remade, above)
            if self._counties and self._settings.residence == "all":
                yield from self._residence_results(residences, self._counties.split, self._absent, above)
