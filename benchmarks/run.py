"""Every speed benchmark, printed as the table in docs/performance.md."""

import argparse
from pathlib import Path

import building
import life_tables
import loading
import model_matching
import two_census

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of public files, for the real build")
    data = parser.parse_args().data
    print("| Task | Measured | Target |\n| --- | --- | --- |")
    life_tables.main()
    loading.main()
    two_census.main()
    model_matching.main()
    building.main(data)
