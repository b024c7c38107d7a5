"""The Lagrangian bound, which holds for any multipliers however they were found."""

import math

import numpy as np

from decomp._form import Form
from decomp._model import Floats
from decomp._node import Node

_MOST_SCALES = 32


def lagrangian_bound(
    form: Form, node: Node, duals: Floats, at_duals: Floats, at_zero: Floats, noise: float
) -> float:
    """The best bound that these multipliers prove when scaled by a factor from 0 to 1.

    A subproblem's optimum is concave in the multipliers, so its bounds `at_duals` and `at_zero`
    give one for every factor in between. Scaling until no column is attractive is Farley's
    bound, which needs no limit on the number of columns. Reduced costs within `noise` of zero
    count as zero only where nothing limits the variable.
    """
    copies = np.maximum(form.copies - node.used[form.units][:, None], 0)
    empty = at_duals == math.inf
    if (copies[empty, 0] > 0).any():
        return math.inf
    active = ~empty & (copies[:, 1] > 0)
    if np.isneginf(at_duals[active]).any():
        return -math.inf

    own = slice(form.own_rows)
    duals = np.concatenate([duals[own], np.zeros(len(duals) - form.own_rows)])
    binding = np.where(duals > 0, form.row_lower, np.where(duals < 0, form.row_upper, 0))
    earned = (duals * (binding - node.activity)).sum()

    ordinary = form.ordinary
    start = np.concatenate([at_zero[active], ordinary.costs])
    end = np.concatenate([at_duals[active], ordinary.costs - ordinary.matrix.dot(duals)])
    lower = np.concatenate([copies[active, 0], ordinary.lower])
    upper = np.concatenate([copies[active, 1], ordinary.upper])

    def bound_at(scale: float) -> float:
        reduced = end if scale == 1 else scale * end + (1 - scale) * start
        best = np.where(reduced < 0, upper, lower)
        best[np.isinf(best) & (np.abs(reduced) <= noise)] = 0
        return float(scale * earned + (reduced * best).sum())

    scales = [1.0]
    if np.isfinite(start).all():
        crossing = (start > 0) & (end < 0)
        kinks = np.unique(start[crossing] / (start[crossing] - end[crossing]))
        scales += kinks[:: len(kinks) // _MOST_SCALES + 1].tolist()
        unlimited = crossing & np.isinf(upper)
        scales.append((start[unlimited] / (start[unlimited] - end[unlimited])).min(initial=1))
    return form.offset + node.cost + max(map(bound_at, scales))
