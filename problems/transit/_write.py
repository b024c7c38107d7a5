"""Writes a timetable as the tables of a folder."""

from decomp.files import format_table
from decomp.problems.transit._clock import format_clock
from decomp.problems.transit._timetable import Timetable


def format_timetable(timetable: Timetable) -> dict[str, str]:
    """The text of trips.csv, deadheads.csv and depots.csv, with their basic columns."""
    runs = (
        (t.id, t.line, t.origin, format_clock(t.departure), t.destination, format_clock(t.arrival))
        for t in timetable.trips
    )
    empty = ((*pair, f"{seconds / 60:.10g}") for pair, seconds in timetable.deadheads.items())
    tables = {
        "trips.csv": format_table(["trip", "line", "from", "departure", "to", "arrival"], runs),
        "deadheads.csv": format_table(["from", "to", "minutes"], empty),
        "depots.csv": format_table(["depot"], zip(timetable.depots)),
    }
    # Without the mark, plain ASCII suits more programs.
    return {name: text[1:] if text[1:].isascii() else text for name, text in tables.items()}
