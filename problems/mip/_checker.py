"""Judges values against the program as it was read, knowing nothing of blocks."""

from collections.abc import Mapping

import numpy as np

from decomp.compact import Program

_TOLERANCE = 1e-6


def check(program: Program, values: Mapping[str, float]) -> tuple[list[str], float]:
    """The broken rules and the objective. Variables that are not named are 0."""
    faults = [
        f"The model has no variable {name}." for name in sorted(values.keys() - set(program.names))
    ]
    x = np.array([values.get(name, 0.0) for name in program.names])
    for k in np.flatnonzero(program.integer & (np.abs(x - x.round()) > _TOLERANCE)):
        faults.append(f"Variable {program.names[k]} is {x[k]:.10g}, not a whole number.")
    for kind, names, amounts, sizes, lower, upper in (
        ("Variable", program.names, x, np.abs(x), program.lower, program.upper),
        (
            "Row",
            program.row_names,
            program.matrix @ x,
            abs(program.matrix) @ np.maximum(np.abs(x), 1),
            program.row_lower,
            program.row_upper,
        ),
    ):
        slack = 2 * _TOLERANCE + 1e-8 * sizes
        for k in np.flatnonzero((amounts < lower - slack) | (amounts > upper + slack)):
            faults.append(
                f"{kind} {names[k]} is {amounts[k]:.10g}, outside {lower[k]:g} to {upper[k]:g}."
            )
    return faults, float(program.costs @ x + program.offset)
