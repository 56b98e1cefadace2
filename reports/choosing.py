"""Which recipe and which run of tables a report on an area follows."""

from collections import Counter

from iranlife.reports.document import Row
from iranlife.reports.library import STUDY_1382, WarehouseWording
from iranlife.reports.warehouse_rows import distinct, grouped
from iranlife.schemas.errors import IranlifeError, listing, suggest
from iranlife.schemas.messages import said

_RUNS = """SELECT DISTINCT dataset, recipe, area FROM life_expectancy WHERE e0 IS NOT NULL
ORDER BY _recipe_order(recipe), recipe, dataset, area"""


class Runs:
    """The datasets and recipes that give an area life tables, within `dataset` if one is named."""

    def __init__(self, wording: WarehouseWording, area: str, dataset: str | None) -> None:
        self.wording = wording
        self.area = area
        self.dataset = dataset
        self.english = str(wording.areas[area]["name_en"])
        self.of_all_areas = wording.fetch(_RUNS)
        own = [run for run in self.of_all_areas if run["area"] == area]
        if dataset is not None:
            self._require_dataset(dataset, distinct(own, "dataset"))
        self.own = [run for run in own if dataset in (None, run["dataset"])]

    def _require_dataset(self, dataset: str, known: list[str]) -> None:
        if dataset in known:
            return
        if covered := self.areas_of(dataset):
            advice = said("Give --area: it has {areas}.", areas=listing(covered))
        else:
            advice = suggest(dataset, known)
        raise IranlifeError(
            "The dataset {dataset!r} has no life table for {area}. {advice}",
            dataset=dataset,
            area=self.english,
            advice=advice,
        )

    def areas_of(self, dataset: str) -> list[str]:
        return distinct((run for run in self.of_all_areas if run["dataset"] == dataset), "area")

    def recipe(self, asked: str | None) -> str | None:
        """The one asked for, or else the most preferred whose tables can be believed."""
        if asked is None:
            sound = [run for run in self.own if self.wording.is_sound(run) and run["dataset"] != STUDY_1382]
            return next(iter(distinct(sound, "recipe")), None)
        known = distinct(self.own, "recipe")
        if asked not in known:
            raise IranlifeError(
                "The recipe {recipe!r} has no life table for {area}. {hint}",
                recipe=asked,
                area=self.english,
                hint=suggest(asked, known),
            )
        return asked

    def why_no_table(self) -> str:
        if not all(map(self.wording.is_sound, self.own)):
            return said(
                "The tables for {area} assume a stable population, and the data show that it is not. "
                "Use --recipe adjusted.",
                area=self.english,
            )
        return said(
            "The warehouse has no life table for {area}. Add the provinces with `iranlife build`, or your "
            "own areas with `iranlife load` and `iranlife compute`. If you loaded only its parts, list them "
            "with `iranlife load --kind areas`.",
            area=self.english,
        )

    def _most_prominent(self, tables: list[Row], recipe: str | None) -> Row:
        """The table of the area whose run the report should follow."""
        own = [table for table in tables if table["area"] == self.area]
        sizes = Counter((table["dataset"], table["recipe"]) for table in own)
        of_parts = [table for table in tables if self.wording.areas[table["area"]]["parent"] == self.area]
        datasets_of_parts = {table["dataset"] for table in of_parts if table["in_series"]}

        def prominence(table: Row) -> tuple[int, ...]:
            origin = self.wording.origin(table)
            has_the_recipe = table["recipe"] is not None and table["recipe"] == recipe
            return (
                origin != "model",
                has_the_recipe and table["dataset"] in datasets_of_parts,
                table["in_series"] and table["recipe"] == recipe,
                has_the_recipe,
                origin != "reconstructed",
                sizes[table["dataset"], table["recipe"]] if has_the_recipe else 0,
                table["year"] or 0,
            )

        return max(own, key=prominence)

    def panel(self, tables: list[Row], recipe: str | None) -> tuple[list[Row], bool]:
        """At most one of the tables for each area, year and sex, and whether they are the whole series.

        They are the rows of `series` if those are of this recipe and dataset, and else one dataset's.
        """
        best = self._most_prominent(tables, recipe)
        of_recipe = [table for table in tables if table["recipe"] == best["recipe"]]
        of_dataset = [table for table in of_recipe if table["dataset"] == best["dataset"]]
        within_series = self.dataset is None or all(table["in_series"] for table in of_dataset)
        if best["in_series"] and within_series:
            return [table for table in of_recipe if table["in_series"]], self.dataset is None
        places = grouped(of_dataset, "area", "year", "sex")
        return [same[0] for same in places.values()], False
