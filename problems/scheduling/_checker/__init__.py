"""Checks plans against their timetable and rules. It shares no logic with the solvers."""

from decomp.problems.scheduling._checker.blocks import changed_blocks
from decomp.problems.scheduling._checker.inspection import Inspection, check

__all__ = ["Inspection", "changed_blocks", "check"]
