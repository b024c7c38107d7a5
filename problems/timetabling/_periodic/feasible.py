"""A first timetable, or a conflict, by a SAT solver on the order encoding."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pysat.solvers import Solver

from decomp import Run
from decomp.problems.timetabling._periodic.graph import Graph, Indices, Reduction

_TRUE, _PROPAGATIONS, _CLAUSES_AT_ONCE = 1, 3_000_000, 50_000
_MOST_MINIMISED = 500


def first_times(graph: Graph, run: Run) -> tuple[Indices | None, bool]:
    """Feasible times; or none, and whether it is proved that there are none."""
    reduction = Reduction(replace(graph, weights=0 * graph.weights))
    with _Encoding(reduction.graph, run) as encoding:
        answer = encoding.solve()
        return reduction.expand(encoding.times()) if answer else None, answer is False


def conflict(graph: Graph, run: Run) -> list[int]:
    """Arcs of an infeasible graph that cannot all hold. Given time, none of them can be spared."""
    arcs = np.flatnonzero(graph.spans < graph.period - 1)
    with _Encoding(graph.only(arcs), run, switched=True) as encoding:
        needed, undecided = list[int](), [*range(len(arcs))]
        if encoding.solve(undecided) is False:
            undecided = encoding.core()
        while 0 < len(undecided) <= _MOST_MINIMISED and not run.stopped:
            arc = undecided.pop()
            if encoding.solve(needed + undecided) is False:
                undecided = sorted(set(undecided) & set(encoding.core()))
            else:
                needed.append(arc)
    return sorted(arcs[needed + undecided].tolist())


class _Encoding:
    """A variable says that an event's time is under a value. If `switched`, an arc can be off."""

    def __init__(self, graph: Graph, run: Run, *, switched: bool = False) -> None:
        self._graph, self._run, self._solver = graph, run, Solver("glucose4")
        period = graph.period
        self._first_switch = 2 + graph.events * (period - 1)
        own = np.arange(2, self._first_switch).reshape(graph.events, period - 1)
        self._under = np.pad(own, ((0, 0), (1, 1)), constant_values=((0, 0), (-_TRUE, _TRUE)))
        self._solver.add_clause([_TRUE])
        self._add(np.stack([-self._under[:, :-1], self._under[:, 1:]], axis=-1).reshape(-1, 2))
        for span in np.unique(graph.spans[graph.spans < period - 1]).tolist():
            arcs = np.flatnonzero(graph.spans == span)
            for some in np.array_split(arcs, len(arcs) * period // _CLAUSES_AT_ONCE + 1):
                self._forbid(some, span, switched)
        times = np.arange(period)
        for event, other, total in graph.mirrors.tolist():
            is_not, mirrored = (
                [self._under[event, :-1], -self._under[event, 1:]],
                (total - times) % period,
            )
            for literals in -self._under[other, mirrored], self._under[other, mirrored + 1]:
                self._add(np.transpose([*is_not, literals]))

    def __enter__(self) -> "_Encoding":
        return self

    def __exit__(self, *_: object) -> None:
        self._solver.delete()

    def solve(self, arcs: Sequence[int] = ()) -> bool | None:
        """`None` if the run stops first."""
        answer: bool | None = None
        while answer is None and not self._run.stopped:
            self._solver.prop_budget(_PROPAGATIONS)
            answer = self._solver.solve_limited(
                [self._first_switch + arc for arc in arcs], expect_interrupt=True
            )
        return answer

    def core(self) -> list[int]:
        return sorted(switch - self._first_switch for switch in self._solver.get_core() or ())

    def times(self) -> Indices:
        is_true, model = np.zeros(self._first_switch, bool), np.array(self._solver.get_model())
        is_true[model[model > 0]] = True
        return np.asarray((~is_true[self._under[:, 1:-1]]).sum(axis=1))

    def _forbid(self, arcs: Indices, span: int, switched: bool) -> None:
        """Covers the forbidden band with squares, so that ranges propagate and not just values."""
        if self._run.stopped:
            return
        graph, period = self._graph, self._graph.period
        band = period - 1 - span
        reach = (band - 1) // 2
        starts = np.arange(-reach, period)
        tails, heads = graph.tails[arcs, None], graph.heads[arcs, None]
        outside = [
            self._under[tails, starts.clip(0)],
            -self._under[tails, (starts + reach + 1).clip(max=period)],
        ]
        if switched:
            outside.append(np.broadcast_to(-self._first_switch - arcs[:, None], outside[0].shape))
        firsts = (starts + reach + graph.lower[arcs, None] + span + 1) % period
        for first in firsts, firsts - period:
            low, high = first.clip(0, period), (first + band - reach).clip(0, period)
            self._add(
                np.stack([*outside, self._under[heads, low], -self._under[heads, high]], axis=-1)[
                    low < high
                ]
            )

    def _add(self, clauses: Indices) -> None:
        for first in range(0, len(clauses), _CLAUSES_AT_ONCE):
            if not self._run.stopped:
                self._solver.append_formula(clauses[first : first + _CLAUSES_AT_ONCE].tolist())
