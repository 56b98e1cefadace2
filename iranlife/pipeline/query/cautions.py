"""What a user must be told of the stored tables that a command hands over."""

from collections.abc import Iterable

from iranlife.schemas.errors import listing, warn
from iranlife.schemas.notes import FILLED, recalled
from iranlife.sql.connection import Database
from iranlife.transforms.results.grades import UNKNOWN_COMPLETENESS

_MOST = 3
_SERIOUS = """SELECT f.message, any_value(f.notes), list(DISTINCT table_id ORDER BY table_id) AS tables
FROM findings f JOIN life_expectancy USING (dataset, recipe, area, year, sex)
WHERE list_contains($names::VARCHAR[], table_id)
    AND (severity = 'error' OR list_contains($rules, rule))
GROUP BY f.message ORDER BY len(tables) DESC, f.message"""


def warn_of_findings(db: Database, table_ids: Iterable[str]) -> None:
    """Errors, an unknown completeness, and gaps that were filled. A table's own rows show none of them."""
    found = db.rows(_SERIOUS, names=sorted(set(table_ids)), rules=[*UNKNOWN_COMPLETENESS, *FILLED])
    for message, notes, tables in found[:_MOST]:
        warn("{message} This concerns {tables}.", message=recalled(message, notes), tables=listing(tables, 2))
    if len(found) > _MOST:
        warn("The view findings lists more faults of these tables.")
