"""Notebooks, loads, computes, exports and reports at once on one warehouse, and how soon Ctrl-C acts.

python benchmarks/overlaps.py [OVERLAPS [SEED]]
python benchmarks/overlaps.py ctrl-c [OPTIONS OF iranlife build]

The deaths are invented.
"""

import random
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import duckdb

COMMAND = str(Path(sysconfig.get_path("scripts"), "iranlife"))
MIX = ["load", "notebook", "load", "export", "compute", "notebook", "load", "export", "report", "notebook"]
AGES, AT_ONCE = [0, 1, *range(5, 90, 5)], 3
# It holds its own connection, asks iranlife for something that touches the file, waits, and then writes.
NOTEBOOK = """
import contextlib, sys, time, duckdb, iranlife.warehouse
name, seconds, touch = sys.argv[1:]
iranlife.sql.connection.LOCK_WAIT_SECONDS = 0
for _ in range(100):
    with contextlib.suppress(duckdb.IOException):
        own = duckdb.connect("iranlife.duckdb")
        break
    time.sleep(0.05)
else:
    sys.exit("Error: the warehouse is in use.")
with contextlib.suppress(iranlife.IranlifeError):
    house = iranlife.open("iranlife.duckdb")
    house.sql("SELECT 1") if touch == "query" else house.compute("iranlife.duckdb")
time.sleep(float(seconds))
own.execute("INSERT INTO jottings VALUES (?)", [name])
own.close()
"""


class Job(NamedTuple):
    kind: str
    name: str
    status: int
    said: str
    start: float
    end: float


def _deaths(age: int) -> int:
    return round(20 + 4 * 1.09**age)


def _run(folder: Path, kind: str, name: str, chance: random.Random) -> Job:
    if kind == "load":
        rows = "".join(f"Qom,1395,male,{age}{'+' * (age == 85)},{_deaths(age)},40000\n" for age in AGES)
        (folder / f"{name}.csv").write_text(f"area,year,sex,age,deaths,population\n{rows}")
    hold, touch = chance.choices(["0.2", "1", "3", "6"], [8, 4, 3, 1])[0], chance.choice(["query", "input"])
    command = {
        "load": [COMMAND, "load", f"{name}.csv", "--dataset", name, "--origin", "model"],
        "compute": [COMMAND, "compute", "--recipe", "registered"],
        "export": [COMMAND, "export", "--dataset", "iran-1390", "--out", f"{name}.csv"],
        "report": [COMMAND, "report", "--dataset", "iran-1390", "--out", f"{name}.html"],
        "notebook": [sys.executable, "-c", NOTEBOOK, name, hold, touch],
    }[kind]
    start = time.monotonic()
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    return Job(kind, name, done.returncode, done.stderr, start, time.monotonic())


def _left_its_work(job: Job, jobs: list[Job], folder: Path, client: duckdb.DuckDBPyConnection) -> bool:
    def found(sql: str) -> list[object]:
        return [row[0] for row in client.execute(sql).fetchall()]

    if job.kind == "load":
        return found(f"SELECT sum(deaths) FROM deaths WHERE dataset = '{job.name}'") == [
            sum(map(_deaths, AGES))
        ]
    if job.kind == "notebook":
        return job.name in found("FROM jottings")
    if job.kind == "compute":
        loaded = {one.name for one in jobs if one.kind == "load" and not one.status and one.end < job.start}
        return loaded <= set(found("SELECT dataset FROM life_expectancy WHERE recipe = 'registered'"))
    text = "".join(path.read_text("utf-8") for path in folder.glob(f"{job.name}.*"))
    rows = len(found("FROM life_tables WHERE dataset = 'iran-1390'"))
    return text.count("\n") == rows + 1 if job.kind == "export" else text.rstrip().endswith("</html>")


def stress(folder: Path, overlaps: int, seed: int) -> tuple[list[Job], list[str]]:
    """The jobs, and what went wrong. `folder` holds a built iranlife.duckdb."""
    with duckdb.connect(folder / "iranlife.duckdb") as client:
        client.execute("CREATE TABLE jottings (name VARCHAR)")
    kinds = [MIX[number % len(MIX)] for number in range(overlaps + 1)]
    random.Random(seed).shuffle(kinds)
    with ThreadPoolExecutor(AT_ONCE) as pool:
        started = [
            pool.submit(_run, folder, kind, f"job-{number}", random.Random(f"{seed}/{number}"))
            for number, kind in enumerate(kinds)
        ]
    jobs, faults = [each.result() for each in started], []
    with duckdb.connect(folder / "iranlife.duckdb", read_only=True) as client:
        for job in jobs:
            kept = _left_its_work(job, jobs, folder, client)
            if not job.status and not kept:
                faults.append(f"{job.kind} {job.name} exited 0, and its work is lost.")
            # A later compute may have done the work of one that failed.
            if job.status and ((kept and job.kind != "compute") or "in use" not in job.said):
                faults.append(f"{job.kind} {job.name} exited {job.status}: {job.said}")
    if subprocess.run([COMMAND, "catalog", "verify"], cwd=folder, capture_output=True).returncode:
        faults.append("The warehouse fails `catalog verify`.")
    return jobs, faults + [f"{path.name} is left over." for path in folder.glob(".*")]


def ctrl_c(folder: Path, options: list[str]) -> None:
    """Each command is stopped later and later, until it ends first."""
    for arguments in (["build", *options], ["report", "--out", "a.html"], ["report", "--out", "a.pdf"]):
        waits, delay = [], 0.5
        while True:
            with subprocess.Popen([COMMAND, *arguments], cwd=folder, stderr=subprocess.PIPE) as process:
                time.sleep(delay := delay * 1.3)
                process.send_signal(signal.SIGINT)
                sent, said, status = time.monotonic(), process.communicate()[1], process.returncode
            if not status:
                break
            assert b"Traceback" not in said and not list(folder.rglob(".*")), said
            waits.append(time.monotonic() - sent)
        print(f"{' '.join(arguments)}: stopped {len(waits)} times, within {max(waits):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:2] == ["ctrl-c"]:
            sys.exit(ctrl_c(Path(scratch), sys.argv[2:]))
        subprocess.run([COMMAND, "build"], cwd=scratch, check=True, capture_output=True)
        wanted, seed = [*map(int, sys.argv[1:]), *[200, 0][len(sys.argv) - 1 :]]
        jobs, faults = stress(Path(scratch), wanted, seed)
    overlapping = sum(any(other.start < job.start < other.end for other in jobs) for job in jobs)
    print(f"{overlapping} of {len(jobs)} processes started while another was running.")
    for (kind, refused), count in sorted(Counter((job.kind, bool(job.status)) for job in jobs).items()):
        print(f"{kind}: {count} {'refused' if refused else 'finished'}")
    sys.exit("\n".join(faults) or None)
