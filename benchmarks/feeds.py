"""Reads every GTFS feed of a feeds.csv, and schedules some of them with no options."""

import argparse
import csv
import datetime as dt
import tempfile
import time
from pathlib import Path

from measure import print_header, print_row, schedule

from decomp import relative_gap
from decomp.problems.transit import read_timetable


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds gtfs/feeds.csv")
    parser.add_argument("--schedule", nargs="*", default=[], metavar="FEED.zip")
    options = parser.parse_args()
    folder = options.data / "gtfs"
    with (folder / "feeds.csv").open(encoding="utf-8") as file:
        listed = [row for row in csv.DictReader(file) if (folder / row["feed"]).exists()]

    print_header("feed", "date", "bus trips read", "as listed", "seconds")
    for row in listed:
        started = time.monotonic()
        timetable = read_timetable(folder / row["feed"])
        seconds, trips = time.monotonic() - started, len(timetable.trips)
        counts = (map(int, entry.split(":")) for entry in row["route_types"].split())
        buses = sum(count for kind, count in counts if kind == 3 or 700 <= kind < 800)
        # The listed date is the busiest for all route types; for buses it may tie with another.
        on_date = read_timetable(folder / row["feed"], date=dt.date.fromisoformat(row["date"]))
        agrees = trips == len(on_date.trips) == buses
        print_row([row["feed"], timetable.date, trips, "yes" if agrees else "NO", f"{seconds:.1f}"])

    if options.schedule:
        print()
        print_header(
            "feed", "status", "sequential", "integrated", "gap", "seconds", "MB", "checked"
        )
    for name in options.schedule:
        with tempfile.TemporaryDirectory() as out:
            run = schedule(folder / name, Path(out))
        result = run.result
        gap = relative_gap(result["cost"], result["lower_bound"])
        print_row([
            name, result["status"], result["sequential_cost"], result["cost"],
            None if gap is None else f"{gap:.2%}", run.seconds, run.megabytes,
            "yes" if run.accepted else "NO",
        ])  # fmt: skip


if __name__ == "__main__":
    main()
