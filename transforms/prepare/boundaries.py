"""Censuses put on one set of boundaries, by moving whole counties."""

from datetime import date

import polars as pl

from iranlife.schemas.text import key


def county_moves(population: pl.DataFrame, day: date) -> pl.DataFrame:
    """The counties that lie in another area at the census nearest `day`: counted_on, area, county, moved_to.

    Counties are matched by name. One that was renamed or split, or shares its name, stays where it is.
    """
    counties = (
        population.filter(pl.col("county").is_not_null()).select("counted_on", "area", "county").unique()
    )
    names = {name: key(name) for name in counties["county"].unique()}
    named = counties.with_columns(name=pl.col("county").replace_strict(names, return_dtype=pl.String))
    named = named.filter(pl.len().over("counted_on", "name") == 1)
    nearest = pl.col("counted_on").sort_by((pl.col("counted_on") - day).abs(), "counted_on").first()
    target = named.filter(pl.col("counted_on") == nearest).select("name", moved_to="area")
    moves = named.join(target, on="name").filter(pl.col("area") != pl.col("moved_to"))
    return moves.drop("name").sort("counted_on", "area", "county")


def with_counties_moved(population: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    moved = population.join(moves, on=["counted_on", "area", "county"], how="left")
    return moved.with_columns(area=pl.coalesce("moved_to", "area")).drop("moved_to")
