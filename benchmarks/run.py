"""Every speed benchmark, printed as the table in docs/trust.md."""

import argparse
from pathlib import Path

import building
import counties
import life_tables
import loading
import model_matching
import two_census
from earlier import released

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of public files, for the real build")
    parser.add_argument("--released", help="the iranlife command of release 0.2, if it is installed")
    arguments = parser.parse_args()
    print("| Task | Measured | Target |\n| --- | --- | --- |")
    life_tables.main()
    two_census.main()
    model_matching.main()
    with released(arguments.released) as earlier:
        loading.main(earlier)
        counties.main(earlier)
        if arguments.data:
            building.main(arguments.data, earlier)
