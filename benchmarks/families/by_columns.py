"""Families whose oracle writes out columns."""

import math

import networkx as nx
import numpy as np

import decomp
from families.compact import Case, Compact, Decoder

_COLUMNS_A_CALL = 5


def colouring(nodes: int, random: np.random.Generator) -> Case:
    """A random graph of density one half. The oracle is a plain branch-and-bound in Python."""
    joined = np.triu(random.random((nodes, nodes)) < 0.5, 1)
    colours = max(nx.greedy_color(nx.from_numpy_array(joined), "DSATUR").values()) + 1
    compact = Compact()
    has, used = compact.variables(np.zeros((nodes, colours))), compact.variables(np.ones(colours))
    for node in range(nodes):
        compact.row(has[node], 1, 1, 1)
    for colour in range(colours):
        for one, other in np.argwhere(joined):
            terms = has[one, colour], has[other, colour], used[colour]
            compact.row(terms, [1, 1, -1], upper=0, block=colour)
    for colour in range(1, colours):
        compact.row(used[colour - 1 : colour + 1], [1, -1], lower=0)

    def independent_sets(request: decomp.ColumnRequest) -> decomp.Reply:
        clash = joined | joined.T
        for one, other in request.apart:
            clash[one, other] = clash[other, one] = True
        groups = _groups(nodes, request.together)
        clash, weights = groups @ clash @ groups.T, (groups @ request.duals).tolist()
        rivals, found = [{*np.flatnonzero(own).tolist()} for own in clash], [(0.0, [])]

        def grow(free: list[int], weight: float, chosen: list[int]) -> None:
            if weight > found[-1][0]:
                found.append((weight, chosen))
            rest = sum(weights[group] for group in free)
            for at, group in enumerate(free):
                if weight + rest <= found[-1][0]:
                    return
                others = [other for other in free[at + 1 :] if other not in rivals[group]]
                grow(others, weight + weights[group], [*chosen, group])
                rest -= weights[group]

        useful = [k for k, weight in enumerate(weights) if weight > 0 and not clash[k, k]]
        grow(sorted(useful, key=lambda group: -weights[group]), 0.0, [])
        sets = [np.flatnonzero(groups[own].any(axis=0)) for _, own in found[-_COLUMNS_A_CALL:]]
        return decomp.Reply([decomp.NewColumn(1, own) for own in sets], 1 - found[-1][0])

    def decode(solution: decomp.Solution) -> np.ndarray:
        values = np.zeros(used[-1] + 1)
        for colour, column in enumerate(solution.columns):
            values[has[column.variables, colour]] = values[used[colour]] = 1
        return values

    def decompose() -> tuple[decomp.Model, Decoder]:
        model = decomp.Model()
        model.add_rows(np.ones(nodes), 1)
        model.add_columns(independent_sets, copies=(0, colours), cost_step=1, worst_cost=1)
        return model, decode

    return compact.with_model(decompose)


def _groups(count: int, pairs: tuple[tuple[int, int], ...]) -> np.ndarray:
    """Groups by members."""
    labels = np.arange(count)
    for one, other in pairs:
        labels[labels == labels[other]] = labels[one]
    return np.unique(labels)[:, None] == labels


def parallel_machines(jobs: int, random: np.random.Generator) -> Case:
    """Weighted completion times on identical machines. The compact model is indexed by time.

    The oracle is a table over the jobs in Smith's order, and ignores the pairs.
    """
    times, weights, machines = (
        random.integers(1, 100, jobs),
        random.integers(1, 20, jobs),
        jobs // 8,
    )
    horizon = int((times.sum() + (machines - 1) * times.max()) // machines)
    compact, clock = Compact(), np.arange(horizon + 1)
    ends = compact.variables(np.outer(weights, clock), clock >= times[:, None])
    for job in range(jobs):
        compact.row(ends[job], 1, 1, 1)
    # Machines flow through time: at each moment, no more jobs start than have ended or waited.
    waiting = compact.variables(np.zeros(horizon), machines, whole=False)
    for now in range(horizon):
        starting = [
            ends[job, now + time] for job, time in enumerate(times) if now + time <= horizon
        ]
        coming = [*ends[:, now], *waiting[now - 1 : now]] if now else []
        entries = [1] * (len(starting) + 1) + [-1] * len(coming)
        compact.row([*starting, waiting[now], *coming], entries, *[machines * (not now)] * 2)
    order = np.argsort(times / weights)

    def schedules(request: decomp.ColumnRequest) -> decomp.Reply:
        least, takes = np.append(0, np.full(horizon, math.inf)), np.zeros((jobs, horizon + 1), bool)
        for job in order:
            time = times[job]
            longer = least[:-time] + weights[job] * clock[time:] - request.duals[job]
            takes[job, time:] = longer < least[time:]
            least[time:] = np.minimum(least[time:], longer)
        columns = []
        for end in least.argsort()[:_COLUMNS_A_CALL]:
            finish = {}
            for job in order[::-1].tolist():
                if takes[job, end]:
                    finish[job], end = int(end), end - times[job]
            cost = sum(weights[job] * own for job, own in finish.items())
            columns.append(decomp.NewColumn(cost, [*finish], data=finish))
        return decomp.Reply(columns, least.min())

    def decode(solution: decomp.Solution) -> np.ndarray:
        values, busy = np.zeros(waiting[-1] + 1), np.zeros(horizon)
        for job, end in (own for column in solution.columns for own in column.data.items()):
            values[ends[job, end]] = 1
            busy[end - times[job] : end] += 1
        values[waiting] = machines - busy
        return values

    def decompose() -> tuple[decomp.Model, Decoder]:
        model = decomp.Model()
        model.add_rows(np.ones(jobs), 1)
        model.add_columns(schedules, copies=(0, machines), cost_step=1)
        return model, decode

    return compact.with_model(decompose)
