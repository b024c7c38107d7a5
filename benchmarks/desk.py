"""Reading a very large feed, and drawing a very large report in Debian's chromium."""

import re
import subprocess
import sys
import time
import zipfile
from pathlib import Path

from measure import print_header, print_row, print_tables, schedule

READ = """
import sys, time
from decomp.problems.transit import read_timetable
start = time.monotonic()
trips = len(read_timetable(sys.argv[1]).trips)
peak = next(row for row in open("/proc/self/status") if row.startswith("VmHWM")).split()[1]
print(trips, time.monotonic() - start, int(peak) / 1024)
"""


def reading(data: Path, out: Path) -> None:
    """Vilnius, and Vilnius with each trip ten times."""
    print_header("stop times", "trips of the day", "seconds", "MB")
    for copies in 1, 10:
        with (
            zipfile.ZipFile(data / "gtfs/lt-vilnius-2015.zip") as feed,
            zipfile.ZipFile(out / "feed.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as larger,
        ):
            for name in feed.namelist():
                header, *rows = feed.read(name).decode("utf-8-sig").splitlines()
                if name in ("trips.txt", "stop_times.txt"):
                    start = re.compile(rf'^((?:[^,]*,){{{header.split(",").index("trip_id")}}}"?)')
                    rows = [
                        start.sub(rf"\g<1>{copy}_", row) for copy in range(copies) for row in rows
                    ]
                larger.writestr(name, "\n".join([header, *rows]))
            count = copies * feed.read("stop_times.txt").count(b"\n")
        trips, seconds, megabytes = map(
            float, subprocess.check_output([sys.executable, "-c", READ, out / "feed.zip"]).split()
        )
        print_row([float(count), trips, f"{seconds:.1f}", megabytes])


def report(data: Path, out: Path) -> None:
    run = schedule(data / "timetables/vilnius", out, "--method", "sequential", "--time-limit", 25)
    options = "--headless", "--no-sandbox", "--disable-gpu", "--virtual-time-budget=60000"
    started = time.monotonic()
    page = subprocess.run(
        ["chromium", *options, "--dump-dom", (out / "report.html").as_uri()],
        capture_output=True,
        check=True,
    )
    assert b"data-drawn" in page.stdout
    print_header("trips", "duties", "report.html, MB", "seconds to start chromium and draw all")
    trips, size = (
        sum(len(own["trips"]) for own in run.result["blocks"]),
        (out / "report.html").stat().st_size,
    )
    print_row(
        [trips, len(run.result["duties"]), f"{size / 1e6:.1f}", f"{time.monotonic() - started:.1f}"]
    )


if __name__ == "__main__":
    print_tables(__doc__, reading, report)
