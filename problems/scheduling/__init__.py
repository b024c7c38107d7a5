"""Vehicle and duty scheduling: plan both or either for a timetable, and `check` a plan."""

from decomp.problems.scheduling._checker import check
from decomp.problems.scheduling._cli.result_file import read_plan
from decomp.problems.scheduling._outcome import Schedule
from decomp.problems.scheduling._plan import Block, Duty, Piece, Plan, Uncovered
from decomp.problems.scheduling._rules import Rules, read_rules
from decomp.problems.scheduling._schedule import schedule, schedule_duties
from decomp.problems.scheduling._schedule_vehicles import fleet_bounds, schedule_vehicles
from decomp.problems.scheduling._vehicles.bounds import FleetBounds

__all__ = [
    "Block",
    "Duty",
    "FleetBounds",
    "Piece",
    "Plan",
    "Rules",
    "Schedule",
    "Uncovered",
    "check",
    "fleet_bounds",
    "read_plan",
    "read_rules",
    "schedule",
    "schedule_duties",
    "schedule_vehicles",
]
