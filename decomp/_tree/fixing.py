"""Reduced-cost fixing: bounds that every solution cheaper than the cutoff obeys."""

import math

import numpy as np

from decomp._form import Form
from decomp._lagrangian import ordinary_reduced_costs
from decomp._model import Floats
from decomp._node import Node, Proof
from decomp._oracle import OracleError, ProbingOracle
from decomp._pricing_round import Round
from decomp._run import Run
from decomp._side import Box, Restriction


class Fixer:
    def __init__(self, form: Form, exact_stage: int) -> None:
        self._form, self._stage = form, exact_stage
        self._owners = form.owners(np.arange(len(form.costs)))
        self._oracles = {
            part: part.oracle for part in form.subproblems if isinstance(part.oracle, ProbingOracle)
        }

    def fix(self, node: Node, cutoff: float, run: Run) -> Restriction:
        """The bounds that are tighter than the node's."""
        if (proof := node.proof) is None or proof.value >= cutoff:
            return Restriction()
        pool, slack = node.pool, cutoff - proof.value
        lower = np.concatenate([node.lower, pool.lower[: pool.ordinary]])
        upper = np.concatenate([node.upper, pool.upper[: pool.ordinary]])
        before = lower.copy(), upper.copy()
        if self._form.subproblems:
            self._fix_subproblems(node, proof, slack, lower, upper, run)
        self._fix_ordinary(node, proof, slack, lower[len(node.lower) :], upper[len(node.lower) :])
        changed = np.flatnonzero((lower > before[0]) | (upper < before[1]))
        return Restriction(Box(changed, lower[changed], upper[changed]))

    def _fix_subproblems(
        self, node: Node, proof: Proof, slack: float, lower: Floats, upper: Floats, run: Run
    ) -> None:
        form, copies = self._form, node.copies(self._form)
        # A column takes the place of one that the bound has counted, if it has counted any.
        counted = np.where(copies[:, 0] > 0, proof.bounds, np.minimum(proof.bounds, 0))
        upper[form.units[proof.bounds >= counted + slack]] = 0
        above, at = self._probe(node, proof, counted, slack, run)
        owners, own = self._owners, slice(len(form.costs))
        # A variable that fills a row also keeps the other subproblems out of that row.
        rows, variables = form.exclusive
        unused = np.where(copies[:, 0] > 0, math.inf, -counted)
        without = (
            np.minimum(np.minimum(at, unused[owners]), slack)
            * (node.lower == 0)
            * (copies[owners, 1] == 1)
        )
        by_part = np.zeros((len(form.row_lower), len(copies)))
        np.maximum.at(by_part, (rows, owners[variables]), without[variables])
        rivals = np.zeros(len(above))
        np.maximum.at(
            rivals, variables, by_part.sum(axis=1)[rows] - by_part[rows, owners[variables]]
        )
        no_higher = (above + rivals >= slack * (1 - 1e-12)) & form.integer[own]
        no_higher[form.units] = False
        upper[own][no_higher] = node.lower[no_higher]
        lower[own][(at >= slack) & form.integer[own]] += 1

    def _probe(self, node: Node, proof: Proof, counted: Floats, slack: float, run: Run) -> Floats:
        """What a column adds to the bound at least, with a variable above its limit or at it."""
        form, pricing = self._form, Round(self._form, node, proof.duals, run)
        rises, bases = np.zeros((2, len(form.costs))), counted - pricing.unit_costs()
        for part, oracle in self._oracles.items():
            rewarded = any(price < 0 for _, price in pricing.boxes.get(part.index, ()))
            if rewarded or proof.bounds[part.index] >= counted[part.index] + slack or run.stopped:
                continue
            base = float(bases[part.index])
            least = np.array(
                oracle.probe(pricing.request(part, base + slack, self._stage, exact=True)), float
            )
            if least.shape != (2, len(part.costs)) or np.isnan(least).any():
                raise OracleError(f"{part.name}: `probe` must give two numbers for each variable")
            rises[:, form.spans[part.index]] = np.maximum(least - base, 0)
        return rises

    def _fix_ordinary(
        self, node: Node, proof: Proof, slack: float, lower: Floats, upper: Floats
    ) -> None:
        reduced = ordinary_reduced_costs(self._form, node, proof.duals)
        reach = slack / np.maximum(np.abs(reduced), 1e-9 * slack)
        telling = self._form.ordinary.integer & (reach < 1e6)
        dear = telling & (reduced > 0) & (lower > -math.inf)
        cheap = telling & (reduced < 0) & (upper < math.inf)
        upper[dear] = np.minimum(upper[dear], np.floor(lower[dear] + reach[dear] + 1e-6))
        lower[cheap] = np.maximum(lower[cheap], np.ceil(upper[cheap] - reach[cheap] - 1e-6))
