"""What the public transport problems share: clock times, timetables and GTFS."""

from decomp.problems.transit._clock import format_clock, parse_clock
from decomp.problems.transit._generate import generate_timetable
from decomp.problems.transit._read import read_timetable
from decomp.problems.transit._timetable import KM_PER_HOUR, Timetable, Trip
from decomp.problems.transit._write import format_timetable

__all__ = [
    "KM_PER_HOUR",
    "Timetable",
    "Trip",
    "format_clock",
    "format_timetable",
    "generate_timetable",
    "parse_clock",
    "read_timetable",
]
