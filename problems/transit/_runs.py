"""Reads the tables that describe a network: deadheads, walks and depots."""

import math
from typing import NamedTuple

from decomp.files import Source, Table, parse_number

Pair = tuple[str, str]
_LARGEST = 10**6


class Runs(NamedTuple):
    """By (from, to)."""

    seconds: dict[Pair, int]
    kilometres: dict[Pair, float]


def read_runs(source: Source, notes: list[str], *, on_foot: bool = False) -> Runs:
    """Reads `from,to,minutes` and perhaps `km`. Only a walk may take time within one place."""
    table, runs = Table(source, ["from", "to", "minutes"], ["km"], notes), Runs({}, {})

    def read(cells: list[str]) -> None:
        origin, destination, minutes, km = cells
        pair = table.parse(str, origin, "from"), table.parse(str, destination, "to")
        seconds = table.parse(parse_minutes, minutes, "minutes")
        if origin == destination and seconds and not on_foot:
            raise table.error(f"the run from {origin} to itself must take 0 minutes, not {minutes}")
        if runs.seconds.setdefault(pair, seconds) != seconds:
            raise table.error(f"the run from {origin} to {destination} already has another time")
        if km:
            length = table.parse(parse_amount, km, "km")
            if runs.kilometres.setdefault(pair, length) != length:
                raise table.error(f"the run from {origin} to {destination} already has other km")

    table.read(read)
    return runs


def parse_amount(text: str) -> float:
    """Reads minutes or kilometres."""
    if not 0 <= (amount := parse_number(text)) <= _LARGEST:
        raise ValueError(f"it must be from 0 to {_LARGEST}, not {text}")
    return amount


def parse_minutes(text: str) -> int:
    """Reads minutes into seconds, rounded up."""
    return math.ceil(round(60 * parse_amount(text), 6))
