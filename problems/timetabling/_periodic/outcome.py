"""A checked periodic timetable, and its report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from decomp import Status, relative_gap
from decomp.problems.timetabling._diagram import Course, add_diagrams
from decomp.problems.timetabling._periodic.model import Periodic
from decomp.report import Outcome, Page, Sheet

_MOST_SHOWN, _MOST_NAMED = 50, 20


@dataclass(frozen=True)
class PeriodicTimetable(Outcome):
    """The outcome of `solve_periodic`.

    Attributes:
        times: By event, from 0 to under the period.
        cost: The weighted slack.
        bound: Proven, or `None`.
        conflict: Of an infeasible model: activities that cannot all hold, given any symmetry.
    """

    status: Status
    model: Periodic = field(repr=False)
    times: Mapping[str, int] = field(repr=False)
    cost: float | None = None
    bound: float | None = None
    conflict: tuple[str, ...] = ()

    @property
    def gap(self) -> float | None:
        """The distance from the cost to the bound, as a share of the cost."""
        return relative_gap(self.cost, self.bound)

    def duration(self, activity: str) -> int:
        """The time that an activity takes."""
        own = self.model.activities[activity]
        return (
            own.lower
            + (self.times[own.head] - self.times[own.tail] - own.lower) % self.model.period
        )

    def page(self, lines: Mapping[str, Sequence[Course]] | None = None) -> Page:
        """The report, with the tables `events` and `activities`, and a diagram of any `lines`."""
        page, activities = (
            Page("Periodic timetable", self.status, self.cost, self.bound),
            self.model.activities,
        )
        header = ["activity", "from", "to", "lower", "upper", "weight"]
        if self.conflict:
            named = ", ".join(self.conflict[:_MOST_NAMED]) + ", ..." * (
                len(self.conflict) > _MOST_NAMED
            )
            page.remarks.append(
                f"These {len(self.conflict):,} activities cannot all hold: {named}."
            )
            page.sheets = {
                "conflict": Sheet(
                    header, [[*vars(activities[own]).values()] for own in self.conflict]
                )
            }
            page.table("Conflict", page.sheets["conflict"])
        if not self.times:
            return page
        page.figures = {
            "Period": str(self.model.period),
            "Events": f"{len(self.times):,}",
            "Activities": f"{len(activities):,}",
        }
        page.remarks.append("The cost is the weighted slack: the time over each activity's least.")
        slacks = {name: self.duration(name) - own.lower for name, own in activities.items()}
        rows = {name: [*vars(own).values(), slacks[name]] for name, own in activities.items()}
        page.sheets = {
            "events": Sheet(["event", "time"], [*self.times.items()]),
            "activities": Sheet([*header, "slack"], [*rows.values()]),
        }
        add_diagrams(page, lines or self._chains())
        weights = Counter[int]()
        for name, own in activities.items():
            weights[slacks[name]] += round(own.weight) * bool(slacks[name])
        page.chart(
            "Slack",
            {"weight": ([*weights], [*weights.values()])},
            ("slack", "weight"),
            style="bars",
        )
        dearest = sorted(activities, key=lambda name: -activities[name].weight * slacks[name])[
            :_MOST_SHOWN
        ]
        page.table(
            "The dearest activities", Sheet([*header, "slack"], [rows[name] for name in dearest])
        )
        return page

    def _chains(self) -> dict[str, list[Course]]:
        """Narrow activities that follow each other in the model are taken for a train's run."""
        chains, period = list[list[tuple[str, float]]](), self.model.period
        for own in self.model.activities.values():
            if 2 * (own.upper - own.lower) < period and own.tail != own.head:
                if not chains or chains[-1][-1][0] != own.tail:
                    chains.append([(own.tail, 60 * self.times[own.tail])])
                chains[-1].append((own.head, chains[-1][-1][1] + 60 * self.duration(own.id)))
        return {
            f"from {chain[0][0]}": [
                [(event, time + 60 * period * k) for event, time in chain] for k in range(2)
            ]
            for chain in chains
        }
