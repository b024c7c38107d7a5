"""The crew scheduling problem of Beasley and Cao: exactly so many paths, each of limited length."""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np
from scipy.sparse import csc_array

import decomp
from decomp.files import Words
from decomp.pricing import Graph, Resource
from decomp.problems.scheduling._day import Floats

_MOST_TASKS, _LATEST = 100_000, 10**9


@dataclass(frozen=True, eq=False)
class Tasks:
    """Tasks count from 0. `transitions` has the cost of each pair that may follow each other."""

    limit: float
    starts: Floats
    ends: Floats
    transitions: dict[tuple[int, int], float]

    @classmethod
    def read(cls, path: Path) -> Self:
        words = Words(path)
        count = words.count("the number of tasks", most=_MOST_TASKS)
        (limit,) = words.take(1, "the longest duty", least=0, most=_LATEST)
        first = words.position
        starts, ends = (
            words.take(2 * count, "the tasks' times", least=0, most=_LATEST).reshape(-1, 2).T
        )
        if (wrong := ends < starts).any():
            raise words.error("the task ends before it starts", first + 2 * int(wrong.argmax()))
        transitions: dict[tuple[int, int], float] = {}
        while words.left:
            before = words.count("a transition's first task", 1, count - 1)
            after = words.count("a transition's second task", before + 1, count)
            cost = words.count("a transition's cost", -_LATEST, _LATEST)
            if transitions.setdefault((before - 1, after - 1), cost) != cost:
                raise words.error(
                    f"the transition {before} {after} has two costs", words.position - 1
                )
        return cls(limit, starts, ends, transitions)

    def solve(
        self, crews: int, options: decomp.Options, run: decomp.Run
    ) -> tuple[decomp.Result, list[list[int]]]:
        tasks = np.arange(count := len(self.starts))
        before, after = np.array([*self.transitions], np.intp).reshape(-1, 2).T
        tails = np.concatenate([np.full(count, count), before, tasks])
        heads = np.concatenate([tasks, after, np.full(count, count + 1)])
        # The level is the time since the first start, lifted so that it cannot fall below 0.
        lift = np.ptp(self.ends)
        steps = np.concatenate(
            [lift + self.ends - self.starts, self.ends[after] - self.ends[before], 0 * tasks]
        )
        is_rising = (self.ends[after] >= self.ends[before]).all()
        upper = np.append(
            np.full(count + 1, lift + self.limit if is_rising else np.inf), lift + self.limit
        )
        graph = Graph(tails, heads, count, count + 1, [Resource(steps, upper=upper)])

        model, entering = decomp.Model(), np.arange(count + len(before))
        model.add_rows(np.ones(count), 1)
        model.add_subproblem(
            decomp.PathOracle(graph, widths=()),
            np.concatenate([np.zeros(count), [*self.transitions.values()], np.zeros(count)]),
            csc_array((np.ones(len(entering)), (heads[entering], entering)), (count, len(heads))),
            copies=(crews, crews),
        )
        # Paths are short and quickly priced, so the fewest rounds win.
        result = decomp.solve(model, replace(options, master="lp", subset_rows=0), run)
        columns = result.solution.columns if result.solution else ()
        return result, sorted(sorted(heads[column.variables].tolist())[:-1] for column in columns)

    def judge(self, crews: int, duties: list[list[int]]) -> tuple[list[str], float]:
        """The broken rules and the cost."""
        if sorted(task for duty in duties for task in duty) != list(range(len(self.starts))):
            return [f"The tasks 0 to {len(self.starts) - 1} are not done exactly once each."], 0
        faults = [] if len(duties) == crews else [f"There are {len(duties)} duties, not {crews}."]
        for number, duty in enumerate(duties):
            if not duty:
                faults.append(f"Duty {number} is empty.")
            elif (length := self.ends[duty[-1]] - self.starts[duty[0]]) > self.limit:
                faults.append(f"Duty {number} lasts {length:g}, but the limit is {self.limit:g}.")
            faults += (
                f"Duty {number}: task {after} may not follow task {before}."
                for before, after in pairwise(duty)
                if (before, after) not in self.transitions
            )
        return faults, sum(
            self.transitions.get(pair, 0) for duty in duties for pair in pairwise(duty)
        )
