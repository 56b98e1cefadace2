"""How a dataset stands to the others that have deaths of its areas: it continues one, or stays apart."""

from collections.abc import Mapping

from iranlife.catalog.descriptors import Descriptor
from iranlife.catalog.estimates import DATASET as BUNDLED
from iranlife.catalog.estimates import YEARS
from iranlife.pipeline import datasets
from iranlife.schemas.areas import NATION
from iranlife.schemas.errors import IranlifeError, listing, suggest
from iranlife.schemas.messages import said
from iranlife.sql.connection import Database
from iranlife.sql.format import state

_YEARS = """SELECT DISTINCT dataset, holder, year FROM raw_periods JOIN _holders() USING (area)
WHERE whole_year AND dataset NOT IN (SELECT dataset FROM catalog_datasets
    WHERE json_exists(descriptor, 'totals_only'))"""
_OWN_AREAS = """SELECT DISTINCT area FROM raw_periods JOIN catalog_areas USING (area)
WHERE raw_periods.dataset = $dataset AND area_type NOT IN ('rest', 'unplaced')"""
_IRAN = datasets.IRANS_REGISTER[0]


def _register(name: str, held: Mapping[str, Descriptor]) -> str:
    """The name by which to continue the register of a dataset."""
    if name in datasets.IRANS_REGISTER or _IRAN in held[name].same_registry:
        return _IRAN
    continued = held[name].continues
    return _register(continued, held) if continued and continued in held else name


def require_continuable(db: Database, dataset: str, continued: str) -> None:
    held = datasets.held(db)
    if continued not in held:
        raise IranlifeError(
            "--continues names {continued!r}, and there is no such dataset. {hint}",
            continued=continued,
            hint=suggest(continued, held),
        )
    if continued in datasets.IRANS_REGISTER:
        return
    name: str | None = continued
    while name in held:
        if name == dataset:
            raise IranlifeError("{dataset} cannot continue itself.", dataset=dataset)
        name = held[name].continues
    has_deaths = db.value(
        "SELECT count(*) FROM raw_periods WHERE dataset = $name", name=_register(continued, held)
    )
    if held[continued].availability != "user" or not (has_deaths or _register(continued, held) == _IRAN):
        raise IranlifeError(
            "{continued} is no register of deaths that can be continued. Iran's is named {iran}.",
            continued=continued,
            iran=_IRAN,
        )


def _years_by_register(
    db: Database, held: Mapping[str, Descriptor], without: str
) -> dict[str, set[tuple[str, int]]]:
    """The areas and whole years of each register's deaths, with the areas that hold them."""
    found: dict[str, set[tuple[str, int]]] = {}
    for dataset, area, year in db.rows(_YEARS):
        if dataset != without and held[dataset].availability == "user":
            found.setdefault(_register(dataset, held), set()).add((area, year))
    if BUNDLED in held:
        areas = [NATION, *db.column("FROM _provinces()")]
        found.setdefault(_IRAN, set()).update((area, year) for area in areas for year in YEARS)
    return found


def _require_new_years(db: Database, dataset: str, register: str, theirs: set[tuple[str, int]]) -> None:
    own = set(
        db.rows("SELECT area, year FROM raw_periods WHERE dataset = $dataset AND whole_year", dataset=dataset)
    )
    if again := own & theirs:
        raise IranlifeError(
            "{dataset} has deaths of {years}, which {register} has already. A continuation holds only other "
            "years: "
            "leave these out with --where, or keep the file apart without --continues.",
            dataset=dataset,
            years=listing(sorted({year for _, year in again})),
            register=register,
        )


def notes_on_register(db: Database, descriptor: Descriptor) -> list[str]:
    """Refuses a continuation that does not fit its register, and says how any other dataset stands."""
    dataset = descriptor.dataset
    own_areas = set(db.column(_OWN_AREAS, dataset=dataset))
    if not own_areas:
        return []
    held = datasets.held(db)
    registers = _years_by_register(db, held, dataset)
    if descriptor.continues in held:
        register = _register(dataset, held)
        theirs = registers.get(register, set())
        known = {area for area, _ in theirs}
        holders = {
            holder for area, holder in db.rows("FROM _holders()") if area in own_areas and holder != NATION
        }
        if not known & (own_areas | holders):
            raise IranlifeError(
                "{dataset} has no area that {register} has, so it cannot continue it.",
                dataset=dataset,
                register=register,
            )
        _require_new_years(db, dataset, register, theirs)
        notes = [
            said(
                "{dataset} continues {register}, and gets its corrections.",
                dataset=dataset,
                register=register,
            )
        ]
        if descriptor.origin == "model" and held[register].origin != "model":
            notes.append(
                said(
                    "These deaths are simulated, and they also move the register's other years and its "
                    "forecasts. Run `iranlife catalog remove {dataset}` before you publish any of them.",
                    dataset=dataset,
                )
            )
        return notes
    if not state(db, "built"):
        registers.pop(_IRAN, None)
    registers.pop(dataset, None)
    others = [name for name, theirs in registers.items() if own_areas & {area for area, _ in theirs}]
    if not others or descriptor.preferred:
        return []
    return [
        said(
            "{dataset} stays apart from {register}, which has the same areas, and an area's series comes "
            "from one "
            "register. If these are more years of it, give --continues {register}. To put this dataset "
            "first, "
            "give --prefer.",
            dataset=dataset,
            register=others[0],
        )
    ]
