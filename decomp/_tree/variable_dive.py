"""A dive that rounds integer variables and leaves the columns free.

Taking a column also fixes its continuous amounts, which then seldom fit the rows exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from decomp._generation import ColumnGeneration
from decomp._leaf import Leaf, complete_columns
from decomp._node import Node
from decomp._point import point_at
from decomp._run import Run
from decomp._tree.candidates import Candidate, Rules
from decomp._tree.incumbent import WHOLE
from decomp._tree.patterns import Patterns

_ROUNDS = 4  # of a step,
_MOST_ROUNDS = 30  # and further ones if the rows are not met then
_SHARE = 0.1  # of the fractional variables, which one step rounds up
_NOISE = 0.1  # in their distances
_MOST_DEAD_ENDS = 20


class _Step(NamedTuple):
    node: Node
    candidates: list[Candidate]


def dive_on_variables(
    generation: ColumnGeneration, start: Node, cutoff: float, random: np.random.Generator, run: Run
) -> Leaf | None:
    """Rounds up what is nearest to it. At a dead end it rounds fewer, and at last one down."""
    form, path, dead_ends = generation.form, list[_Step](), 0
    rules, node = Rules(form, pairs_first=False, most=form.width), start.restricted(form)
    while not run.stopped:
        if _is_alive(generation, node, cutoff, run):
            point = point_at(form, node)
            patterns = Patterns.of(form, point)
            if not (found := rules.candidates(node, point, patterns, WHOLE)):
                columns, solver = patterns.as_columns(WHOLE), generation.options.solver
                return None if columns is None else complete_columns(form, columns, solver, run)
            found.sort(key=lambda own: own.distances[-1] + _NOISE * random.random())
            first = next(own for own in found if own.splits(node))
            others = [own for own in found[: math.floor(_SHARE * len(found))] if own is not first]
            step = _Step(node, [first, *others])
        elif (dead_ends := dead_ends + 1) > _MOST_DEAD_ENDS or not path or node.violation < WHOLE:
            return None
        else:
            parent, tried = path.pop()
            if len(tried) == 1:
                node = parent.restricted(form, tried[0].children()[0])
                continue
            step = _Step(parent, tried[: len(tried) // 2])
        path.append(step)
        node = step.node.restricted(form, *(own.children()[-1] for own in step.candidates))
    return None


def _is_alive(generation: ColumnGeneration, node: Node, cutoff: float, run: Run) -> bool:
    """Solves the node roughly, and says whether it may hold a better solution."""
    node.violation = math.inf
    for rounds in _ROUNDS, _MOST_ROUNDS:
        if node.bound < math.inf and (node.violation > WHOLE or node.estimate >= cutoff):
            generation.estimate(node, run, cutoff, rounds, exactly=True)
    return node.violation <= WHOLE and node.estimate < cutoff
