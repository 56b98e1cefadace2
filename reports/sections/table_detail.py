"""One life table of the reader's choice, with the evidence for its corrections and its fit to the models."""

from iranlife.reports.document import Block, Choice, Row, Text, View
from iranlife.reports.life_tables import life_table
from iranlife.reports.sections.corrections import Evidence
from iranlife.reports.sections.isoclines import isoclines
from iranlife.reports.sections.models import Fits
from iranlife.reports.subject import Subject
from iranlife.reports.warehouse_rows import distinct


def table_detail(subject: Subject) -> list[Block]:
    scope = subject.scope
    say = scope.say
    tables = {t["table_id"]: t for t in subject.detailed}
    evidence = Evidence(subject)
    fits = Fits(subject)
    # Paper has the evidence for the leading tables, and only the rows of the others.
    featured = {table["table_id"] for table in [scope.lead, *scope.sexes]}

    def label(table: Row) -> str:
        source = say.texts.get(f"short.{table['dataset']}", scope.titles[table["dataset"]])
        other = table["dataset"] != scope.lead["dataset"]
        return scope.label(table) + (say("word.comma") + source if other else "")

    def blocks(view: View) -> list[Block]:
        table = tables[view.table]
        whole = life_table(scope, table, subject.ages[view.table])
        if not view.measure:
            return [whole]
        return [Text(label(table), "heading"), whole, *evidence.blocks(table), *fits.blocks(table)]

    options = {name: scope.shown._replace(table=name) for name in tables}
    # Other agencies' tables are theirs to print.
    ours = distinct(
        (t for t in subject.historical if scope.datasets[t["dataset"]]["availability"] != "downloadable"),
        "table_id",
    )
    printed = [options[name] for name in tables if name in featured]
    printed += [options[name]._replace(measure="") for name in ours if name not in featured]
    each = Choice(["table"], options, blocks, printed, {name: label(table) for name, table in tables.items()})
    return [each, *isoclines(subject)]
