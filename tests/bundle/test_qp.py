import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from decomp.bundle._qp import solve_qp


@settings(max_examples=500)
@given(st.integers(0, 2**32))
def test_primal_and_dual_values_meet(seed):
    random = np.random.default_rng(seed)
    size, components = random.integers(1, 12), random.integers(1, 5)
    owners = np.append(np.arange(components), random.integers(components, size=random.integers(40)))
    slopes = random.integers(-3, 4, (len(owners), size)).astype(float)  # often dependent or equal
    errors = random.random(len(owners)) * random.choice([0, 1, 100])
    weight = 10 ** random.uniform(-3, 3)
    lower, upper = -random.choice([0, 0.1, np.inf], size), random.choice([0, 0.1, np.inf], size)
    shares = 1.0 * (np.arange(len(owners)) < components)

    step = solve_qp(slopes, errors, owners, components, lower, upper, weight, shares)

    assert (shares >= 0).all()
    assert np.allclose(np.bincount(owners, shares), 1)
    assert np.allclose(step, np.clip(shares @ slopes / weight, lower, upper))
    heights = errors + slopes @ step
    model = sum(heights[owners == owner].min() for owner in range(components))
    assert shares @ heights - model <= 1e-7 * (1 + abs(model))
