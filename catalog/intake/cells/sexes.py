"""Labels and codes of sex."""

import re

import polars as pl

from iranlife.catalog.intake.cells.parse_once import Parser, each_text, with_parsed
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.refusals import Refusal
from iranlife.schemas.errors import parsed
from iranlife.schemas.messages import said
from iranlife.schemas.sexes import SEX_WORDS, parse_sex
from iranlife.schemas.text import key, plain


def sex_parser(table: Table) -> Parser:
    """A header or a note such as `1 = female, 2 = male` explains the file's codes."""
    legend = re.findall(r"\b(\d) ?[=:-] ?([^\W\d]{2,})", plain(" ; ".join(table.texts)))
    legend += [pair[::-1] for pair in re.findall(r"([^\W\d]{2,}) ?= ?(\d)\b", plain(" ; ".join(table.texts)))]
    codes = {code: SEX_WORDS[key(word)] for code, word in legend if key(word) in SEX_WORDS}

    def parse(text: str) -> tuple[str]:
        try:
            return (parse_sex(text),)
        except ValueError as error:
            raise ValueError(
                said(
                    "{error}. Say what it means with --value 'sex:{text}=male' or female",
                    error=error,
                    text=text,
                )
            ) from None

    return each_text(
        "sex",
        parse,
        {"sex": pl.String},
        (codes if len(codes) > 1 else {}) | table.options.values.get("sex", {}),
    )


def with_sexes(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """`sex_stated` is true where the file names the sex itself."""
    options = table.options
    given = parsed(parse_sex, options.sex, "--sex") if options.sex else None
    if "sex" not in rows.columns:
        if given is None and table.kind not in ("indicator", "areas"):
            table.notes.append(
                said("{sheet} names no sex, so it is taken as both. If not, give --sex.", sheet=table.sheet)
            )
        return rows.with_columns(sex=pl.lit(given or "both"), sex_stated=False)
    # A column of values that is not split by sex stands beside some that are.
    blank = "" if "sex" in table.layout.keys else "both"
    return with_parsed(rows, pl.col("sex").fill_null(blank), sex_parser(table)).with_columns(sex_stated=True)


def require_given_sex(rows: pl.DataFrame, file: str, options: Options) -> None:
    """An option supplies what a file does not say. It never overrules the file."""
    if not options.sex:
        return
    stated = set(rows.filter("sex_stated")["sex"].unique().drop_nulls())
    if len(stated) > 1:
        stated.add("both")
    if stated and parse_sex(options.sex) not in stated:
        raise Refusal(
            "other-sex",
            said("{file} states its own sex, and it is not the one given by --sex.", file=file),
            fields=["sex"],
            otherwise=said("Leave that option out."),
        )
