"""The means for large days, forced onto small ones."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decomp import Options, Run
from decomp.problems.scheduling import read_rules, schedule
from decomp.problems.scheduling._data.crew import Crew
from decomp.problems.scheduling._data.day import CALL, START, Chain, Day
from decomp.problems.scheduling._data.partial_plan import PartialPlan
from decomp.problems.scheduling._data.search_space import SearchSpace
from decomp.problems.scheduling._formulation import relaxations, workload
from decomp.problems.scheduling._formulation.driver_rates import least_rates
from decomp.problems.scheduling._formulation.workload import relax_workload
from decomp.problems.scheduling._heuristics import residual
from decomp.problems.scheduling._heuristics.split import split_blocks
from decomp.problems.scheduling._pricing import duty_network
from decomp.problems.scheduling._readers.rules import bundled_rules
from decomp.problems.scheduling._solve import dive_and_improve, methods
from decomp.problems.transit import Timetable, Trip, generate_timetable


@settings(max_examples=12)
@given(seed=st.integers(0, 2**32))
def test_no_plan_beats_the_workload_bound(operator, seed):
    timetable, rules = operator(seed, 6, limits=False)
    crew, plan = Crew(Day(timetable, rules)), schedule(timetable, rules, gap=0.02).plan
    if crew.is_modelled_exactly and len(crew.possible):
        assert (
            0 < relax_workload(crew, Run()).bound <= plan.cost + crew.penalty * len(plan.uncovered)
        )


def assert_no_duty_costs_less_than_its_rates(timetable, rules):
    crew = Crew(day := Day(timetable, rules))
    rates, empty = least_rates(crew), PartialPlan(crew)
    planner = methods.Planner(SearchSpace.everything(empty), empty, [], Options(), Run(threads=1))
    for duty in planner.incumbent.solution.duties:
        _, tails, heads = duty.moves
        seconds = day.time[duty.depot, heads] - day.time[duty.depot, tails]
        least = seconds @ np.where(np.isin(day.kind[tails], [START, CALL]), *rates)
        assert least <= duty.cost - crew.move_costs(duty.depot, tails, heads).sum() + 1e-6


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_no_duty_costs_less_than_the_least_rates(operator, seed):
    assert_no_duty_costs_less_than_its_rates(*operator(seed, 14, limits=False))


@pytest.mark.parametrize("name", sorted(bundled_rules()))
def test_no_duty_costs_less_than_the_least_rates_under_the_bundled_rules(name):
    assert_no_duty_costs_less_than_its_rates(generate_timetable(80), read_rules(name))


@pytest.mark.parametrize(
    ("name", "on_trips", "otherwise"),
    [
        ("standard", 1000 / 525, 1000 / 525),
        ("eu-561", 800 / 585, 800 / 585),  # waiting is paid, though it may be a break
    ],
)
def test_the_least_rates_are_those_of_the_fullest_duty(name, on_trips, otherwise):
    crew = Crew(Day(generate_timetable(20), read_rules(name)))
    assert 60 * np.array(least_rates(crew)) == pytest.approx([on_trips, otherwise])


def test_without_time_for_its_flow_the_workload_counts_the_vehicles_at_the_peak(monkeypatch):
    hours = (6, 8), (7, 9), (8, 10)
    trips = [Trip(f"T{a}", "1", "D", a * 3600, "D", b * 3600) for a, b in hours]
    crew = Crew(Day(Timetable(tuple(trips), {}, ("D",)), read_rules()))
    monkeypatch.setattr(workload, "solve_flow", lambda *_: None)
    drivers = 6 * 3600 * least_rates(crew).on_trips
    assert relax_workload(crew, Run()).bound == pytest.approx(2 * 1000 + drivers)


def test_the_workload_bound_is_met_by_a_full_duty(rules_with):
    trip = Trip("T", "1", "D", 6 * 3600, "D", 11 * 3600)
    rules = rules_with(duty_types={"tripper": {"pieces": 1}})
    crew = Crew(Day(Timetable((trip,), {}, ("D",)), rules))
    assert relax_workload(crew, Run()).bound == pytest.approx(2000)


@pytest.mark.parametrize(
    ("by", "parts"),
    [
        ("depot", [[0, 1, 2, 3], [4]]),
        ("blocks", [[0, 1], [2, 3], [4]]),
        ("lines", [[0, 2], [1, 3], [4]]),
    ],
)
def test_each_split_groups_by_its_own_measure(by, parts):
    trips = tuple(Trip(f"T{k}", str(k % 2), "D", 0, "E", 3600) for k in range(5))
    day = Day(Timetable(trips, {("D", "E"): 60, ("E", "D"): 60}, ("D", "E")), read_rules())
    blocks = [Chain(k // 4, (k,)) for k in range(5)]
    found = split_blocks(day, blocks, by, 2)
    assert sorted([block.trips[0] for block in part] for part in found) == parts


@pytest.mark.parametrize("dead_ends", [0, 2])
def test_the_residual_problem_completes_a_long_dive_and_frees_more_after_dead_ends(
    monkeypatch, dead_ends
):
    for module in residual, dive_and_improve:
        monkeypatch.setattr(module, "RESIDUAL_DUTIES", 4)
    complete, tries = residual._attempt, []

    def noted(scope, kept, *others):
        tries.append((len(kept.duties), complete(scope, kept, *others)))
        return tries[-1][1] if len(kept.duties) < tries[0][0] or not dead_ends else None

    monkeypatch.setattr(residual, "_attempt", noted)
    result = schedule(generate_timetable(120), gap=0.08, run=Run(threads=1))
    kept, plan = tries[dead_ends]
    assert 0 < kept == tries[0][0] - dead_ends
    assert (len(plan.uncovered), plan.is_closed) == (0, True)
    assert result.cost <= plan.cost < result.sequential_cost


def test_the_split_method_beats_the_sequential_plan(monkeypatch):
    timetable = generate_timetable(60)
    whole = schedule(timetable, gap=0.05)
    monkeypatch.setattr(methods, "_PART_TRIPS", 30)
    parts = schedule(timetable, method="split", gap=0.05)
    assert parts.cost < whole.sequential_cost
    assert parts.lower_bound < 0.98 * whole.lower_bound


@pytest.mark.parametrize("rules", ["standard", "austrian", "german"])
def test_a_part_is_planned_alike_after_pickling(town, rules):
    crew = Crew(Day(town(2, 6, lengths=(30, 60)), read_rules(rules)))
    scope = methods.SearchSpace.everything(methods.PartialPlan(crew))
    planner = methods.PartPlanner(scope, methods.Prices.guess(crew), methods.decomp.Options(), 1e9)
    blocks = [Chain(0, tuple(range(6)))]
    here, there = (own(blocks, Run()) for own in (planner, pickle.loads(pickle.dumps(planner))))
    assert [work.pieces for work in here] == [work.pieces for work in there] != []


def test_without_time_for_a_dive_the_first_plans_vehicles_get_better_duties(monkeypatch):
    monkeypatch.setattr(relaxations, "_ROUNDS_OF_A_DIVE", math.inf)
    monkeypatch.setattr(relaxations.RelaxationHierarchy, "_relax", lambda *_: None)
    monkeypatch.setattr(methods.Planner, "_sequential", lambda *_: None)
    monkeypatch.setattr(dive_and_improve.DiveAndImprove, "improve", lambda *_: None)
    costs = []
    run = Run(listener=lambda event: costs.append(event.cost))
    found = schedule(generate_timetable(300), gap=0.01, run=run)
    assert found.status == "feasible"
    assert found.lower_bound < found.cost < next(filter(None, costs))


def test_a_bound_that_ends_early_but_far_under_its_estimate_is_taken_up_again(monkeypatch):
    certify, calls = methods.decomp.Decomposition.certify, []

    def poorly_at_first(self, run, *, cutoff, **options):
        calls.append(cutoff)
        if len(calls) > 1:
            return certify(self, run, cutoff=cutoff, **options)
        relaxation = self.estimate(run)
        run.report("bound", bound=0.95 * relaxation.estimate)
        return relaxation

    monkeypatch.setattr(methods.decomp.Decomposition, "certify", poorly_at_first)
    assert schedule(generate_timetable(120), gap=0.045).gap <= 0.045
    assert len(calls) > 1


def test_a_stopped_run_builds_no_more_of_the_duty_network(monkeypatch):
    crew, run = Crew(Day(generate_timetable(20), read_rules())), Run()
    moves, batches = SearchSpace.everything(PartialPlan(crew)).all_moves()[0], []
    monkeypatch.setattr(duty_network, "_MOST_CELLS", 10)
    monkeypatch.setattr(duty_network, "_joining", lambda *_: batches.append(run.cancel()) or ())
    assert (duty_network.pricers_of(moves, crew.agreement, run), len(batches)) == (None, 1)
