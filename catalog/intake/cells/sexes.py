"""Labels and codes of sex."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress

import polars as pl

from iranlife.catalog.intake.cells.parse_once import Parser, each_text, with_parsed
from iranlife.catalog.intake.cells.sexes_by_figures import PENDING
from iranlife.catalog.intake.layout.rival_tables import remedies_for_sexes
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.titles import titles_of
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.refusals import Refusal, UnclearLabelError, remedy
from iranlife.schemas.errors import listing, parsed
from iranlife.schemas.messages import said
from iranlife.schemas.sexes import SEX_WORDS, parse_sex
from iranlife.schemas.text import key, plain

# An English or Persian title may have a foreign letter too, as in the name Türkiye.
_READABLE = re.compile(r"(?i)\b(life|mortality|deaths?)\b|جدول عمر|امید (به )?زندگی|مرگ")


def _meanings(table: Table) -> dict[str, str]:
    """Those of --value, and of a header or a note such as `1 = female, 2 = male`."""
    legend = re.findall(r"\b(\d) ?[=:-] ?([^\W\d]{2,})", plain(" ; ".join(table.texts)))
    legend += [pair[::-1] for pair in re.findall(r"([^\W\d]{2,}) ?= ?(\d)\b", plain(" ; ".join(table.texts)))]
    codes = {code: SEX_WORDS[key(word)] for code, word in legend if key(word) in SEX_WORDS}
    given = {key(label): sex for label, sex in table.options.values.get("sex", {}).items()}
    return (codes if len(codes) > 1 else {}) | given


def _sex_of(label: str, meanings: dict[str, str]) -> str | None:
    # A code may stand before its word, as in `1 Male`.
    for text in (meanings.get(key(label), label), re.sub(r"^\w\W+(?=\w\w)", "", label)):
        with suppress(ValueError):
            return parse_sex(text)
    return None


def _in_doubt(labels: Sequence[str], meanings: dict[str, str]) -> list[str]:
    """The labels that are not understood. Beside one of them, M may be `mujer` and 1 may be either sex."""
    sexes = {label: _sex_of(label, meanings) for label in labels}
    if None not in sexes.values() or {"male", "female"} <= set(sexes.values()):
        return [label for label in labels if sexes[label] is None]
    initials = [
        one
        for one in labels
        if len(key(one)) == 1 and key(one) not in meanings and sexes[one] in ("male", "female")
    ]
    return [label for label in labels if sexes[label] is None or label in initials]


def require_two_sexes(labels: Sequence[str], table: Table) -> None:
    """With sex:0=male alone, a 1 would keep its usual meaning, and everyone would be a man."""
    meanings = _meanings(table)
    sexes = {label: sex for label in labels if (sex := _sex_of(label, meanings)) in ("male", "female")}
    mapped = [label for label in sexes if key(label) in meanings]
    if len(set(map(key, sexes))) < 2 or len(set(sexes.values())) > 1 or not mapped:
        return
    sex = sexes[mapped[0]]
    other = "female" if sex == "male" else "male"
    label = next((one for one in sexes if one not in mapped), mapped[-1])
    columns = table.layout.holding("sex")
    alike = dict.fromkeys(map(table.layout.name_of, columns), "ignore")
    raise Refusal(
        "unclear-sex",
        said(
            "{sheet}: with --value, the labels {labels} all mean {sex}.",
            sheet=table.sheet,
            labels=listing(map(repr, sexes)),
            sex=sex,
        ),
        table.cells_of(*columns),
        [
            remedy(
                said("If {label!r} means {meaning}", label=label, meaning=other),
                values={"sex": {label: other}},
            ),
            remedy(said("If all the rows are of one sex"), columns=alike, sex=sex),
        ],
    )


def sex_parser(table: Table, pending: Collection[str] = ()) -> Parser:
    """The `pending` labels are left for their figures to settle."""
    meanings = _meanings(table)

    def parse_all(texts: pl.Series) -> pl.DataFrame:
        doubtful = _in_doubt(texts.to_list(), meanings)

        def parse(text: str) -> tuple[str]:
            if text in pending:
                return (PENDING + text,)
            if sex := _sex_of(text, meanings):
                return (sex,)
            unknown = remedy(said("If the sex is unknown"), values={"sex": {text: "unknown"}})
            remedies = (
                remedies_for_sexes(doubtful, {})
                if len(doubtful) == 2
                else [unknown, *remedies_for_sexes([text], {})]
            )
            raise UnclearLabelError(said("is not a sex (male, female, both, 1, 2, 9 or blank)"), *remedies)

        return each_text("sex", parse, {"sex": pl.String})(texts)

    return parse_all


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
    labels = rows["sex"].fill_null("" if "sex" in table.layout.keys else "both")
    counts = dict(labels.value_counts().rows())
    require_two_sexes(sorted(counts), table)
    # A label on a few rows is a slip, and not a sex.
    usual = [label for label, count in counts.items() if count > max(counts.values()) / 4]
    pending = _in_doubt(usual, _meanings(table)) if table.kind in ("counts", "life-table") else []
    if given and len(counts) == 1 and pending:
        return rows.with_columns(sex=pl.lit(given), sex_stated=False)
    return with_parsed(rows, pl.lit(labels), sex_parser(table, pending)).with_columns(sex_stated=True)


def require_sex_of_life_table(rows: pl.DataFrame, tables: list[Table]) -> None:
    """Most life tables are of one sex, and a title that we cannot read is where they say which."""
    table = tables[0]
    if table.options.sex or table.several or rows["sex_stated"].any() or not table.layout.foreign:
        return
    titles = [title for title in titles_of(table.layout) if re.search(r"[^\W\d]", title)]
    if not titles or any(map(_READABLE.search, titles)):
        return
    raise Refusal(
        "unclear-sex",
        said(
            "{sheet}: its title {title!r} is not understood, and nothing else says which sex "
            "the table is of.",
            sheet=table.sheet,
            title=titles[-1],
        ),
        table.cells_saying(titles[-1]),
        [
            remedy(said("If it is of men"), sex="male"),
            remedy(said("If it is of women"), sex="female"),
            remedy(said("If it is of both sexes"), sex="both"),
        ],
    )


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
