"""Writes the rostering problems that come in no file: teams, airline pairings, bus drivers."""

import csv
import datetime as dt
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from decomp.files import format_table
from decomp.problems.transit import format_clock

FIRST_DAY = dt.date(2027, 2, 1)

TEAM_RULES = """
days = 15
activities = "activities.csv"
journeys = "journeys.csv"
rules = {daily_rest = 12, most_work_days = 5, least_off_days = 2, connection = "0:45", spread = 14}
costs = { hotel = 90, hour_under = 4, hour_over = 4, tolerance = 4 }
[teams]
day_away = 300
day_home = 250
night_away = 200
night_home = 100
downgrading = true
downgrade = 50
"""
AIRLINE_RULES = """
days = 32
activities = "activities.csv"
rules = { daily_rest = 12, most_work_days = 6, least_off_days = 2, most_hours = 85 }
costs = { hour_under = 10, hour_over = 10, tolerance = 2 }
"""
DRIVER_RULES = """
days = 28
journeys = "journeys.csv"
plans = [
    { result = "weekday/result.json" },
    { result = "weekend/result.json", on = ["sat", "sun"] },
]
costs = { hour_under = 5, hour_over = 10, tolerance = 2, unpopular = 20 }
unpopular = { starts_before = "5:30", ends_after = "22:00", sunday = 1 }
[rules]
daily_rest = 11
weekly_rest = 35
least_work_days = 2
most_work_days = 6
week_hours = 48
most_weekends = 3
"""


def write(folder: Path, rules: str, **tables: tuple[str, Iterable[Sequence[object]]]) -> Path:
    folder.mkdir(exist_ok=True)
    for name, (header, rows) in tables.items():
        (folder / f"{name}.csv").write_text(format_table(header.split(), rows), encoding="utf-8")
    top = f'first_day = {FIRST_DAY}\nstaff = "staff.csv"\nrequests = "requests.csv"'
    (folder / "roster.toml").write_text(top + rules, encoding="utf-8")
    return folder


def teams(folder: Path, seed: int) -> Path:
    """Thiel's largest size. Flights go out and back from a base; all have some leave."""
    random, bases = np.random.default_rng(seed), [f"H{k}" for k in range(6)]
    places, sizes = random.uniform(0, 400, (6, 2)), np.array([6, 5, 4, 2, 2, 1]) / 20
    roles = ["captain"] * 29 + ["first officer"] * 27
    staff = [(f"P{k}", random.choice(bases), role) for k, role in enumerate(roles)]
    flights, leave = [], []
    for number in range(99):
        start, hours, base = (
            900 * random.integers(20, 64),
            random.integers(4, 11),
            random.choice(bases, p=sizes),
        )
        end = base if random.random() < 0.75 else random.choice(bases)
        times = format_clock(start), format_clock(start + 3600 * hours)
        flights.append((f"F{number}", random.integers(15), *times, base, end))
    for name, *_ in staff:
        first = random.integers(15)
        leave.append((name, "leave", first, min(first + random.integers(1, 10), 14)))
    journeys = [
        (bases[a], bases[b], 30 + km // 2, 40 + km // 2)
        for a in range(6)
        for b in range(a)
        for km in [round(np.linalg.norm(places[a] - places[b]))]
    ]
    return write(
        folder,
        TEAM_RULES,
        staff=("person base role", staff),
        activities=("activity day start end from to", flights),
        requests=("person kind day last_day", leave),
        journeys=("from to minutes cost", journeys),
    )


def airline(folder: Path, source: Path) -> Path:
    """Each published pairing goes to a pilot of its base. A deadhead counts half."""

    def rows(path: Path) -> list[list[str]]:
        return [[c.strip() for c in row] for row in csv.reader(path.read_text().splitlines()[1:])]

    legs = {
        name: [dt.datetime.fromisoformat(f"{d}T{t}") for d, t in ((day, time), (last, end))]
        for path in source.glob("day_*.csv")
        for name, _, day, time, _, last, end in filter(None, rows(path))
    }
    pairings, text = [], (source / "initialSolution.in").read_text()
    for number, base, names in re.findall(r"Pairing (\d+) : Base (\w+) : ([^;]*);", text):
        own = [(legs[n.removeprefix("TDH_")], n.startswith("TDH_")) for n in names.split(" , ")]
        credit = sum((b - a).total_seconds() / (1 + deadhead) for (a, b), deadhead in own)
        ends = own[0][0][0], own[-1][0][1]
        days = ((moment - dt.datetime(2000, 1, 1)).days for moment in ends)
        times = (f"{moment:%H:%M}" for moment in ends)
        pairings.append((number, *days, *times, format_clock(round(credit)), base, base))
    bases = filter(None, rows(source / "listOfBases.csv"))
    staff = [(f"{base}-{k}", base) for base, _, count in bases for k in range(int(count))]
    return write(
        folder,
        AIRLINE_RULES,
        staff=("person base", staff),
        activities=("activity day last_day start end work from to", pairings),
        requests=("person kind day", []),
    )


def drivers(folder: Path, depots: Sequence[str], count: int = 120) -> Path:
    """For the plans in the folder, given the depot of each duty of a week. All have wishes."""
    random, requests = np.random.default_rng(0), []
    staff = [(f"D{k}", depots[k * len(depots) // count]) for k in range(count)]
    for name, _ in staff:
        requests += [(name, "off", day, None, None, 30) for day in random.choice(28, 3, False)]
        requests.append((name, "off", 0, 27, random.choice(["late", "split", "early"]), 5))
        if random.random() < 0.2:
            requests.append((name, "leave", first := 7 * random.integers(4), first + 6, None, None))
    bases = sorted(set(depots))
    return write(
        folder,
        DRIVER_RULES,
        staff=("person base", staff),
        requests=("person kind day last_day what cost", requests),
        journeys=("from to minutes cost", [(a, b, 25, 10) for a in bases for b in bases if a < b]),
    )
