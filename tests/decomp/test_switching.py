import numpy as np
import pytest

import decomp
from decomp import KnapsackOracle, Model, Options
from decomp._colgen.master_switch import MasterSwitch
from decomp.master._dual_method import Iterate


def masters_used(choice, rows, gains, iterations=0, swing=1):
    masters, names = MasterSwitch(Options(master=choice), rows, 5, 0, is_cold=True), []
    masters.restart(rows)
    for count, gain in enumerate(gains):
        estimate = swing * (count % 2)
        iterate = Iterate(np.zeros(rows), estimate, 0, 0, False, False, False, iterations)
        masters.watch(iterate, gain, 1)
        names += [masters.current.name] * (names[-1:] != [masters.current.name])
    return names


def test_auto_leaves_a_master_only_when_it_stalls():
    stalling, converging = np.ones(60), 0.8 ** np.arange(60)
    assert masters_used("auto", 40, stalling) == ["proximal", "smoothed"]
    assert masters_used("auto", 40, converging) == ["proximal"]
    assert masters_used("proximal", 40, stalling) == ["proximal"]


def test_a_small_lp_takes_over_sooner_once_the_estimate_rests():
    crawling = 0.95 ** np.arange(60)
    assert masters_used("auto", 40, crawling) == ["proximal"]
    assert masters_used("auto", 40, crawling, swing=0) == ["proximal", "smoothed"]
    assert masters_used("auto", 400, crawling, swing=0) == ["proximal"]


def test_auto_leaves_an_lp_only_if_that_is_dear():
    assert masters_used("auto", 10, np.ones(30), iterations=20) == ["smoothed"]
    assert masters_used("auto", 10, np.ones(30), iterations=90) == ["smoothed", "proximal"]


def assignment(costs):
    model, weights = Model(), np.random.default_rng(0).integers(5, 20, costs.shape)
    model.add_rows(np.ones(costs.shape[1]), 1)
    for own, uses in zip(costs, weights, strict=True):
        model.add_subproblem(KnapsackOracle(uses, 60), own, np.eye(len(own)), copies=(1, 1))
    return model


@pytest.mark.parametrize("master", ["lp", "smoothed", "proximal", "bundle"])
def test_new_costs_give_the_bound_of_a_new_model(master):
    first, second = np.random.default_rng(1).integers(1, 30, (2, 3, 12))
    model = assignment(first + 50)
    decomposition = decomp.Decomposition(model, Options(master=master))
    decomposition.relax()
    decomposition.reprice(dict(zip(model.subproblems, second, strict=True)))
    expected = decomp.Decomposition(assignment(second)).relax().bound
    assert decomposition.relax().bound == pytest.approx(expected, rel=1e-5)
    with pytest.raises(ValueError, match="12 finite numbers"):
        decomposition.reprice({model.subproblems[0]: [1, 2]})
