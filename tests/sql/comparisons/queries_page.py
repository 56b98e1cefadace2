"""Writes docs/queries.md from a warehouse built on the public files.

python tests/sql/comparisons/queries_page.py iranlife.duckdb
"""

import io
import sys
from pathlib import Path

import iranlife
from iranlife.output import write_text
from iranlife.sql.definitions import saved_queries

PAGE = Path(__file__).parents[3] / "docs" / "queries.md"
ROWS_SHOWN = 3
_OPENING = f"""# Saved queries

`iranlife sql` lists these queries, and `iranlife sql NAME` runs one. In Python it is `house.sql(NAME)`. \
Each is a file in `sql/queries/` that takes no parameters and runs as it stands in any DuckDB client from \
1.4; copy one to ask it of another year or sex. [comparisons.md](comparisons.md) explains the views and \
their limits.

The first {ROWS_SHOWN} rows of each answer are shown, from a warehouse built on the public files. Without \
those, the bundled estimates answer all but `iran-among-countries` and `standardised-rates`. \
A test holds this page to the queries' output, and \
`python tests/sql/comparisons/queries_page.py iranlife.duckdb` writes it again.
"""


def page(answers):
    parts = [_OPENING]
    for name, saved in saved_queries().items():
        rows, shown = answers[name], io.StringIO()
        write_text(rows.columns, rows.head(ROWS_SHOWN).iter_rows(), "table", shown)
        more = f"… {rows.height - ROWS_SHOWN} more\n" if rows.height > ROWS_SHOWN else ""
        parts.append(
            f"## {name}\n\n{saved.question}\n\n```\n$ iranlife sql {name}\n{shown.getvalue()}{more}```\n"
        )
    return "\n".join(parts)


if __name__ == "__main__":
    house = iranlife.open(sys.argv[1])
    PAGE.write_text(page({name: house.sql(name) for name in saved_queries()}), encoding="utf-8")
