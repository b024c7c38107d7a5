"""Timetabling: buses at a shared stop, auxiliary services, and periodic timetables."""

from decomp.problems.timetabling._coordinate.arrivals import Arrival, read_arrivals
from decomp.problems.timetabling._coordinate.solve import Coordination, coordinate
from decomp.problems.timetabling._periodic.files import read_periodic
from decomp.problems.timetabling._periodic.line_plans import LineEvents
from decomp.problems.timetabling._periodic.model import Activity, Periodic
from decomp.problems.timetabling._periodic.outcome import PeriodicTimetable
from decomp.problems.timetabling._periodic.solve import solve_periodic
from decomp.problems.timetabling._services.outcome import ServiceTimes
from decomp.problems.timetabling._services.scenario import Scenario, read_scenario
from decomp.problems.timetabling._services.search import time_services

__all__ = [
    "Activity",
    "Arrival",
    "Coordination",
    "LineEvents",
    "Periodic",
    "PeriodicTimetable",
    "Scenario",
    "ServiceTimes",
    "coordinate",
    "read_arrivals",
    "read_periodic",
    "read_scenario",
    "solve_periodic",
    "time_services",
]
