"""The whole compact model beside the tree."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import decomp
from decomp import KnapsackOracle, Model, Options, PathOracle, Run
from decomp._colgen.loop import ColumnGeneration
from decomp._colgen.node import Node
from decomp._colgen.stopping import StoppingCriteria
from decomp._model.standard_form import standard_form
from decomp._primal.bound_trend import BoundTrend
from decomp._primal.compact_model import CompactModel
from decomp._primal.compact_scheduler import CompactScheduler
from decomp._primal.compact_search import CompactSearch
from decomp._primal.compact_trial import CompactTrial
from decomp._primal.path_flows import formulation_of
from decomp._primal.tree_incumbent import TreeIncumbent
from decomp._primal.work_share import Clock
from decomp.master import linear_solver
from decomp.pricing import Graph

TREE = Options(discrepancy=None, neighbourhoods=False, master_mip=False)
TAILS, HEADS = np.nonzero(1 - np.eye(5))


def lp_value(model):
    solver = linear_solver("highs", model.row_lower, model.row_upper)
    solver.add_columns(model.costs, model.lower, model.upper, model.matrix)
    return solver.solve().objective


def test_block_cuts_give_the_lp_the_bound_of_the_decomposition():
    random, model = np.random.default_rng(3), Model()
    model.add_rows(np.ones(9), 1)
    for copies in (1, 1), (0, 1), (0, 2):
        oracle = KnapsackOracle(random.integers(4, 12, 9), 21)
        model.add_subproblem(oracle, random.integers(1, 20, 9), np.eye(9), copies=copies)
    form = standard_form(model)
    root, compact = Node.root(form), CompactModel.of(form, np.array([1, 1, 2]))
    for _ in ColumnGeneration(form, Options()).prove(root, Run(), StoppingCriteria(1e-9)):
        pass
    assert lp_value(compact) < root.bound - 0.5
    assert lp_value(compact.with_block_cuts(root.certificate)) == pytest.approx(
        root.bound, rel=1e-5
    )


def commodities(seed, least_load=-math.inf, least_cost=0):
    random, model = np.random.default_rng(seed), Model()
    model.add_rows(least_load, random.integers(2, 5, len(TAILS)))
    for _ in range(6):
        graph, amount = (
            Graph(TAILS, HEADS, *random.choice(5, 2, replace=False)),
            random.integers(1, 4),
        )
        costs = random.integers(least_cost, 4, len(TAILS))
        model.add_subproblem(PathOracle(graph), costs, amount * np.eye(len(TAILS)), copies=(1, 1))
    return model


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_flows_stand_for_paths(seed):
    model = commodities(seed)
    search = CompactSearch(standard_form(model), Options(), Run())
    heard = [None]
    search.whole(None, None, lambda *_: False, heard.append)
    expected = decomp.solve(model, TREE).cost
    assert (heard[-1] and heard[-1].cost) == expected
    assert search.bound == pytest.approx(math.inf if expected is None else expected)


def test_a_flow_loses_its_cycles():
    model = Model()
    model.add_subproblem(PathOracle(Graph(TAILS, HEADS, 0, 1)), np.zeros(20), np.zeros((0, 20)))
    flow = formulation_of(standard_form(model), model.subproblems[0])
    arcs = {pair: arc for arc, pair in enumerate(zip(TAILS, HEADS, strict=True))}
    used = np.bincount([arcs[0, 2], arcs[2, 1], arcs[3, 4], arcs[4, 3]], minlength=20)
    assert np.flatnonzero(flow.path_within(used)).tolist() == [arcs[0, 2], arcs[2, 1]]


@pytest.mark.parametrize("change", [{"least_load": 0.5}, {"least_cost": -3}])
def test_no_flow_stands_for_paths_where_a_cycle_could_help(change):
    model = commodities(0, **change)
    assert formulation_of(standard_form(model), model.subproblems[0]) is None


def test_a_bound_is_foreseen_by_its_gain_in_the_last_doubling():
    trend = BoundTrend()
    for work, bound in (1, 10), (3, 16), (6, 17), (8, 18):
        trend.note(work, bound)
    assert [trend.forecast(factor) for factor in (1, 2, 8)] == [18, 20, 24]


def market_split():
    """Solutions are easy to find, and hard to prove."""
    weights, model = np.random.default_rng(0).integers(0, 100, (4, 30)), Model()
    model.add_rows(np.zeros(4), weights.sum(axis=1) // 2)
    oracle = KnapsackOracle(np.ones(30), 30)
    model.add_subproblem(oracle, -weights.sum(axis=0), weights, copies=(1, 1))
    return standard_form(model)


def test_a_trial_hands_in_its_solutions_while_it_runs():
    form, heard = market_split(), []
    search = CompactSearch(form, Options(), Run(60))
    search.whole(None, None, lambda cost, bound: len(heard) > 1, heard.append)
    assert len(heard) > 2  # the last is the one that it ends with
    assert heard[-1].cost < heard[0].cost


def pauses_of_a_trial(monkeypatch, rise, *, do_gain):
    """Its bound rises by so much each second, and a neighbourhood takes a second."""
    form, run, pauses = market_split(), SimpleNamespace(seconds=0, remaining=60, stopped=False), []
    best = TreeIncumbent(form, 0)
    best.offer(object(), 1000)
    scheduler = CompactScheduler(form, Options(), best, Clock(run, lambda: 1), run)

    def wait(seconds):
        run.seconds, run.remaining = run.seconds + seconds, run.remaining - seconds
        run.stopped = run.remaining <= 0

    def whole(solution, certificate, has_lost, submit):
        while not run.stopped:
            scheduler._search.bound = rise * run.seconds
            assert not has_lost(1000, rise * run.seconds)
            wait(1)

    def search_near(node):
        pauses.append(run.seconds)
        wait(1)
        return do_gain

    monkeypatch.setattr(scheduler._search, "whole", whole)
    monkeypatch.setattr(scheduler, "_search_near", search_near)
    wait(7)
    scheduler.work(Node.root(form), -1, 1)
    return len(pauses)


def test_a_trial_pauses_for_neighbourhoods_while_its_bound_stalls(monkeypatch):
    assert pauses_of_a_trial(monkeypatch, 16, do_gain=True) == 0
    assert pauses_of_a_trial(monkeypatch, 0, do_gain=False) == 6
    assert pauses_of_a_trial(monkeypatch, 0, do_gain=True) == 20


def test_a_neighbourhood_can_be_searched_in_the_middle_of_a_trial(solver):
    form, heard, neighbours = market_split(), [], []
    search = CompactSearch(form, Options(solver=solver), Run(60))

    def watch(cost, bound):
        if heard and not neighbours:
            neighbours.append(search.improve(heard[0], heard[0].point(form)))
        return bool(neighbours)

    search.whole(None, None, watch, heard.append)
    assert neighbours[0].cost <= heard[0].cost


@pytest.mark.parametrize(
    ("figures", "seconds"),
    [
        (lambda now: (1000, 500), 4),
        (lambda now: (1000, 500 + 10 * now), 11),
        (lambda now: (1000, -math.inf), 11),
        (lambda now: (1000, 701), 11),
        (lambda now: (1000 if now < 3 else 900, 500), 7),
    ],
)
def test_a_trial_that_stands_still_has_had_its_chance_early(figures, seconds):
    run = SimpleNamespace(seconds=0)
    trial = CompactTrial(10, 1000, run)
    trial.note(*figures(0), 700)
    while not trial.has_had_its_chance:
        run.seconds += 1
        trial.note(*figures(run.seconds), 700)
    assert run.seconds == seconds
