"""The plans of several methods side by side."""

from decomp.files import format_table
from decomp.problems.scheduling._checker import Inspection
from decomp.problems.scheduling._outcome import Schedule

_COLUMNS = (
    "method",
    "status",
    "vehicles",
    "duties",
    "pieces",
    "paid_hours",
    "empty_hours",
    "uncovered",
    "cost",
    "bound",
    "seconds",
)


class Comparison:
    def __init__(self) -> None:
        self._rows: list[list[object]] = []
        self._outcomes: list[tuple[int, float, Schedule]] = []

    @property
    def best(self) -> Schedule | None:
        return min(self._outcomes, key=lambda entry: entry[:2])[2] if self._outcomes else None

    def add(self, method: str, outcome: Schedule, seconds: float) -> None:
        figures: list[object] = [""] * (len(_COLUMNS) - 3)
        if plan := outcome.plan:
            inspection = Inspection(outcome.timetable, outcome.rules, plan)
            figures = [
                len(plan.blocks),
                len(plan.duties),
                sum(len(duty.pieces) for duty in plan.duties),
                round(sum(shift.paid for shift in inspection.shifts.values()) / 3600, 1),
                round(inspection.garage.empty_seconds / 3600, 1),
                len(plan.uncovered),
                round(plan.cost, 2),
                "" if outcome.lower_bound is None else round(outcome.lower_bound, 2),
            ]
            self._outcomes.append((len(plan.uncovered), plan.cost, outcome))
        self._rows.append([method, outcome.status.value, *figures, round(seconds, 1)])

    def table(self) -> str:
        return format_table(_COLUMNS, self._rows)

    def summary(self) -> str:
        """With a column for each method, as in the papers."""
        return "\n".join(
            f"{name.replace('_', ' '):<12}" + "".join(f"{cell!s:>13}" for cell in cells)
            for name, *cells in zip(_COLUMNS, *self._rows, strict=True)
        )
