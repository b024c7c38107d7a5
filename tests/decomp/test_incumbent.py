import json
import math

import pytest

from decomp import Incumbent, Run, Verdict, conclude
from decomp.cli import Job
from decomp.report import Page, check_claims

SENSES = pytest.mark.parametrize("sign", [1, -1], ids=["minimise", "maximise"])


@SENSES
def test_the_incumbent_keeps_the_best_solution_and_the_tightest_rounded_bound(sign):
    heard = []
    best = Incumbent(None, run=Run(listener=heard.append), cost_step=1, maximise=sign < 0)
    best.report("start")
    assert [
        best.offer(name, sign * cost) for name, cost in zip("abcd", (9, 7, 8, 7), strict=True)
    ] == [1, 1, 0, 0]
    for bound in 5.2, 4, None:
        best.raise_bound(bound and sign * bound)
    assert (best.solution, best.bound, best.is_within_gap) == ("b", sign * 6, False)
    best.raise_bound(sign * 6.1)
    best.report("end")
    assert best.is_within_gap
    assert [(event.cost, event.bound) for event in heard] == [(None, None), (sign * 7, sign * 7)]


@SENSES
@pytest.mark.parametrize("bound", [90, -90])
def test_a_solution_is_within_the_gap_just_when_it_meets_the_target(sign, bound):
    best = Incumbent(None, gap=0.1, maximise=sign < 0)
    best.raise_bound(bound)
    for miss, is_within in (1e-6, False), (-1e-6, True):
        best.offer("plan", best.target + sign * miss)
        assert best.is_within_gap == is_within


@SENSES
@pytest.mark.parametrize(
    ("cost", "bound", "is_partial", "status", "reported"),
    [
        (10, 9, False, "feasible", 9),
        (10, 10 + 1e-7, False, "optimal", 10),
        (10, 10, True, "partial", 10),
        (10, -math.inf, False, "feasible", None),
        (None, 9, False, "unknown", 9),
        (None, math.inf, False, "infeasible", None),
    ],
)
def test_the_status_follows_from_cost_and_bound(sign, cost, bound, is_partial, status, reported):
    verdict = cost and Verdict(cost=sign * cost)
    concluded = conclude(verdict, sign * bound, is_partial=is_partial, maximise=sign < 0)
    assert concluded == (status, reported and sign * reported)


@SENSES
def test_a_fault_or_a_beaten_bound_is_an_error_and_never_optimal(sign):
    with pytest.raises(RuntimeError, match="is beaten"):
        conclude(Verdict(cost=sign * 10), sign * 10.001, maximise=sign < 0)
    with pytest.raises(RuntimeError, match="too late"):
        conclude(Verdict(["too late"], 10), None)


def test_a_maximising_page_stores_an_upper_bound_that_the_check_reads(tmp_path):
    page = Page("profit", conclude(Verdict(cost=5), 6, maximise=True)[0], 5, 6, maximise=True)
    Job(tmp_path, Run(), 0, "highs", quiet=True).deliver("profit/1", page, {"plan": 5})
    stored = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert (stored["lower_bound"], stored["upper_bound"]) == (None, 6)
    for bound, faults in (6, 0), (4, 1):
        claims = tmp_path, stored | {"upper_bound": bound}, "plan", int
        assert len(check_claims(*claims, lambda plan: Verdict(cost=plan), maximise=True)) == faults


def test_the_end_of_a_step_is_not_told_as_that_of_the_run():
    events = []
    run = Run(None, 1, events.append)
    run.heard_by(Incumbent("plan", 5, run=run).hear).report("done", bound=3)
    assert [(event.phase, event.bound) for event in events] == [("search", 3)]
