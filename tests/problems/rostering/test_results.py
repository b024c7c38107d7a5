import pickle
from dataclasses import replace

import pytest

import decomp
from decomp.problems.rostering import (
    Activity,
    Person,
    Rostering,
    RotatingShift,
    Rotation,
    Verdict,
    roster,
    rotate,
)
from decomp.problems.rostering._solve.matheuristic import Matheuristic
from decomp.report import ProblemResult
from tests.problems.rostering.test_against_enumeration import invented

SHORT_OF_ONE = Rostering(1, (Activity("x", 0, 0, 3600, 3600, needed=2, under=7),), (Person("A"),))


def rotation(needed):
    shifts = {"E": RotatingShift(needed=needed)}
    return Rotation(weeks=1, shifts=shifts, work_days=(1, 2), off_days=(1, 2))


def test_a_roster_has_its_bound_under_both_names():
    result = roster(SHORT_OF_ONE)
    assert isinstance(result, ProblemResult)
    assert (result.status, result.cost, result.gap) == ("partial", 7, 0)
    assert result.bound == result.lower_bound == 7


def test_a_bound_above_the_cost_is_an_error_and_not_a_proof(monkeypatch):
    monkeypatch.setattr(Matheuristic, "solve", lambda search: search.raise_bound(14.0))
    with pytest.raises(RuntimeError, match=r"bound 14\.0 is beaten by a cost of 7"):
        roster(replace(SHORT_OF_ONE, soft_cover=True))


def test_a_verdict_takes_its_costs_second_and_keeps_their_sum_current():
    verdict = Verdict(["late"], {"hours": 2.0})
    verdict.costs["teams"] = 3.0
    assert isinstance(verdict, decomp.Verdict)
    assert (verdict.faults, verdict.cost, verdict.uncovered) == (["late"], 5, [])


@pytest.mark.parametrize(
    ("needed", "pair", "cost"),
    [([1, 1, 0], ("optimal", [["E", "E", None]]), 0), ([1, 1, 1], ("infeasible", []), None)],
)
def test_a_rotating_roster_is_both_a_pair_and_a_result(needed, pair, cost):
    status, weeks = result = rotate(rotation(needed))
    assert result == (status, weeks) == pair == pickle.loads(pickle.dumps(result))
    assert isinstance(result, ProblemResult)
    assert (result.status, result.cost, result.bound, result.gap) == (status, cost, cost, cost)
    assert result.page().status == status


def test_without_a_time_limit_threads_do_not_change_the_rosters():
    problem = invented(3, 6, 9)
    alone, shared = (roster(problem, decomp.Run(threads=threads), gap=0.02) for threads in (1, 3))
    assert alone.assignments == shared.assignments
