"""Prices one person's rosters, over the whole period or within a window of a given roster."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decomp import Column, Reply, Request, SparseSolutions
from decomp.pricing.rosters import Effort, RosterPricer, penalties
from decomp.problems.rostering._pricing.employee import Employee, Floats, Indices
from decomp.problems.rostering._pricing.tasks import COARSE

_MOST_PATHS = 3  # columns from one search
_NARROW = 4  # labels a node, where the time worked has no exact completion bounds
# The pricing stages; the last one is for proofs.
STAGES = Effort(labels=2, steps=1), Effort(labels=8, steps=4), Effort(labels=60, steps=25)
_PROOF_LABELS = 5_000_000  # on all arcs together, in that stage, where the time is tabulated
_PROOF_STEPS = 6  # there, as labels then close a gap sooner than multipliers do
_WIDE = Effort(labels=100, steps=2)  # elsewhere, if that stage has proved too little
_MOST_ARCS_FOR_WIDE = 3000  # a larger network takes longer than a further round
_RESPONSES = Effort(labels=2, steps=1), Effort(labels=8, steps=4, greed=1)  # until one finds a path
_REACH = 1.9  # of a corridor: a weekend or nearly two of the longest tasks, either way


class RosterOracle:
    """Its variables are those of `Tasks` that its arcs have, and one for all other costs.

    Given a roster and a window of days, it keeps the roster outside the window. Unless it `proves`,
    it has no last stage, so its bounds are weak.

    Attributes:
        variables: Their numbers in `Tasks`.
        signature: Equal for oracles that can stand for each other.
    """

    def __init__(
        self,
        employee: Employee,
        roster: Indices | None = None,
        days: range = range(0),
        *,
        proves: bool = True,
    ) -> None:
        network, self.employee = employee.network, employee
        source, sink, self._before, self._after = employee.source, network.sink, *[np.arange(0)] * 2
        if roster is not None:
            nodes = np.append(network.tails[roster], [sink])
            mornings = network.mornings[nodes]
            first = np.flatnonzero((mornings >= 0) & (mornings <= days.start))[-1]
            is_to_the_end = days.stop >= employee.tasks.problem.days
            last = len(roster) if is_to_the_end else np.argmax(mornings >= days.stop)
            source, sink = nodes[first], nodes[last]
            self._before, self._after = roster[:first], roster[last:]
        arcs = employee.usable(slice(*network.tails.searchsorted([source, sink])))
        arcs = self._arcs = arcs[network.heads[arcs] <= sink]
        by_arc = network.variables[:, arcs]
        variables = self.variables = np.unique(by_arc[by_arc >= 0])
        self._arc_variables = np.where(by_arc < 0, len(variables), variables.searchsorted(by_arc))
        self._fares = employee.fares(arcs)
        outside = np.concatenate([self._before, self._after])
        is_due = np.zeros(employee.tasks.variables, bool)  # fixed, and not worked outside
        is_due[employee.fixed], is_due[employee.variables(outside)] = True, False
        self._fixed = is_due[variables]
        self._is_possible = self._fixed.sum() == is_due.sum()
        consumed, totals = employee.uses(outside).sum(axis=0), employee.totals.copy()
        totals[:, :4] -= consumed[:, None]
        self.signature = employee.signature, source, sink, consumed.tobytes()
        tails, heads = network.tails[arcs] - source, network.heads[arcs] - source
        self._pricer = RosterPricer(tails, heads, sink - source, employee.uses(arcs), totals)
        self._stages = STAGES if proves else STAGES[:-1]
        labels = _PROOF_LABELS // max(len(arcs), 1)
        self._proof = max(STAGES[-1], Effort(labels or 1, _PROOF_STEPS), key=lambda e: e.labels)
        self._multipliers: Floats | None = None
        self._has_other_costs = bool(self._fares.any() or totals[:, 4:].any())

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_multipliers": None}

    @property
    def costs(self) -> Floats:
        return np.append(self.employee.costs[self.variables], 1.0 * self._has_other_costs)

    @property
    def integer(self) -> NDArray[np.bool_]:
        return np.append(np.ones(len(self.variables), bool), not self._has_other_costs)

    def __call__(self, request: Request, /) -> Reply:
        costs = np.where(request.forbidden[:-1], math.inf, request.costs[:-1])
        effort = self._stages[-1 if request.exact else min(request.stage, len(self._stages) - 1)]
        forced, weight = request.lower[:-1] > 0, request.costs[-1]
        paths, bound = self._solve(costs, effort, forced, weight, request.threshold, _MOST_PATHS)
        # Multipliers alone may leave a gap that no column closes, as at a limit on a week's hours.
        is_open = not paths and bound < request.threshold - request.tolerance - 1e-6
        suits_wide = self._pricer.tabulated < 2 and len(self._arcs) <= _MOST_ARCS_FOR_WIDE
        if effort is STAGES[-1] and request.exact and is_open and suits_wide:
            paths, wide = self._solve(costs, _WIDE, forced, weight, request.threshold, _MOST_PATHS)
            bound = max(bound, wide)
        if not (columns := [self._entries(path) for path in paths]):
            return Reply(bound=bound)
        variables, amounts = (np.concatenate(arrays) for arrays in zip(*columns, strict=True))
        starts = np.cumsum([0, *(len(column[0]) for column in columns)])
        return Reply(SparseSolutions(starts, variables, amounts), bound)

    def cheapest(self, costs: Floats, effort: Effort) -> tuple[Indices | None, float]:
        """A whole roster under costs by the variables of `Tasks`, and a bound for the window."""
        paths, bound = self._solve(costs[self.variables], effort, self._fixed)
        return (self._whole(paths[0]) if paths else None), bound

    def respond(self, costs: Floats, roster: Indices) -> Indices | None:
        """A cheap roster, quickly. Where a corridor is needed, it lies around this one."""
        near, reach = self._arcs.searchsorted(roster), _REACH if self.needs_corridor else math.inf
        for effort in _RESPONSES:
            effort = replace(effort, reach=reach)
            if paths := self._solve(costs[self.variables], effort, self._fixed, near=near)[0]:
                return self._whole(paths[0])
        return None

    @cached_property
    def needs_corridor(self) -> bool:
        """Whether the time worked has a table only within one."""
        return self._pricer.tabulated < 2 and self._pricer.uses[:, 1].max(initial=0) <= COARSE

    def entries(self, roster: Indices) -> tuple[Indices, Floats]:
        """The variables and the amounts of the column that lies in a whole roster."""
        inside = roster[len(self._before) : len(roster) - len(self._after)]
        return self._entries(self._arcs.searchsorted(inside))

    def roster(self, column: Column) -> Indices:
        """The whole roster that holds this column."""
        costs = np.where(column.dense()[:-1] > 0, -1.0, math.inf)
        paths, _ = self._solve(costs, STAGES[-1], costs < 0, weight=0, is_pricing=False)
        return self._whole(paths[0])

    def _whole(self, path: Indices) -> Indices:
        return np.concatenate([self._before, self._arcs[path], self._after])

    def _entries(self, path: Indices) -> tuple[Indices, Floats]:
        variables, pricer = np.sort(self._arc_variables[:, path], axis=None), self._pricer
        variables = variables[: variables.searchsorted(len(self.variables))]
        if not self._has_other_costs:
            return variables, np.ones(len(variables))
        other = self._fares[path].sum() + penalties(pricer.totals, pricer.uses[path].sum(axis=0))
        return np.append(variables, len(self.variables)), np.append(np.ones(len(variables)), other)

    def _solve(
        self,
        costs: Floats,
        effort: Effort,
        forced: NDArray[np.bool_],
        weight: float = 1,
        threshold: float = math.inf,
        max_paths: int = 1,
        *,
        is_pricing: bool = True,
        near: ArrayLike = (),
    ) -> tuple[list[Indices], float]:
        """Paths with all `forced` variables, the cheapest first, and a bound.

        Only a call that `is_pricing` starts from the last multipliers, and leaves its own.
        """
        if not self._is_possible:
            return [], math.inf
        pricer, costs, rebate, big_m = self._pricer, np.append(costs, 0.0), 0.0, math.inf
        if (forced := forced | self._fixed).any():
            # Every path costs less than M in size, so one that lacks a reward of 3 M is too dear.
            _, _, low, _, under, over = pricer.totals.T
            other = self._fares.sum() + under @ low.clip(0) + over @ pricer.uses.sum(axis=0)
            other += penalties(pricer.totals, np.zeros(len(low), np.int64))
            big_m = np.abs(costs[costs < math.inf]).sum() + weight * other + 1
            costs[:-1][forced] -= 3 * big_m
            rebate = 3 * big_m * forced.sum()
        # Without a table for the time, no search is wide enough for a proof; multipliers give it.
        if pricer.tabulated < 2 and effort in STAGES and is_pricing:
            effort = replace(effort, labels=min(effort.labels, _NARROW), greed=1.0)
        elif effort is STAGES[-1] and is_pricing:
            effort = self._proof
        rosters = pricer.solve(
            costs.take(self._arc_variables).sum(axis=0) + weight * self._fares,
            weight=weight,
            threshold=min(threshold, big_m) - rebate,
            max_paths=max_paths,
            effort=effort,
            multipliers=self._multipliers if is_pricing else None,
            near=near,
        )
        self._multipliers = rosters.multipliers if is_pricing else self._multipliers
        is_empty = rosters.bound >= big_m - rebate
        return rosters.paths, math.inf if is_empty else rosters.bound + rebate
