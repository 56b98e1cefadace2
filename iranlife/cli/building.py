"""The `build` and `compute` commands."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from iranlife.cli import language
from iranlife.cli.common import PATH, progress, say, warehouse
from iranlife.memory import share_one_heap
from iranlife.schemas.messages import join
from iranlife.schemas.notes import decoded, recalled

if TYPE_CHECKING:
    from iranlife.warehouse import Warehouse

_HELD = "SELECT count(*), count(DISTINCT dataset) FROM life_expectancy"
_PUBLIC = "SELECT count(*) FROM datasets WHERE availability = 'downloadable' AND files > 0"
_GAPS = """SELECT dataset, message, count(DISTINCT (area, year, sex)), min(notes) FROM findings
ANTI JOIN life_expectancy USING (dataset, area, year, sex) WHERE severity <> 'info' GROUP BY ALL
    ORDER BY ALL"""


_ADVICE = """SELECT dataset, message, notes FROM findings
WHERE rule = 'pool-years' AND recipe = default_recipe() AND dataset NOT IN (
    SELECT dataset FROM result_runs WHERE json_array_length(settings, '$.pooling.years') > 0
)"""


def _summarise(house: "Warehouse") -> None:
    for dataset, message, count, notes in house.sql(_GAPS).rows():
        if any(one.entry.no_table for one in decoded(notes)):
            message = recalled(message, notes)
            say(
                "Note: {dataset}, {count:,} of its tables: {message}",
                dataset=dataset,
                count=count,
                message=message,
            )
    for dataset, message, notes in house.sql(_ADVICE).rows():
        say("Note: {message}", message=join(": ", [dataset, recalled(message, notes) or ""]))
        say("To pool years, run `iranlife compute --pool FIRST-LAST`.")
    tables, datasets = house.sql(_HELD).row(0)
    say(
        "{path} holds {tables:,} life tables from {datasets} datasets.",
        path=house.path,
        tables=tables,
        datasets=datasets,
    )


@click.command()
@click.option("--data", type=PATH, help="A folder that holds the public files.")
@click.option("--download", is_flag=True, help="Fetch the public files. Nothing else uses the network.")
@click.option("--out", type=PATH, default="out", show_default=True, help="The folder for the report.")
def build(data: Path | None, download: bool, out: Path) -> None:
    """Load the catalog, compute, and write the report."""
    house = warehouse()
    with progress() as step:
        house.build(data, download=download, out=out, lang=language.chosen(), progress=step)
    _summarise(house)
    say("The report is {path}.", path=out / "report.html")
    if data is None and not download and not house.sql(_PUBLIC).item():
        say(
            "The provinces are bundled estimates. `iranlife build --download` computes them from the sources."
        )


@click.command()
@click.option(
    "--recipe", "recipes", multiple=True, metavar="NAME_OR_FILE", help="The recipe to apply.  [default: all]"
)
@click.option(
    "--pool",
    multiple=True,
    metavar="YEARS",
    help="Also make one table for a run of years, such as 1396-1398, under a recipe like adjusted-1396-1398.",
)
def compute(recipes: tuple[str, ...], pool: tuple[str, ...]) -> None:
    """Apply the recipes, and compute the results that are out of date."""
    # `build` does not do this, because its threads that read files would wait for each other.
    share_one_heap()
    house = warehouse()
    with progress() as step:
        if not house.compute(recipes, pool=pool, progress=step):
            say("Everything is up to date.")
    _summarise(house)
