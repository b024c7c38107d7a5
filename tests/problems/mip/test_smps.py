import gzip
from itertools import product

import pytest

CORE = """NAME vans
ROWS
 N cost
 L budget
 G need
COLUMNS
 m 'MARKER' 'INTORG'
 buy cost 5 budget 1
 buy need 3
 hire cost 8 need 2
 m 'MARKER' 'INTEND'
RHS
 b budget 4 need 6
BOUNDS
 UP limit buy 9
 UP limit hire 9
ENDATA
"""
TIME = "TIME vans\nPERIODS LP\n buy budget NOW\n hire need LATER\nENDATA\n"
SCENARIOS = """STOCH vans
SCENARIOS DISCRETE
 SC low 'ROOT' 0.25 LATER
    RHS need 2
* the next one inherits
 SC high ROOT 0.5 LATER
    b need 13
    hire cost 4 need 1
 SC tight high 0.25 LATER
    UP limit hire 4
ENDATA
"""
INDEP = """STOCH vans
INDEP DISCRETE
    rhs need 2 LATER 0.4
    rhs need 13 LATER 0.6
BLOCKS DISCRETE
 BL market LATER 0.5
    hire cost 4
    hire need 1
 BL market LATER 0.5
    hire cost 2
ENDATA
"""
# Each scenario's probability, need, and the cost, size and most of what is hired.
MEANINGS = {
    SCENARIOS: [(0.25, 2, 8, 2, 9), (0.5, 13, 4, 1, 9), (0.25, 13, 4, 1, 4)],
    INDEP: [
        (p / 2, need, cost, 1, 9) for (p, need), cost in product([(0.4, 2), (0.6, 13)], [4, 2])
    ],
}


def expected_cost(bought, scenarios):
    return 5 * bought + sum(
        p * min((cost * k for k in range(most + 1) if 3 * bought + size * k >= need), default=1e9)
        for p, need, cost, size, most in scenarios
    )


def solve(desk, stoch=SCENARIOS, time=TIME):
    desk.write("vans.tim", time.replace("\n", "\r\n"))
    (desk.folder / "vans.sto.gz").write_bytes(gzip.compress(stoch.encode()))
    return (core := desk.write("vans.cor", CORE)), desk.solve("solve", core)


@pytest.mark.parametrize("stoch", MEANINGS, ids=["scenarios", "independent"])
def test_a_stochastic_program_is_solved_and_checked(desk, stoch):
    core, done = solve(desk, stoch)
    cost, bought = min((expected_cost(k, MEANINGS[stoch]), k) for k in range(5))
    assert (done.exit_code, desk.result["status"]) == (0, "optimal")
    assert (desk.result["cost"], desk.result["values"].get("buy", 0)) == (
        pytest.approx(cost),
        bought,
    )
    assert desk.check(core).exit_code == 0
    assert "Row need@" in desk.check(core, values={}).stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("RHS need", "RHS want", "line 4: the core has no row 'want'"),
        ("hire cost", "rent cost", "line 8: the core has no column 'rent'"),
        ("need 13", "need 1_3", "line 7: '1_3' is not a number"),
        ("0.5", "0.6", "sum to 1.1, not 1"),
        ("tight high", "tight higher", "line 9: the parent 'higher'"),
        ("SC tight", "SC low", "line 9: scenario low is listed already"),
        ("DISCRETE", "DISCRETE ADD", "'SCENARIOS DISCRETE ADD' is not supported"),
        ("ENDATA", "", "cut short"),
    ],
)
def test_a_bad_stochastic_file_is_named(desk, old, new, message):
    _, done = solve(desk, SCENARIOS.replace(old, new))
    assert (done.exit_code, "vans.sto.gz" in done.stderr, message in done.stderr) == (2, True, True)


def test_too_many_scenarios_and_stages_are_refused(desk):
    outcomes = "".join(f" BL b{k // 2} LATER 0.5\n" for k in range(60))
    assert "past the limit" in solve(desk, f"STOCH\nBLOCKS\n{outcomes}ENDATA")[1].stderr
    third = TIME.replace("ENDATA", " hire need LAST\nENDATA")
    assert "only two stages" in solve(desk, time=third)[1].stderr
