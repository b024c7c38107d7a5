import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from decomp.bundle._cuts import Bundles
from decomp.bundle._direction import DirectionFinder


def problem(random):
    size, components = random.integers(1, 12), random.integers(1, 5)
    owners = np.append(np.arange(components), random.integers(components, size=random.integers(40)))
    slopes = random.integers(-3, 4, (len(owners), size)).astype(float)  # often dependent or equal
    errors = random.random(len(owners)) * random.choice([0, 1, 100])
    weight = 10 ** random.uniform(-3, 3)
    lower, upper = -random.choice([0, 0.1, np.inf], size), random.choice([0, 0.1, np.inf], size)
    return slopes, errors, owners, components, lower, upper, weight


def assert_solved(slopes, errors, owners, components, lower, upper, weight):
    shares, bundles = 1.0 * (np.arange(len(owners)) < components), Bundles(0, components)
    bundles._slopes, bundles.owners, bundles.shares = slopes, owners, shares
    bundles.keys = np.arange(len(owners))

    step, _ = DirectionFinder().solve(bundles, errors, (lower, upper), weight, 1e-9)

    assert (shares >= 0).all()
    assert np.allclose(np.bincount(owners, shares), 1)
    assert np.allclose(step, np.clip(shares @ slopes / weight, lower, upper))
    heights = errors + slopes @ step
    model = sum(heights[owners == owner].min() for owner in range(components))
    assert shares @ heights - model <= 1e-7 * (1 + abs(model))


@settings(max_examples=500)
@given(st.integers(0, 2**32))
@example(12462)  # the optimum is 0, at a cut without a slope
def test_primal_and_dual_values_meet(seed):
    assert_solved(*problem(np.random.default_rng(seed)))


@settings(max_examples=300)
@given(st.integers(0, 2**32))
@example(1504)  # coordinates leave the box, and only rounding errors remain in the Gram matrix
@example(1784)
def test_fractional_slopes(seed):
    slopes, *rest = problem(np.random.default_rng(seed))
    assert_solved(slopes * np.random.default_rng([seed, 1]).random(slopes.shape[1]), *rest)


@settings(max_examples=300)
@given(st.integers(0, 2**32), st.sampled_from([0, 1e-310]))
def test_flat_cuts_with_next_to_no_error(seed, scale):
    random = np.random.default_rng(seed)
    slopes, errors, *rest = problem(random)
    slopes[random.random(len(slopes)) < 0.2] = 0
    assert_solved(slopes, scale * errors, *rest)


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from([5, 400]), st.sampled_from([2, 150]))
def test_many_cuts_in_few_or_many_coordinates(seed, size, components):
    random = np.random.default_rng(seed)
    owners, lower = np.arange(600) % components, -random.choice([0, 0.1, np.inf], size)
    slopes, errors = random.normal(size=(600, size)), random.random(600)
    assert_solved(slopes, errors, owners, components, lower, np.full(size, np.inf), 3)
