"""Reads the replies of oracles, and refuses those that cannot be right."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from decomp._form import Form
from decomp._model import Floats, Subproblem
from decomp._oracle import OracleError, Reply, SparseSolutions
from decomp.master._lines import Lines
from decomp.master._pool import column_keys


@dataclass(frozen=True, eq=False)
class Found:
    """Solutions and bounds from some subproblems.

    Attributes:
        origins: A line for each solution, over all subproblems' variables.
        owners: Each solution's subproblem.
        bounds: By subproblem, without its unit's cost; `-inf` for one that gave none.
    """

    origins: Lines
    owners: NDArray[np.intp]
    bounds: Floats


def gather(form: Form, parts: Sequence[Subproblem], replies: Sequence[Reply]) -> Found:
    origins, bounds = Lines(len(form.costs)), np.full(len(form.subproblems), -math.inf)
    data: dict[int, object] = {}  # by line
    for part, reply in zip(parts, replies, strict=True):
        try:
            first = len(origins)
            _append(origins, reply, form.spans[part.index])
            if len(reply.data) not in (0, count := len(origins) - first):
                raise ValueError(f"there are {count} solutions, but data for {len(reply.data)}")
            data.update(enumerate(reply.data, first))
            if reply.bound is not None:
                bounds[part.index] = reply.bound
        except (IndexError, TypeError, ValueError) as error:
            raise OracleError(f"{part.name}: {error}") from error
    found = Found(origins, form.owners(origins.ends()), bounds)
    entries = origins.entries
    if np.isnan(bounds).any() or not (entries >= 0).all() or (entries != entries.round()).any():
        found = _mended(form, found)
    if data:
        keys = column_keys(found.origins)
        for line, attached in data.items():
            if attached is not None:
                form.attached.setdefault(keys[line], attached)
    return found


def check_bounds(form: Form, found: Found, costs: Floats, sizes: Floats) -> None:
    """`costs` are those of the solutions, and `sizes` the sums of their terms' magnitudes."""
    wrong = ~(costs >= found.bounds[found.owners] - 1e-6 * sizes)
    if wrong.any():
        at = wrong.argmax()
        part, bound = form.subproblems[found.owners[at]], found.bounds[found.owners[at]]
        if not math.isfinite(costs[at]):
            raise OracleError(f"{part.name}: a solution holds NaN or infinity")
        raise OracleError(
            f"{part.name}: a solution costs less than the reply's bound: {costs[at]:g} < {bound:g}"
        )


def _append(origins: Lines, reply: Reply, span: slice) -> None:
    if not isinstance(reply, Reply):
        raise TypeError(f"the oracle must return a Reply, not {reply!r}")
    given = reply.solutions
    if isinstance(given, SparseSolutions):
        variables = np.ascontiguousarray(given.variables, np.intc)
        amounts = np.ones(len(variables)) if given.amounts is None else given.amounts
        starts = np.ascontiguousarray(given.starts, np.intc)
        origins.append(
            starts, variables, np.ascontiguousarray(amounts, float), span.start, span.stop
        )
    elif (dense := np.array(given, dtype=float, ndmin=2, copy=None)).size:
        if dense.shape[1:] != (span.stop - span.start,):
            shape = (span.stop - span.start,)
            raise ValueError(f"a solution has the shape {dense.shape[1:]}, not {shape}")
        origins.append_dense(dense, span.start, span.stop)


def _mended(form: Form, found: Found) -> Found:
    """Rounds away the noise of a solver; anything worse is an error."""
    origins = found.origins
    entries, indices = origins.entries, origins.indices
    if np.isnan(found.bounds).any():
        raise OracleError(
            f"{form.subproblems[np.isnan(found.bounds).argmax()].name}: the bound is NaN"
        )
    least = np.where(form.signed[indices], -math.inf, 0)
    clean = np.maximum(np.where(form.integer[indices], entries.round(), entries), least)
    with np.errstate(invalid="ignore"):
        faults = (
            (~np.isfinite(entries), "NaN or infinity"),
            (entries < least - 1e-6, "a negative value"),
            (np.abs(clean - entries) > 1e-5, "a fraction, though it is declared `integer`"),
        )
    for wrong, cause in faults:
        if wrong.any():
            variable = indices[wrong.argmax()]
            owner = int(form.owners(variable))
            raise OracleError(
                f"{form.subproblems[owner].name}: in a solution, variable "
                f"{variable - form.starts[owner]} holds {cause}"
            )
    mended = Lines(origins.width)
    mended.append(origins.starts, indices, clean)
    return Found(mended, found.owners, found.bounds)
