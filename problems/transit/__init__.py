"""What the public transport problems share: clock times, tables, timetables and GTFS."""

from decomp.problems.transit._clock import format_clock, parse_clock
from decomp.problems.transit._read import read_timetable
from decomp.problems.transit._tables import format_table
from decomp.problems.transit._timetable import Timetable, Trip

__all__ = ["Timetable", "Trip", "format_clock", "format_table", "parse_clock", "read_timetable"]
