"""A schedule for people: the closing summary, and tables of blocks and duties."""

import textwrap
from collections import Counter
from collections.abc import Iterator

from decomp import Status
from decomp.problems.scheduling._checker import Inspection
from decomp.problems.scheduling._plan import Plan
from decomp.problems.scheduling._schedule import Schedule
from decomp.problems.transit import format_clock, format_table

_MOST_LISTED = 10
_BLOCK_COLUMNS = "block depot trip line from departure to arrival duty"
_DUTY_COLUMNS = "duty depot type sign_on sign_off work_minutes piece block start from end to"


class Report:
    """Describes a schedule's plan."""

    def __init__(self, outcome: Schedule, plan: Plan) -> None:
        self._outcome, self._plan = outcome, plan
        self._inspection = Inspection(outcome.timetable, outcome.rules, plan)

    def summary(self) -> str:
        """The figures, what the bound means, what was assumed and what is left out."""
        plan, timetable = self._plan, self._outcome.timetable
        depots = Counter(block.depot for block in plan.blocks)
        types = Counter(duty.type for duty in plan.duties)
        covered = len(timetable.trips) - len(plan.uncovered)
        lines = [
            f"Trips       {covered:,} of {len(timetable.trips):,} covered",
            f"Vehicles    {len(plan.blocks):,}{_shares(depots, 'from ')}",
            f"Duties      {len(plan.duties):,}{_shares(types)}",
            f"Empty time  {self._inspection.empty_seconds / 60:,.0f} minutes outside the depot",
            f"Cost        {_amount(plan.cost)}",
            "",
            *self._quality(),
        ]
        if timetable.notes:
            lines += ["", "Assumed:", *(_bullet(note) for note in timetable.notes)]
        if plan.uncovered:
            lines += ["", "Not covered:"]
            lines += (_bullet(f"{u.trip}: {u.reason}") for u in plan.uncovered[:_MOST_LISTED])
        if len(plan.uncovered) > _MOST_LISTED:
            lines.append(_bullet(f"{len(plan.uncovered) - _MOST_LISTED} more, in result.json"))
        return "\n".join(lines)

    def blocks_table(self) -> str:
        """CSV with a row for each trip."""
        return format_table(_BLOCK_COLUMNS.split(), self._block_rows())

    def duties_table(self) -> str:
        """CSV with a row for each piece of work."""
        return format_table(_DUTY_COLUMNS.split(), self._duty_rows())

    def _quality(self) -> Iterator[str]:
        outcome, cost = self._outcome, self._plan.cost
        if outcome.status == Status.OPTIMAL:
            yield "This plan is proved to be the cheapest possible."
        elif outcome.lower_bound:
            rival = "plan for as many trips" if self._plan.uncovered else "plan"
            yield (
                f"No {rival} can cost less than {_amount(outcome.lower_bound)}, "
                f"so at most {outcome.gap:.2%} is left to save."
            )
        else:
            yield "No bound was proved, so it is not known how much cheaper a plan could be."
        if outcome.sequential_cost is not None and outcome.sequential_cost > cost:
            yield (
                f"Scheduling the vehicles first costs {_amount(outcome.sequential_cost)}; "
                f"this plan saves {1 - cost / outcome.sequential_cost:.1%} of that."
            )

    def _block_rows(self) -> Iterator[tuple[object, ...]]:
        trips = {trip.id: trip for trip in self._outcome.timetable.trips}
        drivers: dict[str, list[tuple[int, int, str]]] = {
            block.id: [] for block in self._plan.blocks
        }
        for duty in self._plan.duties:
            for piece in duty.pieces:
                drivers[piece.block].append((piece.start, piece.end, duty.id))
        for block in self._plan.blocks:
            for trip in map(trips.__getitem__, block.trips):
                _, _, driver = min(
                    d for d in drivers[block.id] if d[0] <= trip.departure <= trip.arrival <= d[1]
                )
                leaves, arrives = format_clock(trip.departure), format_clock(trip.arrival)
                run = trip.id, trip.line, trip.origin, leaves, trip.destination, arrives
                yield block.id, block.depot, *run, driver

    def _duty_rows(self) -> Iterator[tuple[object, ...]]:
        for duty in self._plan.duties:
            times = self._inspection.times[duty.id]
            on, off = format_clock(int(times.sign_on)), format_clock(int(times.sign_off))
            whole = duty.id, duty.depot, duty.type, on, off, f"{times.work / 60:g}"
            for number, (piece, way) in enumerate(
                zip(duty.pieces, times.stretches, strict=True), 1
            ):
                start, end = format_clock(piece.start), format_clock(piece.end)
                yield *whole, number, piece.block, start, way.origin, end, way.destination


def _shares(counts: Counter[str], prefix: str = "") -> str:
    parts = ", ".join(f"{count} {prefix}{name}" for name, count in counts.most_common())
    return f"  ({parts})" if parts else ""


def _amount(cost: float) -> str:
    return f"{cost:,.2f}".removesuffix(".00")


def _bullet(text: str) -> str:
    return textwrap.fill(
        text,
        96,
        initial_indent="  - ",
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
