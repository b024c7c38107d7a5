import csv
import json

import pytest
from click.testing import CliRunner

from decomp._bench import trial
from decomp._bench.summary import shifted_geometric_mean
from decomp.cli import main

# It claims the number in its instance, plus its seed and an offset, unless told to misbehave.
SOLVER = """
import json, sys, time
instance, out, seed, how = sys.argv[1:]
open("calls", "a").write(".")
hoard = b"x" * (300 << 20) if how == "hoard" else b""
time.sleep(60 * (how in ("sleep", "hoard")))
cost = int(open(instance).read()) + int(seed) + int(how)
status = "optimal" if how == "0" else "feasible"
json.dump({"status": status, "cost": cost}, open(out + "/result.json", "w"))
"""
CHECK = "import json, sys; sys.exit(json.load(open(sys.argv[1]))['cost'] < 0)"


def bench(folder, *ways, head="seeds = [0, 10]\ntime_limit = 30", instances='"*.in"'):
    (folder / "a_1.in").write_text("100")
    (folder / "solver.py").write_text(SOLVER)
    (folder / "known.csv").write_text("instance;value\na_1;100\n")
    lines = [head, f"instances = [{instances}]", 'references = "known.csv"']
    for way in ways:
        program = ["{python}", "-S", "solver.py", "{instance}", "{out}", "{seed}", way]
        check = ["{python}", "-S", "-c", CHECK, "{out}/result.json"]
        lines += [
            f"[solvers.by{way}]",
            f"program = {json.dumps(program)}",
            f"check = {json.dumps(check)}",
        ]
    (folder / "try.toml").write_text("\n".join(lines))
    return CliRunner().invoke(
        main, ["bench", str(folder / "try.toml"), "--out", str(folder / "out")]
    )


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_runs_are_recorded_summed_up_and_not_repeated(tmp_path):
    done, out = bench(tmp_path, "0", "20"), tmp_path / "out"
    runs = rows(out / "runs.csv")
    assert (done.exit_code, [row["cost"] for row in runs]) == (
        0,
        ["100.0", "120.0", "110.0", "130.0"],
    )
    assert all("numpy" in row["versions"] and "cores" in row["hardware"] for row in runs)
    assert "| 25.000% | 30.000% |" in done.stdout
    assert r"a\_1.in & by0 & 100 & 105 & - & 2 of 2" in (out / "summary.tex").read_text()
    profile = [
        (r["measure"], r["ratio"][:4], r["share"])
        for r in rows(out / "profiles.csv")
        if r["solver"] == "by20"
    ]
    assert profile == [("cost", "1.18", "0.5"), ("cost", "1.2", "1.0")]
    assert (out / "profiles.png").read_bytes().startswith(b"\x89PNG")

    bench(tmp_path, "0", "20", "5")
    assert (tmp_path / "calls").read_text() == "." * 6
    bench(tmp_path, "0", head="time_limit = 31")
    assert (tmp_path / "calls").read_text() == "." * 7


@pytest.mark.parametrize(
    ("way", "limits", "status"),
    [
        ("sleep", "time_limit = 0.2", "timeout"),
        ("hoard", "time_limit = 30\nmemory_limit = 100", "memory"),
        ("crash", "time_limit = 30", "error"),
        ("-500", "time_limit = 30", "wrong"),
    ],
)
def test_failures_are_told_apart(tmp_path, monkeypatch, way, limits, status):
    monkeypatch.setattr(trial, "_GRACE_SECONDS", 0)
    assert bench(tmp_path, way, head=limits).exit_code == 1
    assert [(row["status"], row["cost"]) for row in rows(tmp_path / "out/runs.csv")] == [
        (status, "")
    ]


def test_our_own_commands_need_only_their_names(tmp_path):
    (tmp_path / "items.txt").write_text("3 10 6 6 4")
    head = 'time_limit = 60\nsolvers.lp.decomp = ["classic", "binpack", "--master", "lp"]'
    assert bench(tmp_path, head=head, instances='"items.txt"').exit_code == 0
    assert [(row["status"], row["bound"]) for row in rows(tmp_path / "out/runs.csv")] == [
        ("optimal", "2.0")
    ]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"head": "time_limt = 1"}, "time_limit: missing; time_limt: unknown key"),
        ({"instances": '"*.none"'}, "instances: no file matches *.none"),
        ({"instances": '"${NOWHERE}/a"'}, "NOWHERE is not set"),
        ({"head": 'time_limit = 1\nsolvers."../up".decomp = ["demo"]'}, "solvers.../up"),
    ],
)
def test_faults_are_named(tmp_path, changes, said):
    done = bench(tmp_path, "0", **changes)
    assert (done.exit_code, said in done.stderr) == (2, True)


def test_the_shifted_mean():
    assert shifted_geometric_mean([0, 3, 15]) == pytest.approx(3)
