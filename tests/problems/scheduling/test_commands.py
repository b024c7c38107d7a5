import csv
import json
import shutil
import signal
import subprocess
import sys
import zipfile
from importlib.resources import files
from pathlib import Path

import pytest
from click.testing import CliRunner

from decomp.cli import main

EXAMPLE = files("decomp.problems.scheduling") / "example"
STORED = Path(__file__).parent / "stored"


def decomp(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def result_in(folder):
    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    return out, decomp("demo", "--out", out)


def test_the_demo_plans_checks_and_explains(demo):
    out, done = demo
    result = result_in(out)
    assert done.exit_code == 0
    assert (
        0.95 * result["cost"] <= result["lower_bound"] <= result["cost"] < result["sequential_cost"]
    )
    assert f"Duties      {len(result['duties'])}" in done.stdout
    assert f"No plan can cost less than {result['lower_bound']:,.0f}" in done.stdout
    assert "gap" in done.stderr
    assert decomp("check", EXAMPLE, out / "result.json").exit_code == 0


def test_the_reported_sequential_cost_is_that_of_the_method(demo, tmp_path):
    decomp("schedule", EXAMPLE, "--out", tmp_path, "--method", "sequential")
    assert result_in(tmp_path)["cost"] == result_in(demo[0])["sequential_cost"]


def test_the_tables_match_the_result(demo):
    out, _ = demo
    result, blocks, duties = result_in(out), table(out / "blocks.csv"), table(out / "duties.csv")
    assert [(r["block"], r["trip"]) for r in blocks] == [
        (b["id"], t) for b in result["blocks"] for t in b["trips"]
    ]
    assert [(r["duty"], r["start"]) for r in duties] == [
        (d["id"], p["start"]) for d in result["duties"] for p in d["pieces"]
    ]
    assert {row["duty"] for row in blocks} <= {row["duty"] for row in duties}


@pytest.mark.parametrize(
    ("change", "code", "said"),
    [
        (lambda r: r["duties"].pop(), 1, "no driver"),
        (lambda r: r.update(lower_bound=r["cost"] + 1), 1, "the lower bound exceeds the cost"),
        (lambda r: r.update(status="optimal", lower_bound=1), 1, "called optimal"),
        (lambda r: r.update(cost=None), 1, "holds no plan"),
        (lambda r: [r.pop(key) for key in ("format", "rules", "input")], 0, "breaks no rule"),
        (lambda r: r["duties"][0]["pieces"][0].update(start="soon"), 2, "duties.0.pieces.0.start"),
        (lambda r: r.update(format="decomp-schedule/99"), 2, "install a newer one"),
        (lambda r: r.clear(), 2, "not a result"),
    ],
)
def test_check_judges_changed_results(demo, tmp_path, change, code, said):
    result = result_in(demo[0])
    change(result)
    (tmp_path / "changed.json").write_text(json.dumps(result))
    done = decomp("check", EXAMPLE, tmp_path / "changed.json")
    assert (done.exit_code, said in done.output) == (code, True)


def test_a_stored_result_of_format_1_still_opens():
    assert decomp("check", STORED, STORED / "result-1.json").exit_code == 0


def test_a_feed_with_own_options_is_checked_without_repeating_them(tmp_path):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as feed:
        feed.writestr("routes.txt", "route_id,route_type\n=1+1,3\nother,3\n")
        feed.writestr("stops.txt", "stop_id,stop_lat,stop_lon\na,50,8\nb,50.05,8\n")
        feed.writestr("calendar_dates.txt", "service_id,date,exception_type\ns,20240102,1\n")
        feed.writestr("trips.txt", "trip_id,route_id,service_id\nt,=1+1,s\nu,other,s\n")
        calls = "".join(f"{t},1,a,8:00:00,\n{t},2,b,8:45:10,\n" for t in "tu")
        feed.writestr(
            "stop_times.txt", "trip_id,stop_sequence,stop_id,arrival_time,departure_time\n" + calls
        )
    (tmp_path / "depots.csv").write_text("depot,lat,lon\nYard\x1b[2J,50.02,8\n")
    rules = (
        (EXAMPLE.parent / "rules/standard.toml")
        .read_text()
        .replace("vehicle = 1000", "vehicle = 7")
    )
    (tmp_path / "rules.toml").write_text(rules)
    own = (
        "--routes",
        "=1+1",
        "--depots",
        tmp_path / "depots.csv",
        "--rules",
        tmp_path / "rules.toml",
    )

    done = decomp("schedule", tmp_path / "feed.zip", "--out", tmp_path, *own)

    assert (done.exit_code, result_in(tmp_path)["cost"]) == (0, 1022)
    assert "the busiest one: Tuesday 2024-01-02" in done.stdout
    assert "Yard\ufffd[2J" in done.stdout
    assert table(tmp_path / "blocks.csv")[0]["line"] == "'=1+1"
    (tmp_path / "depots.csv").unlink()
    assert decomp("check", tmp_path / "feed.zip", tmp_path / "result.json").exit_code == 0


def test_a_partial_plan_exits_with_1_and_passes_the_check(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "day")
    with (folder / "trips.csv").open("a") as trips:
        trips.write("far,9,Station,6:00,Station,14:00\n")
    done = decomp("schedule", folder, "--out", tmp_path, "--method", "sequential", "--quiet")
    assert (done.exit_code, done.output, result_in(tmp_path)["status"]) == (1, "", "partial")
    assert [entry["trip"] for entry in result_in(tmp_path)["uncovered"]] == ["far"]
    assert decomp("check", folder, tmp_path / "result.json").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["nowhere"], "nowhere: cannot be read"),
        ([EXAMPLE, "--rules", "lax"], "lax: there is no such file"),
        ([EXAMPLE, "--date", "2024-01-01"], "has no dates"),
        ([EXAMPLE, "--time-limit", "nan"], "--time-limit"),
        ([EXAMPLE, "--threads", "0"], "--threads"),
        ([EXAMPLE, "--out", EXAMPLE / "trips.csv"], "results cannot be written there"),
    ],
)
def test_bad_input_exits_with_2_and_keeps_the_earlier_result(tmp_path, arguments, said):
    (tmp_path / "result.json").write_text("earlier")
    done = decomp("schedule", "--out", tmp_path, *arguments)
    assert (done.exit_code, said in done.stderr) == (2, True)
    assert (tmp_path / "result.json").read_text() == "earlier"


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_writes_the_best_plan_so_far(tmp_path):
    command = [
        sys.executable,
        "-P",
        "-m",
        "decomp",
        "schedule",
        EXAMPLE,
        "--gap",
        "0",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "first plan" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "improve" not in process.stderr.read()
    assert process.returncode == 0
    assert decomp("check", EXAMPLE, tmp_path / "result.json").exit_code == 0
