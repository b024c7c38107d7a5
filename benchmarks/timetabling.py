"""The three kinds of timetabling, on two threads."""

import csv
from pathlib import Path

import numpy as np
from measure import print_header, print_row, print_tables

import decomp
from decomp.problems.timetabling import (
    Arrival,
    coordinate,
    read_periodic,
    read_scenario,
    solve_periodic,
    time_services,
)

SCENARIO = Path(__file__).parents[1] / "examples/timetable/services.toml"
PEER_SECONDS, PERIODIC_SECONDS = 3, 30


def arrivals(count: int, second: float, seed: int) -> list[Arrival]:
    """A bus every 20 minutes on average, with windows of up to 90; a share has a second one."""
    random, span, rows = np.random.default_rng(seed), 20 * count, [[(0, 0)]]
    for first in np.sort(random.integers(span, size=count - 2)).tolist():
        rows.append([(first, last := first + int(random.integers(90)))])
        if random.random() < second:
            rows[-1].append((last + 30, last + 30 + int(random.integers(30))))
    windows = (tuple((60 * a, 60 * b) for a, b in row) for row in [*rows, [(span, span)]])
    return [Arrival(str(k), own) for k, own in enumerate(windows)]


def stops(*_: Path) -> None:
    print_header(
        "arrivals",
        "order",
        "second windows",
        "proved of 20",
        "slowest, seconds",
        "the paper's MIP, first case",
    )
    for count, free_order, second in (
        (23, True, 0),
        (23, True, 0.25),
        (23, True, 1),
        (200, False, 0.25),
    ):
        proved, slowest = 0, 0.0
        for seed in range(20):
            found = coordinate(
                arrivals(count, second, seed), run := decomp.Run(10), free_order=free_order
            )
            proved, slowest = proved + (found.status == "optimal"), max(slowest, run.seconds)
        peer = "too large"
        if count < 100:
            found = coordinate(
                arrivals(count, second, 0),
                run := decomp.Run(PEER_SECONDS),
                free_order=True,
                method="mip",
            )
            peer = f"{found.status} after {run.seconds:.1f} s"
        print_row(
            [
                count,
                "free" if free_order else "fixed",
                f"{second:.0%}",
                proved,
                f"{slowest:.2f}",
                peer,
            ]
        )


def services(*_: Path) -> None:
    print_header("services.toml", "passenger minutes", "seconds")
    for name, search in ("even headways, one evaluation", False), ("the whole search", True):
        found = time_services(read_scenario(SCENARIO), run := decomp.Run(threads=2), search=search)
        print_row([name, found.cost, f"{run.seconds:.2f}"])


def periodic(data: Path, _: Path) -> None:
    with (data / "reference.csv").open(encoding="utf-8") as file:
        records = {
            Path(row["instance"]).name: float(row["value"]) for row in [*csv.DictReader(file)][::-1]
        }
    print_header(
        "instance", "feasible after, seconds", "weighted slack", "above the record", "bound"
    )
    for name in "R1L1", "BL1", "R4L4", "R1L1v", "BL4":
        (path,), history = (data / "pesplib").glob(f"{name}.txt*"), decomp.History()
        run = decomp.Run(PERIODIC_SECONDS, 2, history)
        found = solve_periodic(read_periodic(path), run)
        print_row(
            [
                name,
                f"{next(iter(history)).seconds:.1f}",
                found.cost,
                f"{found.cost / records[name] - 1:.1%}",
                found.bound,
            ]
        )


if __name__ == "__main__":
    print_tables(__doc__, stops, services, periodic)
