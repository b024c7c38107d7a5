"""One round of pricing: ask every oracle, check the replies and gather the columns."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from decomp._form import Form
from decomp._model import Floats, Subproblem
from decomp._oracle import OracleError, Reply, Request, SparseSolutions
from decomp._run import Run
from decomp._stages import RESTING
from decomp.master._lines import Lines


@dataclass(frozen=True, eq=False)
class Priced:
    """The outcome of a round."""

    origins: Lines  # the attractive solutions, over all variables
    bounds: Floats  # by subproblem: no column has a lower reduced cost, convexity rows aside
    best: Floats  # by subproblem: the least reduced cost among its solutions, or 0


def price(
    form: Form,
    duals: Floats,
    forbidden: NDArray[np.bool_],
    cutoff: float,
    stages: NDArray[np.intp],
    exact_stage: int,
    run: Run,
) -> Priced:
    """Asks each subproblem, at its stage, for columns with a reduced cost under `cutoff`."""
    reduced, units = form.costs - form.matrix.dot(duals), form.units
    reduced.flags.writeable = False

    def ask(part: Subproblem) -> Reply:
        span, unit, stage = form.span(part.index), units[part.index], int(stages[part.index])
        if forbidden[unit]:
            return Reply(bound=math.inf)
        if run.stopped or stage == RESTING:
            return Reply()
        threshold, exact = float(cutoff - reduced[unit]), stage == exact_stage
        return part.oracle(Request(reduced[span], forbidden[span], threshold, stage, exact, run))

    origins, bounds, counts = Lines(len(reduced)), np.full(len(units), -math.inf), []
    for part, reply in zip(form.subproblems, run.map(ask, form.subproblems), strict=True):
        before = len(origins)
        try:
            origins.append(*_solutions(part, reply), form.starts[part.index], units[part.index])
        except (IndexError, TypeError, ValueError) as error:
            raise OracleError(f"{part.name}: {error}") from error
        counts.append(len(origins) - before)
        if reply.bound is not None:
            bounds[part.index] = reply.bound

    owners, values = np.arange(len(units)).repeat(counts), origins.dot(reduced)
    _verify(form, origins, owners, forbidden, values - reduced[units][owners], bounds)
    best = np.zeros(len(units))
    np.minimum.at(best, owners, values)
    return Priced(origins.take(np.flatnonzero(values < cutoff)), bounds + form.costs[units], best)


def _solutions(part: Subproblem, reply: Reply) -> tuple[NDArray[np.intc], NDArray[np.intc], Floats]:
    if not isinstance(reply, Reply):
        raise TypeError(f"the oracle must return a Reply, not {reply!r}")
    found = reply.solutions
    if not isinstance(found, SparseSolutions):
        if not np.size(found):
            return np.zeros(1, np.intc), np.zeros(0, np.intc), np.zeros(0)
        dense = np.array(found, dtype=float, ndmin=2)
        if dense.shape[1:] != part.costs.shape:
            raise ValueError(f"a solution has the shape {dense.shape[1:]}, not {part.costs.shape}")
        lines = csr_array(dense)
        found = SparseSolutions(lines.indptr, lines.indices, lines.data)
    variables = np.ascontiguousarray(found.variables, np.intc)
    amounts = np.ones(len(variables)) if found.amounts is None else found.amounts
    return (
        np.ascontiguousarray(found.starts, np.intc),
        variables,
        np.ascontiguousarray(amounts, float),
    )


def _verify(
    form: Form,
    origins: Lines,
    owners: NDArray[np.intp],
    forbidden: NDArray[np.bool_],
    costs: Floats,
    bounds: Floats,
) -> None:
    def refuse(wrong: NDArray[np.bool_], owner: NDArray[np.intp], cause: str) -> None:
        if wrong.any():
            raise OracleError(f"{form.subproblems[owner[wrong.argmax()]].name}: {cause}")

    by_entry = owners.repeat(np.diff(origins.starts))
    refuse(np.isnan(bounds), np.arange(len(bounds)), "the bound is NaN")
    refuse(~np.isfinite(costs), owners, "a solution holds NaN or infinity")
    refuse(origins.entries < 0, by_entry, "a solution holds a negative value")
    refuse(forbidden[origins.indices], by_entry, "a solution uses a forbidden variable")
    slack = 1e-6 * (1 + np.abs(costs) + np.abs(form.costs[form.units][owners]))
    refuse(costs < bounds[owners] - slack, owners, "a solution costs less than the reply's bound")
