"""A results page against the quickest command, and the server's memory over many requests.

python benchmarks/workbench_pages.py WAREHOUSE
"""

import subprocess
import sys
from itertools import cycle, product
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import psutil
from timing import IRANLIFE, best_of, row, run

REQUESTS = 1000
_WARMING = 60
_OTHER_SCREENS = ("/", "/data", "/compute", "/ask")


def main(warehouse: Path) -> None:
    command = [*IRANLIFE, "app", "--no-browser", "--db", str(warehouse)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            address = urlsplit(server.stdout.readline().strip())
            opener = build_opener(ProxyHandler({}))

            def get(path: str, choices: str = "") -> None:
                with opener.open(f"http://{address.netloc}{path}?{address.query}&{choices}") as reply:
                    reply.read()

            # No table is asked for twice.
            tables = product(range(1389, 1401), ("both", "male", "female"), range(31))
            choices = (f"year={year}&sex={sex}&area=IR-{area:02}" for year, sex, area in tables)
            page, chart, query = best_of(
                4,
                lambda: get("/results", next(choices)),
                lambda: get("/results/figure/death-rates.svg", next(choices)),
                lambda: run(*IRANLIFE, "sql", "select 1", "--db", warehouse),
            )
            row(
                'A results page, against `iranlife sql "select 1"`',
                f"{page / query:.2f} times as long",
                "below 1",
            )
            row("One of its charts, which arrive after it", f"{chart / query:.1f} times as long", "")

            megabytes = {}
            screens = cycle(("/results", *_OTHER_SCREENS))
            for number in range(-_WARMING, REQUESTS + 1):
                get(next(screens), next(choices))
                if number in (0, REQUESTS // 2, REQUESTS):
                    megabytes[number] = psutil.Process(server.pid).memory_info().rss / 1e6
            measured = ", ".join(f"{size:.0f} MB after {number:,}" for number, size in megabytes.items())
            row("The workbench's memory over requests for five screens", measured, "flat")
        finally:
            server.terminate()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
