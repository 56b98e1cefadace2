"""The model systems' errors in docs/trust.md, from a warehouse built on the public files.

python benchmarks/model_validation.py [WAREHOUSE]
"""

import sys
import warnings

import polars as pl

import iranlife
from iranlife import models
from iranlife.catalog.constants import bundled

_ESTIMATED = pl.col("source").str.starts_with("Estimated")
_STANDARDS = {
    "Estimated": "estimated",
    "Brass's General": "General",
    "WHO": "WHO's",
    "Tables": "UN's tables",
    "Re-estimated": "bundled",
}


def markdown(frame: pl.DataFrame) -> str:
    def cell(value: object) -> str:
        return f"{value:.3f}" if isinstance(value, float) else "" if value is None else str(value)

    rows = [frame.columns, ["---"] * frame.width, *frame.rows()]
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows)


def labelled(errors: pl.DataFrame) -> pl.DataFrame:
    standard = pl.coalesce(
        pl.when(pl.col("source").str.starts_with(start)).then(pl.lit(name))
        for start, name in _STANDARDS.items()
    )
    return errors.with_columns(
        System=pl.concat_str("system", standard, separator=", ", ignore_nulls=True),
        case=pl.concat_str("sex", pl.col("matched_on").str.replace(" ", " and "), separator=": "),
    )


def by_case(errors: pl.DataFrame, value: str) -> pl.DataFrame:
    return labelled(errors).pivot("case", index="System", values=value)


def published() -> pl.DataFrame:
    errors = bundled("who_validation_rmse").unpivot(
        index=["sex", "matched_on"], variable_name="system", value_name="rmse"
    )
    system = (
        pl.col("system")
        .str.replace("_logit", "")
        .str.replace("modified", "modified-logit")
        .str.replace("_", "-")
    )
    return errors.with_columns(system=pl.format("Published: {}", system), source=pl.lit(""))


def gain(errors: pl.DataFrame, value: str) -> pl.DataFrame:
    """How far the estimated modified logit's error lies below that of the best published system."""
    own = pl.col(value).filter(_ESTIMATED, pl.col("system") == "modified-logit").first()
    published = ~_ESTIMATED & ~pl.col("source").str.starts_with("Re-estimated")
    share = (100 * (1 - own / pl.col(value).filter(published).min())).round().cast(pl.Int32)
    gains = errors.group_by("sex", "matched_on", maintain_order=True).agg(gain=pl.format("{}%", share))
    return by_case(gains.with_columns(system=pl.lit("Below the best published"), source=pl.lit("")), "gain")


def show(title: str, table: pl.DataFrame) -> None:
    print(f"\n{title}\n\n{markdown(table)}")


def on_who_tables(house: iranlife.Warehouse) -> None:
    errors = models.validate(house.life_tables(dataset="who-gho"), families="computed", warehouse=house)
    # The bundled regressions were fitted to these very tables.
    errors = errors.filter(~pl.col("source").str.starts_with("Re-estimated"))
    show("WHO's tables", by_case(pl.concat([errors, published()], how="diagonal"), "rmse"))
    show("Tables compared", by_case(errors, "tables"))
    show("Refused", by_case(errors, "refused"))
    thirds = labelled(errors.filter(_ESTIMATED, pl.col("system").is_in(["brass", "modified-logit"]))).select(
        "case", "System", "rmse_near", "rmse_middle", "rmse_far"
    )
    show("By distance from the standard", thirds)


def on_provinces(house: iranlife.Warehouse, title: str, tables: pl.DataFrame) -> None:
    """The families are tried both as computed and, where they are loaded, as the UN's tables."""
    folds = tables["area"].n_unique()
    each = (
        models.validate(tables, folds=folds, families=name, warehouse=house) for name in ("computed", "auto")
    )
    errors = pl.concat(each).unique(["sex", "matched_on", "system", "source"], maintain_order=True)
    errors = errors.sort(_ESTIMATED, maintain_order=True)
    for ages, value in (("all ages", "rmse"), ("from age 5", "rmse_from_5")):
        rounded = errors.with_columns(pl.col(value).map_elements("{:.3f}".format, pl.String))
        show(f"{title}, {ages}", pl.concat([by_case(rounded, value), gain(errors, value)]))
    show("Tables compared", by_case(errors, "tables").head(1).drop("System"))


def main(path: str | None = None) -> None:
    warnings.simplefilter("ignore", iranlife.IranlifeWarning)
    house = iranlife.open(path)
    on_who_tables(house)
    provinces = models.provincial_tables(house)
    on_provinces(house, "Provinces, corrected", provinces)
    registered = house.life_tables(dataset="civil-registration", recipe="registered")
    on_provinces(
        house, "Provinces, as registered", registered.join(provinces, on=["area", "year"], how="semi")
    )


if __name__ == "__main__":
    main(*sys.argv[1:2])
