"""A warehouse from Python. Each call opens the file and closes it, so no lock is held in between."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal, Self

import polars as pl

from iranlife.catalog.descriptors import Descriptor
from iranlife.catalog.intake.options import Options
from iranlife.output import whole_file
from iranlife.pipeline import datasets, recipes
from iranlife.pipeline.load import loading, public_files, registers
from iranlife.pipeline.load.loading import Loaded, Overlap
from iranlife.pipeline.query import export, verifying
from iranlife.pipeline.query.standing_report import refresh_report
from iranlife.pipeline.releases import keeping
from iranlife.pipeline.releases.diff import ReleaseDiff, diff
from iranlife.progress import Progress, part, quiet
from iranlife.schemas.errors import IranlifeError, suggest, warn
from iranlife.schemas.files import readable, warehouse_path
from iranlife.schemas.messages import said
from iranlife.schemas.notebook import from_notebook, plain
from iranlife.schemas.small_area_settings import pools_of
from iranlife.sql import format as warehouse_format
from iranlife.sql.connection import Database
from iranlife.sql.definitions import saved_queries
from iranlife.sql.empty_answers import why_empty

if TYPE_CHECKING:
    from iranlife.reports.figures import Figure

__all__ = ["Loaded", "ReleaseDiff", "Warehouse", "open"]

_DESCRIBING = {
    "title": "title_en",
    "citation": "citation",
    "terms": "terms",
    "origin": "origin",
    "continues": "continues",
    "prefer": "preferred",
}


class _DryRunError(Exception):
    """Ends the transaction of a load that was only to be tried."""


def _compute(db: Database, wanted: Sequence[Path | str], progress: Progress) -> list[str]:
    # A query or a load has no use for the methods, which take a while to import.
    from iranlife.pipeline.compute.computing import compute

    computed = compute(db, wanted, progress)
    warehouse_format.clear_state(db, warehouse_format.DATA_CHANGED)
    if not wanted:
        warehouse_format.clear_state(db, warehouse_format.UPGRADED)
    return computed


def _own_dataset(db: Database, dataset: str, stated: dict[str, Any]) -> Descriptor:
    """The user's dataset of this name, registered with what is `stated` of it."""
    earlier = datasets.held(db).get(dataset)
    if earlier and earlier.availability != "user":
        raise IranlifeError(
            "{dataset} is one of the catalog's own datasets. Give yours another name.", dataset=dataset
        )
    if stated.get("continues"):
        registers.require_continuable(db, dataset, stated["continues"])
    known = earlier.model_dump() if earlier else {"dataset": dataset, "title_en": dataset}
    descriptor = Descriptor.from_values(known | stated, said("The dataset"))
    if descriptor != earlier:
        datasets.register(db, descriptor)
    return descriptor


