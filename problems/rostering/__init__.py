"""Crew rostering: personal rosters, teams that stay together, and rotating rosters."""

from decomp.problems.rostering._checker import Shortage, Verdict, check
from decomp.problems.rostering._problem import (
    Activity,
    Assignment,
    History,
    Person,
    Request,
    Rostering,
)
from decomp.problems.rostering._read import read_rostering
from decomp.problems.rostering._roster import Roster, roster
from decomp.problems.rostering._rotate import rotate
from decomp.problems.rostering._rotation import RotatingShift, Rotation, check_rotation
from decomp.problems.rostering._rules import Contract, Costs, Teams

__all__ = [
    "Activity",
    "Assignment",
    "Contract",
    "Costs",
    "History",
    "Person",
    "Request",
    "Roster",
    "Rostering",
    "RotatingShift",
    "Rotation",
    "Shortage",
    "Teams",
    "Verdict",
    "check",
    "check_rotation",
    "read_rostering",
    "roster",
    "rotate",
]
