import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from decomp.pricing import assign


@settings(max_examples=300)
@given(st.integers(0, 2**32), st.integers(0, 20), st.integers(0, 3), st.sampled_from([2, 1000]))
def test_the_cost_is_that_of_scipy(seed, rows, spare, spread):
    costs = np.random.default_rng(seed).integers(-spread, spread, (rows, rows + spare))
    columns = assign(costs)
    assert len(set(columns)) == rows
    assert costs[np.arange(rows), columns].sum() == costs[linear_sum_assignment(costs)].sum()


@pytest.mark.parametrize("costs", [[1, 2], [[1], [2]], [[np.nan]]])
def test_bad_costs_are_refused(costs):
    with pytest.raises(ValueError, match="costs must be a matrix"):
        assign(costs)