class Warehouse:
    """Every method that writes is one transaction."""

    def __init__(self, path: Path | str | None = None) -> None:
        self.path = warehouse_path(path)

    def __repr__(self) -> str:
        return f"Warehouse({str(self.path)!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing is held open, so there is nothing to close."""

    @contextmanager
    def _writing(self, then: Callable[[Database], object] = lambda _: None) -> Iterator[Database]:
        with warehouse_format.writing(self.path, public_files.install_bundled, then) as db:
            public_files.install_bundled(db)
            yield db

    def sql(self, query: str, /, **parameters: object) -> pl.DataFrame:
        """Run a query, or a saved query by name. It cannot change anything. `$name` takes a parameter.

        A saved query that gives no rows warns of the reason.
        """
        values = {name: plain(value) for name, value in parameters.items()}
        saved = saved_queries().get(query)
        sql = saved.sql if saved else query
        with warehouse_format.reading(self.path) as db, db.user_query(sql):
            rows = db.frame(sql, **values)
            if saved and rows.is_empty():
                warn(why_empty(db, sql))
            return rows

    def build(
        self,
        data: Path | str | None = None,
        *,
        download: bool = False,
        out: Path | str | None = None,
        lang: str = "en",
        progress: Progress = quiet,
    ) -> list[str]:
        """Load the catalog and compute; given the folder `out`, write report.html there, in `lang`.

        Returns, and warns of, the public files that could not be loaded.
        """
        wanted = data is not None or download
        data = Path(data).expanduser() if data else None
        # A new warehouse needs every file, so they are read while it is being made.
        ahead = None if warehouse_format.exists(self.path) or download else data

        def report(db: Database) -> None:
            if out is not None:
                refresh_report(db, Path(out, "report.html").expanduser(), lang, part(progress, 0.9, 1))

        with public_files.reading_ahead(ahead) as start, self._writing(then=report) as db:
            problems = []
            if wanted:
                problems = public_files.load_public(db, data, download, start, part(progress, 0, 0.3))
            for problem in problems:
                warn(problem)
            warehouse_format.set_state(db, "built", "yes")
            _compute(db, (), part(progress, 0.3, 0.9))
        return problems

    @from_notebook
    def report(self, out: Path | str, *, release: str | None = None, **choices: Any) -> None:
        """Write HTML or PDF, as `out` ends.

        `choices` are lang, format, full, area, year, sex, recipe, dataset, templates, and compare (two
        table_ids). A list of areas is compared over the years.
        """
        from iranlife.reports.formats import report_format
        from iranlife.reports.render import write_report

        path = Path(out).expanduser()
        choices["format"] = report_format(path, choices.get("format"))
        with keeping.reading_release(self.path, release) as db, whole_file(path) as draft:
            write_report(db, draft, **choices)

    @from_notebook
    def figure(
        self, name: str, out: Path | str | None = None, *, release: str | None = None, **choices: Any
    ) -> "Figure":
        """One chart, which a notebook shows. Given `out`, it is also saved as SVG, PNG or PDF.

        `choices` are lang, area (one, or a list to compare), year, sex, measure, recipe, dataset and
        templates.
        """
        from iranlife.reports.figures import figure

        with keeping.reading_release(self.path, release) as db:
            chart = figure(db, name, **choices)
        if out is not None:
            chart.save(out)
        return chart

    @from_notebook
    def figures(self, *, release: str | None = None, **choices: Any) -> pl.DataFrame:
        """The `name` and `title` of each chart that `figure` can draw with these choices."""
        from iranlife.reports.figures import figure_titles

        with keeping.reading_release(self.path, release) as db:
            titles = figure_titles(db, **choices)
        return pl.DataFrame({"name": list(titles), "title": list(titles.values())})

    @from_notebook
    def load(
        self,
        files: Path | str | Iterable[Path | str],
        dataset: str,
        *,
        mapping: Path | str | None = None,
        overlap: Overlap | None = None,
        dry_run: bool = False,
        **options: Any,
    ) -> list[Loaded]:
        """Add files to a dataset.

        `options` are a mapping file's keys, title, citation, terms and origin. `continues` names the dataset
        whose register these are more years of, and `prefer=True` puts this one first in the series.
        `population_is` says whether the files hold a "census" or an "estimate".
        """
        if isinstance(files, str | Path):
            files = [files]
        paths = [Path(file).expanduser() for file in files]
        mapping = mapping and readable(mapping)
        if dry_run and not warehouse_format.exists(self.path):
            with TemporaryDirectory(prefix="iranlife-") as scratch:
                return Warehouse(Path(scratch, "trial.duckdb")).load(
                    paths, dataset, mapping=mapping, **options
                )
        stated = {field: options.pop(name) for name, field in _DESCRIBING.items() if name in options}
        population_is = options.pop("population_is", None)
        chosen = Options.chosen(mapping, **options)
        results = []
        with suppress(_DryRunError), self._writing() as db:
            before = datasets.held(db).get(dataset)
            descriptor = _own_dataset(db, dataset, stated)
            results = loading.load(db, paths, descriptor, chosen, overlap)
            if population_is:
                kinds = descriptor.population_kinds | {result.file: population_is for result in results}
                descriptor = _own_dataset(db, dataset, {"population_kinds": kinds})
            if descriptor != before and before:
                for result in results:
                    result.described_anew = True
            if descriptor != before or any(result.outcome != "unchanged" for result in results):
                results[-1].notes += registers.notes_on_register(db, descriptor)
                warehouse_format.set_state(db, warehouse_format.DATA_CHANGED, "yes")
            if dry_run:
                raise _DryRunError
        return results

    @from_notebook
    def compute(
        self,
        recipe: Path | str | Sequence[Path | str] = (),
        *,
        pool: str | Sequence[str] = (),
        progress: Progress = quiet,
    ) -> list[str]:
        """Bring results up to date, for every known recipe or those given. Returns what was computed.

        With `pool`, such as "1396-1398", those given (or else adjusted) gain a copy that pools these years.
        """
        pools = pools_of(pool)
        given = [recipe] if isinstance(recipe, str | Path) else recipe
        wanted = [each if readable(each) == Path(each) else readable(each) for each in given]
        with self._writing() as db:
            copies = [recipes.pooled(db, one, pools) for one in wanted or ["adjusted"]] if pools else []
            return _compute(db, [*wanted, *copies] if wanted else (), progress)

    def remove(self, dataset: str) -> list[str]:
        """Take a dataset out, with the results that depend on it, whose names are returned."""
        with warehouse_format.writing(self.path) as db:
            dropped = datasets.remove(db, dataset)
            if dropped:
                warehouse_format.set_state(db, warehouse_format.DATA_CHANGED, "yes")
            return dropped

    def remove_recipe(self, name: str) -> list[str]:
        """Forget one of the user's recipes, with its results."""
        with warehouse_format.writing(self.path) as db:
            return recipes.remove(db, name)

    @from_notebook
    def life_tables(
        self,
        *,
        dataset: str | None = None,
        recipe: str | None = None,
        area: str | None = None,
        year: int | None = None,
        sex: str | None = None,
        series: bool = False,
        ages: Literal["stored", "single"] = "stored",
        hide_below: int | None = None,
        release: str | None = None,
        forecast: bool = False,
    ) -> pl.DataFrame:
        """Rows of the `life_tables` view. An area may be in either language, a year in either calendar.

        `series` keeps only the best estimates. With `ages="single"` the tables are complete, to 100 and over.
        `hide_below` blanks the deaths below that number, and the figures that would reveal them.
        `forecast` gives the provisional and forecast tables instead.
        """
        with keeping.reading_release(self.path, release) as db:
            return export.stored_tables(
                db,
                ages,
                hide_below,
                forecast,
                dataset=dataset,
                recipe=recipe,
                area=area,
                year=year,
                sex=sex,
                series=series,
            )

    @from_notebook
    def draws(
        self,
        *,
        dataset: str | None = None,
        recipe: str | None = None,
        area: str | None = None,
        year: int | None = None,
        sex: str | None = None,
        series: bool = False,
        release: str | None = None,
    ) -> pl.DataFrame:
        """e0 in each Monte Carlo draw. Within a dataset and recipe, draws of one number belong together."""
        with keeping.reading_release(self.path, release) as db:
            return export.draws(
                db, dataset=dataset, recipe=recipe, area=area, year=year, sex=sex, series=series
            )

    @from_notebook
    def yearbook(self, out: Path | str, *, release: str | None = None, **choices: Any) -> int:
        """Write one year's tables as an Excel workbook that is ready to print. Returns the year.

        `choices` are lang, year, area, sex, dataset, recipe and ages.
        """
        from iranlife.pipeline.query.yearbook import write_yearbook

        with keeping.reading_release(self.path, release) as db:
            return write_yearbook(db, Path(out).expanduser(), **choices)

    def save_release(self, name: str, *, note: str | None = None, replace: bool = False) -> dict[str, Any]:
        """Freeze the estimates, with their recipes and checksums. Returns the release's row of `releases`."""
        with warehouse_format.writing(self.path) as db:
            saved = keeping.save(db, name, note, replace)
            return db.frame("FROM releases WHERE release = $name", name=saved).row(0, named=True)

    def releases(self) -> pl.DataFrame:
        """The saved releases, oldest first."""
        return self.sql("FROM releases")

    def release_diff(self, name: str, other: str | None = None) -> ReleaseDiff:
        """What differs from the release `name` to the release `other`, or else to the present, and why."""
        with warehouse_format.reading(self.path) as db:
            return diff(db, name, other)

    @contextmanager
    def release(self, name: str | None) -> Iterator["Warehouse"]:
        """The release as a temporary warehouse, to read inside a `with` block. None gives this warehouse."""
        with keeping.opened(self.path, name) as path:
            yield Warehouse(path)

    def remove_release(self, name: str) -> None:
        """Delete a release for good."""
        with warehouse_format.writing(self.path) as db:
            keeping.remove(db, name)

    def lineage(self, name: str) -> pl.DataFrame:
        """The files, checksums and settings behind a table, or behind all of a dataset's."""
        rows = self.sql(
            "FROM lineage WHERE $name IN (table_id, dataset) ORDER BY table_id, role, input_dataset, file",
            name=name,
        )
        if rows.is_empty():
            known = self.sql("SELECT table_id FROM life_expectancy UNION SELECT dataset FROM life_expectancy")
            raise IranlifeError(
                "No life table, or dataset with one, is named {name!r}. {hint}",
                name=name,
                hint=suggest(name, known.to_series()),
            )
        return rows

    def verify(self, data: Path | str | None = None) -> pl.DataFrame:
        """One row a check, with `passed` and the `problem`."""
        with warehouse_format.reading(self.path) as db:
            return verifying.frame_of(verifying.verify(db, Path(data).expanduser() if data else None))


def open(path: Path | str | None = None) -> Warehouse:
    """The warehouse at `path`, else at $IRANLIFE_DB, else ./iranlife.duckdb. The first write creates it."""
    return Warehouse(path)
