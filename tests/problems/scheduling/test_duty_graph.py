import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decomp.problems.scheduling import read_rules
from decomp.problems.scheduling._day import Day
from decomp.problems.scheduling._draft import Draft
from decomp.problems.scheduling._duty_graph import DutyGraphs
from decomp.problems.scheduling._moves import open_moves


def cheapest_duty(day, moves, kind, costs):
    """By listing all pieces and all pairs of them."""
    time, place, count = day.time[0], day.place[0], len(moves.tails)
    index = {point: k for k, point in enumerate(moves.points)}
    pieces = []

    def extend(first, point, cost):
        if time[point] - time[first] > 300 * 60:
            return
        if time[point] - time[first] >= 30 * 60:
            pieces.append((first, point, cost + costs[count + len(index) + index[point]]))
        for move in np.flatnonzero(moves.tails == point):
            extend(first, moves.heads[move], cost + costs[move])

    for move, (tail, head) in enumerate(zip(moves.tails, moves.heads, strict=True)):
        if time[head] > time[tail]:
            extend(tail, head, costs[count + index[tail]] + costs[move])
    if kind.pieces == 1:
        return min((cost for _, _, cost in pieces), default=math.inf)
    first, last, cost = map(np.array, zip(*pieces, strict=True))
    start, end = (time - day.sign_on[0])[first, None], (time + day.sign_off[0])[last]
    rest = time[first] - time[last, None] - day.travel[place[last, None], place[first]]
    legal = (rest >= kind.shortest_break) & (end - start <= kind.longest)
    legal &= (end - start - rest <= kind.most_work) & (start >= (kind.earliest_start or -math.inf))
    legal &= end <= (kind.latest_end or math.inf)
    return (cost[:, None] + cost)[legal].min(initial=math.inf)


@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_the_cheapest_path_is_the_cheapest_legal_duty(town, seed):
    day = Day(town(seed, 30), read_rules())
    (moves,) = open_moves(Draft(day, ()), np.ones(30, bool), [0])
    costs = np.random.default_rng(seed).normal(0, 30, len(moves.tails) + 2 * len(moves.points))
    costs[: len(moves.tails)] -= (day.time[0, moves.heads] - day.time[0, moves.tails]) / 30
    for kind in day.types:
        graph, variables = DutyGraphs(day, moves).build(kind)
        found = graph.solve(np.append(costs, 0)[variables])
        assert found.bound == pytest.approx(cheapest_duty(day, moves, kind, costs))
