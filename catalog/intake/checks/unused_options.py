"""An option that matches nothing is an error: it shows that the files are not what their user thinks."""

from collections.abc import Sequence

from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.refusals import Refusal
from iranlife.schemas.errors import suggest
from iranlife.schemas.messages import said
from iranlife.schemas.text import key


def _names_a_column(name: str, table: Table) -> bool:
    layout = table.layout
    return bool(layout.named(name)) or (key(name) or name) in layout.header_keys | layout.renamed


def require_options_used(tables: Sequence[Table], options: Options) -> None:
    """Call it once any individual deaths have been streamed, since only then are their labels known."""
    if not tables:
        return
    headers = {column.header for table in tables for column in table.layout.columns if column.header}
    for name in options.where:
        if not any(name in table.filtered for table in tables):
            problem = said("--where names {name!r}, and no file has such a column.", name=name)
            raise Refusal("option-matches-nothing", problem, otherwise=suggest(name, headers))
    for name in options.required_columns():
        if not any(_names_a_column(name, table) for table in tables):
            problem = said("--column names {name!r}, and no file has such a column.", name=name)
            raise Refusal("option-matches-nothing", problem, otherwise=suggest(name, headers))
    for field, label in options.required_labels():
        if not any((field, key(label)) in table.labels_met for table in tables):
            problem = said(
                "--value explains the {field} {label!r}, and no file has it.", field=field, label=label
            )
            leave_out = said("Leave that option out.")
            raise Refusal("option-matches-nothing", problem, fields=[field], otherwise=leave_out)
