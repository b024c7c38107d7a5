"""Compiles the limits and the pay of a duty to the resources of its graph."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from decomp.pricing import Automaton, Graph, Resource
from decomp.problems.scheduling._day import NEVER, Floats, Ints, Mask
from decomp.problems.scheduling._duties._rest import RestResource
from decomp.problems.scheduling._duties.arcs import SINK, SOURCE, Arcs, Mark, Zone
from decomp.problems.scheduling._duties.crew import Crew
from decomp.problems.scheduling._duties.pauses import Pause, Pauses
from decomp.problems.scheduling._rules import BreakRule, DutyType

_LONGEST_DUTY = 72 * 3600  # stands in where a scale is needed and the rules give none


class DutyGraph:
    """A graph, and by arc what its paths add up.

    Attributes:
        work: Seconds, as are `paid`. Under a rest rule, both are before unpaid rest is taken off.
        pay_corners: If pay is not linear: the paid times at the corners of the first resource.
        rest: The compiled resource of a rest rule.
    """

    def __init__(
        self, crew: Crew, kind: DutyType, rule: BreakRule | None, pauses: Pauses, arcs: Arcs
    ) -> None:
        self._crew, self._kind, self._pauses, self._arcs = crew, kind, pauses, arcs
        table = self._table = arcs.table()
        rules, self.variables = crew.rules, table.variables
        self._length = table.driving + table.free + table.other
        presence = self._length - self._free(lambda pause: pause.role == "split")
        self.work = presence if rules.rest else presence - self._free(lambda p: p.role == "break")
        self.paid = presence if rules.breaks.paid else self.work

        self.rest, self.pay_corners = None, None
        if rules.rest:
            rests = self._free(lambda pause: pause.role == "break")
            most = NEVER if kind.most_work is None else kind.most_work
            self.rest = RestResource(rules, most, table.driving, rests, self._length, presence)
        pay = rules.pay
        if rules.rest or (crew.is_metered and (pay.guaranteed or pay.overtime_after is not None)):
            self.pay_corners = np.unique([0, pay.guaranteed, pay.overtime_after or 0])
            self.pay_corners = np.append(self.pay_corners, self.pay_corners[-1] + 3600)

        resources = [
            *self._overall(),
            *self._piece(),
            *self._pause(),
            *(self._stretch(rule) if rule else ()),
        ]
        automaton = None
        if states := pauses.automaton():
            automaton = Automaton(
                np.where(table.marked(Mark.COUNTS_PAUSE), table.pause, -1), *states
            )
        self.graph = Graph(
            table.tails, table.heads, SOURCE, SINK, resources,
            automaton=automaton, compiled=self.rest, times=arcs.times,
        )  # fmt: skip

    @cached_property
    def costs(self) -> Floats:
        """What a driver costs, pay aside."""
        table, costs = self._table, self._crew.rules.costs
        walks = np.where(table.pause >= 0, table.other, 0)
        minutes = costs.spread_minute * self._length + costs.walk_minute * walks
        splits = table.marked(Mark.COUNTS_PAUSE) & self._is(lambda pause: pause.role == "split")
        changes = table.marked(Mark.CHANGES_VEHICLE)
        return np.asarray(minutes / 60 + costs.split * splits + costs.vehicle_change * changes)

    def _is(self, test: Callable[[Pause], object]) -> Mask:
        return np.array([*map(test, self._pauses.kinds), False], bool)[self._table.pause]

    def _free(self, test: Callable[[Pause], object]) -> Ints:
        return self._table.free * self._is(test)

    def _overall(self) -> Iterator[Resource]:
        kind, rules, so_far = self._kind, self._crew.rules, self._arcs.longest
        longest = math.inf if kind.longest is None else kind.longest
        # The compiled resource adds what a duty falls short of the most unpaid rest.
        unpaid = rules.rest.most_unpaid_if_central if rules.rest else 0
        most_work = math.inf if kind.most_work is None else kind.most_work + unpaid
        breaks = 0 if rules.rest or not kind.pieces else (kind.pieces[0] - 1) * kind.shortest_break
        limits_work = most_work < longest - breaks
        if self.pay_corners is not None:
            is_work = not rules.breaks.paid
            upper = np.minimum(so_far, min(longest, most_work if is_work else math.inf))
            yield Resource(
                self.paid, upper=upper, cost=[(at + unpaid, 0) for at in self.pay_corners]
            )
            limits_work &= not is_work
        if kind.longest is not None:
            yield Resource(self._length, upper=np.minimum(so_far, longest))
        if limits_work:
            yield Resource(self.work, upper=np.minimum(so_far, most_work))
        if kind.most_driving is not None:
            yield Resource(self._table.driving, upper=kind.most_driving)

    def _piece(self) -> Iterator[Resource]:
        crew, table = self._crew, self._table
        seconds, least = self._length * table.marked(Mark.ON_PIECE), crew.shortest_piece
        if crew.longest_piece < (self._kind.longest or NEVER):
            resets = table.marked(Mark.ENDS_PIECE)
            yield Resource(seconds, upper=crew.longest_piece, resets=resets, least=least)
        elif crew.has_vehicles or least > 1:
            # Counting down makes all pieces alike once they are long enough.
            resets = table.marked(Mark.STARTS_PIECE)
            yield Resource(
                least * resets - seconds,
                upper=self._arcs.capped(Zone.AFTER_PIECE, 0),
                resets=resets,
            )

    def _pause(self) -> Iterator[Resource]:
        """Keeps a pause on the lines from growing into a split unnoticed."""
        table, pauses = self._table, self._pauses
        if pauses.split_from < NEVER and not pauses.are_exact and self._kind.pieces != (1, 1):
            resets = table.marked(Mark.STARTS_PIECE)
            seconds = self._free(lambda pause: pause.role != "split") * ~(
                table.marked(Mark.ON_PIECE) | resets
            )
            yield Resource(seconds, upper=pauses.split_from - 1, resets=resets)

    def _stretch(self, rule: BreakRule) -> Iterator[Resource]:
        table, arcs = self._table, self._arcs
        busy = table.driving + table.other
        work = busy + self._free(lambda pause: pause.role == "wait" and pause.is_plain)
        length = busy + self._free(lambda pause: not pause.completes)
        resets = table.marked(Mark.COUNTS_PAUSE) & self._is(lambda pause: pause.completes)
        for use, most in (
            (table.driving, rule.most_driving),
            (work, rule.most_work),
            (length, rule.longest),
        ):
            if most is not None:
                yield Resource(use, upper=most, resets=resets)

        leaves_gate = table.marked(Mark.LEAVES_GATE)
        splits = leaves_gate & self._is(lambda pause: pause.role == "split")
        if rule.work_between:
            counted = leaves_gate & self._is(lambda pause: pause.counts_as)
            upper = arcs.capped(Zone.BEFORE_COUNTED_BREAK, 0)
            yield Resource(rule.work_between * counted - work, upper=upper, resets=counted | splits)
        if rule.driving_per_break is not None:
            # The driving that no break has paid for, from a base that no credit needs to pass.
            base = min(
                limit or _LONGEST_DUTY for limit in (self._kind.longest, self._kind.most_driving)
            )
            credit = rule.driving_per_break * self._free(
                lambda p: p.counts_as and p.role == "break"
            )
            use = table.driving - credit + base * (splits | (table.tails == SOURCE))
            yield Resource(use, upper=arcs.capped(Zone.AFTER_PART, base), resets=splits)
