"""Integrated against sequential scheduling on the timetables of a baseline.csv."""

import argparse
import csv
import tempfile
from pathlib import Path

from measure import print_header, print_row, schedule

LARGE_FROM_TRIPS = 500


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds timetables/baseline.csv")
    parser.add_argument("--checker", type=Path, help="a second checker: SCRIPT FOLDER RESULT")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with (options.data / "timetables/baseline.csv").open(encoding="utf-8") as file:
        baseline = list(csv.DictReader(file))

    print_header(
        "timetable", "trips", "sequential", "integrated", "vs. baseline dive", "bound",
        "vs. baseline bound", "gap", "seconds", "MB", "checked",
    )  # fmt: skip
    for row in baseline:
        folder = options.data / "timetables" / row["timetable"]
        trips = len((folder / "trips.csv").read_text(encoding="utf-8").splitlines()) - 1
        limit = "--time-limit", 60 if trips < LARGE_FROM_TRIPS else 180, "--seed", options.seed
        with tempfile.TemporaryDirectory() as out:
            first, joint = (
                schedule(folder, Path(out), *limit, "--method", method, checker=options.checker)
                for method in ("sequential", "integrated")
            )
        cost, bound = joint.result["cost"], joint.result["lower_bound"]
        print_row([
            folder.name, trips, first.result["cost"], cost,
            f"{cost / float(row['dive_cost']) - 1:+.2%}", bound,
            f"{bound / float(row['lower_bound']) - 1:+.2%}", f"{1 - bound / cost:.2%}",
            joint.seconds, joint.megabytes, "yes" if first.accepted and joint.accepted else "NO",
        ])  # fmt: skip


if __name__ == "__main__":
    main()
