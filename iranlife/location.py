"""Where the warehouse is."""

import os
from pathlib import Path


def warehouse_path(given: Path | str | None = None) -> Path:
    return Path(given or os.environ.get("IRANLIFE_DB") or "iranlife.duckdb").expanduser()
