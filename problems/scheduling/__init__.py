"""Integrated vehicle and duty scheduling: `schedule` a timetable, and `check` a plan."""

from decomp.problems.scheduling._checker import check
from decomp.problems.scheduling._plan import Block, Duty, Piece, Plan, Uncovered
from decomp.problems.scheduling._rules import Rules, read_rules
from decomp.problems.scheduling._schedule import Schedule, schedule

__all__ = [
    "Block",
    "Duty",
    "Piece",
    "Plan",
    "Rules",
    "Schedule",
    "Uncovered",
    "check",
    "read_rules",
    "schedule",
]
