"""Small files that expand a great deal: each must be refused or read within a cap on memory and time."""

import bz2
import gzip
import lzma
import resource
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from polars_readstat import write_readstat
from timing import row

CAP_BYTES, CAP_SECONDS = 2 * 10**9, 60
_R = b"X\n" + struct.pack(">3i", 2, 0x40300, 0x20300)


def hostile(scratch: Path) -> Iterator[tuple[str, bytes]]:
    block = b"0,0,0\n" * 2_000_000
    # Compressed streams may follow one another.
    yield "gzip of 6 GB", gzip.compress(block) * 500
    yield "bzip2 of 6 GB", bz2.compress(block[:600_000]) * 10_000
    yield "xz of 6 GB", lzma.compress(block, preset=0) * 500
    yield "R, claiming 2 billion texts", gzip.compress(_R + struct.pack(">2i", 16, 2 * 10**9))
    for count in (590_000, 1_200_000):
        texts = struct.pack(">2i", 16, count) + struct.pack(">2i", 0x40009, 0) * count
        yield f"R, {count:,} empty texts", gzip.compress(_R + texts)
    codes = pl.DataFrame({"age": pl.repeat(1, 10**6, dtype=pl.Int8, eager=True)})
    write_readstat(codes, str(scratch / "file.dta"), value_labels={"age": {1: "x" * 30_000}})
    yield "Stata, a long label a million times", (scratch / "file.dta").read_bytes()
    write_readstat(codes.head(1), str(scratch / "file.sav"))
    content = (scratch / "file.sav").read_bytes()
    yield "SPSS, claiming 2 billion rows", content[:80] + struct.pack("<i", 2 * 10**9) + content[84:]


def _cap() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CAP_SECONDS, CAP_SECONDS))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for name, content in hostile(Path(scratch)):
            (path := Path(scratch, "hostile")).write_bytes(content)
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            command = [sys.executable, "-m", "iranlife", "table", str(path)]
            done = subprocess.run(command, preexec_fn=_cap, capture_output=True, text=True)
            seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
            said = f"exit {done.returncode} in {seconds:.1f} s: {done.stderr.strip()[-90:]}"
            row(name, said, f"exit 2 within {CAP_BYTES // 10**9} GB and {CAP_SECONDS} s")


if __name__ == "__main__":
    main()
