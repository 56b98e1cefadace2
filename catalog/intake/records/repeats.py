"""The same person's death entered twice. Identities are held as hashes, in memory only."""

import numpy as np
import polars as pl

from iranlife.catalog.intake.cells.dates import ascii_digits


class Identities:
    """What has been seen, in this sheet and in those read before it."""

    def __init__(self) -> None:
        self._batches: list[tuple[str, np.ndarray, np.ndarray]] = []

    def remember(self, sheet: str, records: pl.DataFrame, identities: pl.Series) -> None:
        # Excel strips leading zeros, and placeholders such as 0000000000 and 999 are nobody's.
        digits = ascii_digits(identities).str.replace_all(r"\.0$|[\s-]", "").str.strip_chars_start("0")
        known = records.with_columns(identity=digits).filter(pl.col("identity").str.contains("[1-8]"))
        hashes = known.select("identity", "sex", "death_date", "year", "age").hash_rows()
        self._batches.append((sheet, hashes.to_numpy(), known["source_row"].to_numpy()))

    def repeats(self, sheet: str) -> pl.DataFrame:
        """The sheet's rows that repeat an earlier one: source_row, and the place and row of the `first`."""
        hashes = np.concatenate([found for _, found, _ in self._batches] or [np.empty(0, np.uint64)])
        hashes.sort()
        twice = np.unique(hashes[1:][hashes[1:] == hashes[:-1]])
        suspects = [pl.DataFrame(schema={"hash": pl.UInt64, "source_row": pl.Int32, "place": pl.String})]
        for place, found, rows in self._batches:
            among = np.isin(found, twice)
            batch = pl.DataFrame({"hash": found[among], "source_row": rows[among]})
            suspects.append(batch.with_columns(place=pl.lit(place)))
        row = pl.format("row {}", "source_row")
        where = pl.when(pl.col("place") == sheet).then(row).otherwise(pl.format("{}, {}", "place", row))
        marked = pl.concat(suspects).with_columns(
            first=where.first().over("hash"),
            first_place=pl.col("place").first().over("hash"),
            first_row=pl.col("source_row").first().over("hash"),
        )
        return marked.filter(~pl.col("hash").is_first_distinct(), pl.col("place") == sheet).select(
            "source_row", "first", "first_place", "first_row"
        )
