"""Every view of a warehouse against the same view of another, such as an earlier release's build.

python benchmarks/same_numbers.py EARLIER.duckdb NEW.duckdb
"""

import sys

import duckdb
import numpy as np
import polars as pl

TOLERANCE = 1e-9
# These say when and by which version a warehouse was made.
NOT_COMPARED = {"loaded_at", "ended_at", "version", "file_id"}


def _sorted(frame: pl.DataFrame) -> pl.DataFrame:
    exact = [name for name, kind in frame.schema.items() if not kind.is_float()]
    return frame.sort(*exact, *(pl.col(name).round(5) for name in frame.columns if name not in exact))


def differences(earlier: pl.DataFrame, new: pl.DataFrame) -> tuple[float, list[str]]:
    """The largest difference of any number, against its size where that is above 1, and what differs."""
    if earlier.height != new.height:
        return 0.0, [f"{earlier.height:,} rows became {new.height:,}"]
    earlier, new, largest, found = _sorted(earlier), _sorted(new), 0.0, []
    for name, kind in earlier.schema.items():
        if not kind.is_float():
            found += [] if earlier[name].equals(new[name]) else [name]
            continue
        was, now = earlier[name].to_numpy(), new[name].to_numpy()
        gap = float(np.nanmax(np.abs(was - now) / np.maximum(np.abs(was), 1), initial=0))
        largest = max(largest, gap)
        if gap > TOLERANCE or (np.isnan(was) != np.isnan(now)).any():
            found.append(f"{name} ({gap:.1e})")
    return largest, found


def main(earlier: str, new: str) -> int:
    first, second = (duckdb.connect(path, read_only=True) for path in (earlier, new))
    views = first.sql("SELECT view_name FROM duckdb_views() WHERE NOT internal ORDER BY 1").fetchall()
    largest, unequal = 0.0, 0
    for (view,) in views:
        columns = ", ".join(f'"{name}"' for name in first.view(view).columns if name not in NOT_COMPARED)
        gap, found = differences(
            *(pl.DataFrame(db.sql(f"SELECT {columns} FROM {view}")) for db in (first, second))
        )
        largest, unequal = max(largest, gap), unequal + bool(found)
        if found:
            print(f"{view}: {', '.join(found)}")
    print(f"{len(views) - unequal} of {len(views)} views are equal. The largest difference is {largest:.1e}.")
    return bool(unequal)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
