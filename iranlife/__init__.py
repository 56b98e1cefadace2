"""A data catalog and warehouse of Iranian mortality."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from iranlife.annuities import annuity
    from iranlife.previews import MEANINGS, Refusal, preview
    from iranlife.schemas.errors import IranlifeError, IranlifeWarning
    from iranlife.transforms.life_tables import life_table
    from iranlife.warehouse import Warehouse, open

__version__ = "0.3.0"
__all__ = [
    "MEANINGS",
    "IranlifeError",
    "IranlifeWarning",
    "Refusal",
    "Warehouse",
    "annuity",
    "life_table",
    "open",
    "preview",
]

_HOMES = {
    "MEANINGS": "iranlife.previews",
    "Refusal": "iranlife.previews",
    "preview": "iranlife.previews",
    "IranlifeError": "iranlife.schemas.errors",
    "IranlifeWarning": "iranlife.schemas.errors",
    "Warehouse": "iranlife.warehouse",
    "annuity": "iranlife.annuities",
    "life_table": "iranlife.transforms.life_tables",
    "open": "iranlife.warehouse",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts quickly.
    if name not in _HOMES:
        raise AttributeError(f"module 'iranlife' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
