from dataclasses import replace

import pytest

from decomp.problems.scheduling import Block, Duty, Piece, Plan, Uncovered, check, read_rules
from decomp.problems.transit import Timetable, Trip
from decomp.problems.transit import parse_clock as at

TIMETABLE = Timetable(
    (
        Trip("T1", "1", "A", at("8:20"), "B", at("10:00")),
        Trip("T2", "1", "B", at("10:05"), "A", at("12:00")),
        Trip("T3", "1", "B", at("13:20"), "A", at("15:00")),
    ),
    {(a, b): 600 for a in "ABDE" for b in "ABDE" if a != b},
    ("D", "E"),
)
MORNING, NOON = Piece("B", at("8:10"), at("12:10")), Piece("B", at("13:10"), at("15:10"))
BLOCK, DUTY = Block("B", "D", ("T1", "T2", "T3")), Duty("R", "D", "day", (MORNING, NOON))
PLAN = Plan((BLOCK,), (DUTY,), (), 2045)


def with_duty(**changes):
    return replace(PLAN, duties=(replace(DUTY, **changes),))


def with_block(**changes):
    return replace(PLAN, blocks=(replace(BLOCK, **changes),))


def test_a_legal_plan_passes():
    assert check(TIMETABLE, read_rules(), PLAN) == []


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        (replace(PLAN, cost=2044), "the cost is given as 2044.00, but it is 2045.00"),
        (replace(PLAN, duties=()), "block B: no driver from 08:10 to 12:10"),
        (replace(PLAN, duties=(DUTY, replace(DUTY, id="S"))), "two drivers from 08:10 to 12:10"),
        (replace(PLAN, duties=(DUTY, DUTY)), "duty R: the id is used 2 times"),
        (
            replace(PLAN, uncovered=(Uncovered("T1", ""),)),
            "trip T1: it is run 1 times and left out",
        ),
        (replace(PLAN, uncovered=(Uncovered("X", ""),)), "uncovered trip X: it is not in the"),
        (with_block(trips=("T1", "T2")), "trip T3: it is in no block"),
        (with_block(trips=("T2", "T1", "T3")), "cannot reach trip T1 in time after trip T2"),
        (with_block(trips=("T1", "X")), "trip X is not in the timetable"),
        (with_block(trips=()), "block B: it has no trips"),
        (with_block(depot="A"), "there is no depot A"),
        (with_duty(depot="E"), "block B belongs to another depot"),
        (with_duty(type="night"), "the rules have no duty type night"),
        (with_duty(type="tripper"), "it has 2 pieces, but the type tripper has 1"),
        (with_duty(type="late"), "it starts at 08:00, but the least for late is 13:15"),
        (with_duty(type="split"), "its break is 01:00, but the least for split is 01:30"),
        (with_duty(pieces=(NOON, MORNING)), "its break is -07:00"),
        (with_duty(pieces=(replace(MORNING, block="X"), NOON)), "there is no block X"),
        (with_duty(pieces=(replace(MORNING, end=at("11:00")), NOON)), "does not join two relief"),
        (with_duty(pieces=(replace(MORNING, end=NOON.start), NOON)), "does not join two relief"),
        (
            with_duty(pieces=(replace(MORNING, end=at("8:20")), NOON)),
            "must last from 00:30 to 05:00",
        ),
        (
            with_duty(pieces=(replace(MORNING, end=at("12:00")), NOON)),
            "no driver from 12:00 to 12:10",
        ),
    ],
)
def test_each_broken_rule_is_listed(plan, fault):
    assert fault in "\n".join(check(TIMETABLE, read_rules(), plan))


@pytest.mark.parametrize(
    ("key", "just_enough", "too_little"),
    [
        ("latest_end", "15:15", "15:14"),
        ("longest", 435, 434),
        ("most_work", 375, 374),
        ("shortest_break", 60, 61),
    ],
)
def test_limits_hold_to_the_minute(rules_with, key, just_enough, too_little):
    def faults(limit):
        return check(TIMETABLE, rules_with(duty_types={"day": {"pieces": 2, key: limit}}), PLAN)

    assert (len(faults(just_enough)), len(faults(too_little))) == (0, 1)


def test_a_missing_deadhead_is_a_fault():
    deadheads = {pair: time for pair, time in TIMETABLE.deadheads.items() if pair != ("D", "A")}
    faults = check(replace(TIMETABLE, deadheads=deadheads), read_rules(), PLAN)
    assert faults == ["block B: there is no deadhead from D to A"]
