"""Generated models of twelve kinds, each as a compact MIP and as a researcher would decompose it.

A family is a function of a size and a random generator.
"""

from functools import partial

from families import by_columns, by_oracles, by_rows
from families.compact import Case

FAMILIES = {
    "colouring": by_columns.colouring,
    "parallel machines": by_columns.parallel_machines,
    "lot sizing": by_oracles.lot_sizing,
    "unit commitment": by_oracles.unit_commitment,
    "p-median": by_oracles.p_median,
    "facility location": by_oracles.facility_location,
    "unsplittable flow": by_oracles.unsplittable_flow,
    "network design": by_oracles.network_design,
    "network design, with rows": partial(by_oracles.network_design, tell_rows=True),
    "cutting stock": by_rows.cutting_stock,
    "temporal knapsack": by_rows.temporal_knapsack,
    "tour scheduling": by_rows.tour_scheduling,
    "stochastic location": by_rows.stochastic_location,
}

__all__ = ["FAMILIES", "Case"]
