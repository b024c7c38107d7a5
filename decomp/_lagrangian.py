"""The Lagrangian bound, which holds for any multipliers however they were found."""

import math
from collections.abc import Callable

import numpy as np

from decomp._form import Form
from decomp._model import Floats
from decomp._node import Node, Proof
from decomp.master._master import Rows

_MOST_SCALES = 32


def lagrangian_bound(
    form: Form,
    node: Node,
    rows: Rows,
    duals: Floats,
    at_duals: Floats,
    at_zero: Callable[[], Floats],
    noise: float,
) -> tuple[float, Proof | None]:
    """The best bound that these multipliers prove when scaled by a factor from 0 to 1.

    A subproblem's optimum is concave in the multipliers, so its bounds `at_duals` and `at_zero`
    give one for every factor in between. Scaling until no column is attractive is Farley's
    bound, which needs no limit on the number of columns. Reduced costs within `noise` of zero
    count as zero only where nothing limits the variable. The proof is that of the factor 1.
    """
    copies, empty = rows.copies, at_duals == math.inf
    if (copies[empty, 0] > 0).any():
        return math.inf, None
    active = ~empty & (copies[:, 1] > 0)
    if (at_duals[active] == -math.inf).any():
        return -math.inf, None

    relaxed = duals.copy()
    relaxed[form.own_rows : len(form.row_lower)] = 0
    earned = (
        relaxed * np.where(relaxed > 0, rows.lower, np.where(relaxed < 0, rows.upper, 0))
    ).sum()
    pool, ordinary = node.pool, slice(node.pool.ordinary)
    end = np.concatenate([at_duals[active], ordinary_reduced_costs(form, node, relaxed)])
    lower = np.concatenate([copies[active, 0], pool.lower[ordinary]])
    upper = np.concatenate([copies[active, 1], pool.upper[ordinary]])

    def total(reduced: Floats, scale: float) -> float:
        best = np.where(reduced < 0, upper, lower)
        best[np.isinf(best) & (np.abs(reduced) <= noise)] = 0
        return form.offset + node.cost + float(scale * earned + (reduced * best).sum())

    bound = total(end, 1)
    proof = Proof(duals, at_duals, bound) if bound > -math.inf else None
    if proof is not None and (copies[:, 1] <= 1).all() and not pool.ordinary:
        return bound, proof  # scaling helps only against columns that count many times
    start = np.concatenate([at_zero()[active], pool.costs[ordinary]])
    if np.isfinite(start).all():
        crossing = (start > 0) & (end < 0)
        kinks = start[crossing] / (start[crossing] - end[crossing])
        scales = np.unique(kinks)[:: len(kinks) // _MOST_SCALES + 1].tolist()
        scales.append(kinks[np.isinf(upper[crossing])].min(initial=1))
        bound = max(
            bound, *(total(scale * end + (1 - scale) * start, scale) for scale in {*scales})
        )
    return bound, proof


def ordinary_reduced_costs(form: Form, node: Node, duals: Floats) -> Floats:
    ordinary, base = form.ordinary, len(form.row_lower)
    reduced = ordinary.costs - ordinary.matrix.dot(duals[:base])
    return reduced - node.side.ordinary @ duals[base:] if node.side else reduced
