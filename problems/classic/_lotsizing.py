"""Capacitated lot sizing: a row for each period's capacity, and Wagner-Whitin for each item.

An item's variables are its amounts, its stocks and its set-ups, each by period.
"""

import math

import numpy as np
from scipy.sparse import block_array, diags_array, eye_array, hstack

import decomp
from decomp.problems.classic._instances import Floats, LotSizing


def build(instance: LotSizing) -> decomp.Model:
    model, periods = decomp.Model(), instance.demands.shape[1]
    model.add_rows(upper=np.full(periods, instance.capacity))
    each = eye_array(periods)
    for item, demands in enumerate(instance.demands):
        model.add_subproblem(
            WagnerWhitin(demands),
            np.repeat([0, instance.holding_costs[item], instance.setup_costs[item]], periods),
            hstack([instance.unit_times[item] * each, 0 * each, instance.setup_times[item] * each]),
            copies=(1, 1),
            integer=np.repeat([False, False, True], periods),
            formulation=_formulation(demands),
        )
    return model


class WagnerWhitin:
    """Some best plan produces only when the stock is empty, so it is a shortest path of lots."""

    def __init__(self, demands: Floats) -> None:
        self._demands, self._totals = demands, np.append(0, demands.cumsum())
        self._lots = self._totals[1:, None] - self._totals[:-1]  # by last and first period
        self.fingerprint = (demands,)

    def __call__(self, request: decomp.Request) -> decomp.Reply:
        unit, holding, setup = request.costs.reshape(3, -1)
        may_make, _, may_set_up = request.upper.reshape(3, -1) > 0
        is_set_up = (request.lower.reshape(3, -1)[2] > 0) | ((setup < 0) & may_set_up)
        charges = np.where(may_make & may_set_up, setup * ~is_set_up, math.inf)
        # A unit pays for being held to the end; what that adds is the same for all plans.
        prices = unit + holding[::-1].cumsum()[::-1]
        costs = np.where(self._lots > 0, charges + prices * self._lots, 0)
        least, firsts = np.zeros(len(unit) + 1), np.zeros(len(unit), int)
        for last, own in enumerate(costs):
            totals = least[: last + 1] + own[: last + 1]
            firsts[last] = first = totals.argmin()
            least[last + 1] = totals[first]
        if least[-1] == math.inf:
            return decomp.Reply(bound=math.inf)
        amounts, stocks, last = np.zeros(len(unit)), np.zeros(len(unit)), len(unit) - 1
        while last >= 0:
            start = firsts[last]
            amounts[start] = self._lots[last, start]
            stocks[start:last] = self._lots[last, start + 1 : last + 1]
            last = start - 1
        plan = np.concatenate([amounts, stocks, is_set_up | (amounts > 0)])
        return decomp.Reply([plan], float(request.costs @ plan))


def _formulation(demands: Floats) -> decomp.Formulation:
    """The balance of stock, and no amount without a set-up."""
    periods, to_come = len(demands), demands[::-1].cumsum()[::-1]
    each, before = eye_array(periods), eye_array(periods, k=-1)
    return decomp.Formulation(
        block_array([[each, before - each, None], [each, None, diags_array(-to_come)]]),
        np.append(demands, np.full(periods, -math.inf)),
        np.append(demands, np.zeros(periods)),
        np.concatenate([to_come, to_come[1:], [0], np.ones(periods)]),
    )


def first_duals(instance: LotSizing) -> list[float]:
    """Those if there were no capacities."""
    return [0.0] * instance.demands.shape[1]


def first_columns(instance: LotSizing, model: decomp.Model) -> list[decomp.Column] | None:
    """With set-up times, even finding a plan is hard, so that is left to the search."""
    return None


def decode(instance: LotSizing, solution: decomp.Solution) -> list[list[float]]:
    amounts = np.zeros(instance.demands.shape)
    for column in solution.columns:
        made, _, set_ups = column.dense().reshape(3, -1)
        amounts[column.subproblem.index] = (made * set_ups).round(9)
    return [[*map(float, item)] for item in amounts]
