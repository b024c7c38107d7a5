"""Prices duties whose times have a cost, or count towards a limit on the whole plan."""

import math
import threading
from collections.abc import Sequence

import numpy as np

import decomp
from decomp.pricing import Paths
from decomp.problems.scheduling._day import Floats, Ints
from decomp.problems.scheduling._duties.resources import DutyGraph
from decomp.problems.scheduling._rules import Rules

MEASURES = 4  # the last variables: the duty itself, its paid hours, its working hours, its cost
_MOST_BYTES = 256 << 20


class MeteredOracle:
    """As `decomp.PathOracle`, for a graph's own variables followed by the measures.

    Args:
        rules: For the pay.
        duties: The graph.
        variables: Of each arc, or -1.
        widths: Of the heuristic stages and of the last, where `None` is exact.
        max_paths: As for `decomp.PathOracle`, and so is `overlap`.
    """

    def __init__(
        self,
        rules: Rules,
        duties: DutyGraph,
        variables: Ints,
        widths: Sequence[int | None],
        max_paths: int,
        overlap: float,
    ) -> None:
        self._duties, self._variables = duties, variables
        self._widths, self._max_paths, self._overlap = widths, max_paths, overlap
        self._guaranteed, self._overtime_after = rules.pay.guaranteed, rules.pay.overtime_after or 0
        self._paid_rate = rules.costs.paid_minute / 60
        self._overtime_rate = rules.costs.overtime_minute / 60
        self._turn, self._rates = threading.Lock(), (0.0, 0.0, 0.0)

    def __call__(self, request: decomp.Request, /) -> decomp.Reply:
        duties, own = self._duties, len(request.costs) - MEASURES
        fixed, paid, work, cost = request.costs[own:].tolist()
        paid, work = max(paid, 0) / 3600 + cost * self._paid_rate, max(work, 0) / 3600
        costs = np.append(np.where(request.forbidden[:own], math.inf, request.costs[:own]), 0)
        costs = costs[self._variables] + cost * duties.costs
        if duties.pay_corners is None:
            costs += paid * duties.paid
        if work and not duties.rest:
            costs += work * duties.work
        with self._turn:
            self._reprice((paid, cost * self._overtime_rate, work if duties.rest else 0))
            paths = self._search(costs, request.threshold - fixed, request)
        return decomp.Reply(self._solutions(paths, own), paths.bound + fixed)

    def _reprice(self, rates: tuple[float, float, float]) -> None:
        corners, (paid, overtime, work) = self._duties.pay_corners, rates
        if corners is not None and rates != self._rates:
            self._duties.graph.reprice(0, self._pay(corners, paid, overtime) + work * corners)
            if self._duties.rest:
                self._duties.rest.reprice(*rates)
            self._rates = rates

    def _pay(self, seconds: Ints, paid: float, overtime: float) -> Floats:
        late = np.maximum(seconds - self._overtime_after, 0)
        return np.asarray(paid * np.maximum(seconds, self._guaranteed) + overtime * late, float)

    def _search(self, costs: Floats, threshold: float, request: decomp.Request) -> Paths:
        widths, run = self._widths, request.run
        width = widths[-1 if request.exact else min(request.stage, len(widths) - 2)]
        return self._duties.graph.solve(
            costs,
            threshold=threshold,
            max_paths=self._max_paths,
            overlap=self._overlap,
            # Completion bounds prune nothing without a cost to beat.
            width=widths[0] if threshold == math.inf else width,
            max_bytes=_MOST_BYTES,
            deadline=run.deadline,
            cancel=run.cancel_flag,
        )

    def _solutions(self, paths: Paths, own: int) -> decomp.SparseSolutions:
        duties = self._duties
        starts = paths.starts.astype(np.intp)
        arcs = paths.arcs.astype(np.intp)
        paid, work, cost = (
            np.add.reduceat(by_arc[arcs], starts[:-1])
            for by_arc in (duties.paid, duties.work, duties.costs)
        )
        if duties.rest:
            paid = work = duties.rest.work(starts, arcs)
        cost += self._pay(paid, self._paid_rate, self._overtime_rate)
        measures = np.column_stack(
            [np.ones(len(cost)), self._pay(paid, 1 / 3600, 0), work / 3600, cost]
        )

        real = np.flatnonzero(self._variables[arcs] >= 0)
        ends = real.searchsorted(starts)
        places = ends[1:].repeat(MEASURES)
        variables = np.insert(
            self._variables[arcs[real]], places, np.tile(own + np.arange(MEASURES), len(cost))
        )
        amounts = np.insert(np.ones(len(real)), places, measures.ravel())
        return decomp.SparseSolutions(ends + MEASURES * np.arange(len(ends)), variables, amounts)
