"""Rostering on two threads: Curtois' instances beside CP-SAT, rotations, teams and drivers."""

import csv
import json
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import roster_instances
from measure import print_header, print_row, print_tables, schedule

import decomp
from decomp.problems.rostering import Rostering, read_rostering, roster

PEER_SECONDS, PEER_UP_TO, SMALL_UP_TO, LARGE_SECONDS = 20, 19, 7, 120


def curtois(data: Path, python: Path, _: Path) -> None:
    """Ours stops at the optimum on the small ones, and within 2% of the reference on the others."""
    with (data / "curtois/reference.csv").open(encoding="utf-8") as file:
        references = {row["instance"]: float(row["value"]) for row in [*csv.DictReader(file)][::-1]}
    print_header("instance", "reference", "ours", "above it", "seconds", "CP-SAT", "its seconds")
    for number in range(1, 25):
        for path in (data / "curtois").glob(f"Instance{number}.txt*"):
            reference = references[f"Instance{number}"]
            target = reference * (1 if number <= SMALL_UP_TO else 1.02)
            limit = 60 if number <= SMALL_UP_TO else 600 if number <= PEER_UP_TO else LARGE_SECONDS
            problem, cost, seconds = until(path, target, limit * (1 + (number == 24)))
            peer = (
                cp_sat(python, problem, max(seconds, PEER_SECONDS))
                if number <= PEER_UP_TO
                else [None] * 2
            )
            above = cost and f"{cost / reference - 1:.1%}"
            print_row([number, reference, cost, above, f"{seconds:.1f}", *peer])


def until(path: Path, target: float, limit: float) -> tuple[Rostering, float | None, float]:
    run = decomp.Run(limit, 2, lambda event: event.cost and event.cost <= target and run.cancel())
    return (problem := read_rostering(path)), roster(problem, run).cost, run.seconds


def cp_sat(python: Path, problem: Rostering, seconds: float) -> list[float | None]:
    people = [
        {
            "rules": dict(own.contract) | {"forbidden": [*own.contract.forbidden]},
            "leave": [*own.leave],
            "requests": [*map(astuple, own.requests)],
        }
        for own in problem.people
    ]
    minutes = {own.id: own.work // 60 for own in problem.activities}
    cover = [(own.day, own.id, own.needed, own.under, own.over) for own in problem.activities]
    text = json.dumps({"days": problem.days, "minutes": minutes, "people": people, "cover": cover})
    command = [python, Path(__file__).with_name("cpsat_peer.py"), str(seconds)]
    return json.loads(subprocess.check_output(command, input=text, text=True))


def rotating(data: Path, _: Path, out: Path) -> None:
    runs = [schedule(path, out, command="roster") for path in (data / "rotating").glob("*.dzn")]
    solved = sum(run.accepted and run.result["status"] == "optimal" for run in runs)
    print_header("rotations", "solved and checked", "slowest, seconds")
    print_row([len(runs), solved, f"{max(run.seconds for run in runs):.1f}"])


def crews(data: Path, _: Path, out: Path) -> None:
    folders = {f"teams, seed {k}": (roster_instances.teams(out / f"t{k}", k), 60) for k in range(3)}
    folders["airline"] = roster_instances.airline(out / "air", data / "airline/instance1"), 60
    depots = []
    for name, timetable, days in ("weekday", "cairns", 5), ("weekend", "cairns-half", 2):
        plan = schedule(data / "timetables" / timetable, out / "bus" / name, "--gap", 3).result
        depots += days * [duty["depot"] for duty in plan["duties"]]
    folders["drivers"] = roster_instances.drivers(out / "bus", sorted(depots)), 300
    print_header("problem", "uncovered", "team changes", "cost", "bound", "gap", "seconds", "MB")
    for name, (folder, limit) in folders.items():
        run = schedule(folder, out / "out", "--time-limit", limit, "--gap", 2, command="roster")
        assert run.accepted
        cost, bound = run.result["cost"], run.result["lower_bound"]
        changes = sum(run.result["team_changes"].values()) if "teams" in name else None
        counts = len(run.result["uncovered"]), changes
        print_row(
            [name, *counts, cost, bound, f"{1 - bound / cost:.2%}", run.seconds, run.megabytes]
        )


if __name__ == "__main__":
    sys.setswitchinterval(2e-4)  # as the command does
    print_tables(__doc__, curtois, rotating, crews, peer="ortools")
