"""Results as the first release wrote them. They must open in every later one."""

from pathlib import Path

import pytest

STORED = Path(__file__).with_name("stored")
INPUTS = {
    "coordinate-1": "arrivals.csv",
    "frequencies-1": "corridor.toml",
    "lines-1": "town",
    "periodic-1": "periodic.txt",
    "roster-1": "roster",
    "services-1": "services.toml",
}


@pytest.mark.parametrize("name", INPUTS)
def test_a_stored_result_passes_its_check_and_gives_its_report(desk, name):
    paths = STORED / INPUTS[name], STORED / f"{name}.json"
    assert desk.run("check", *paths).exit_code == 0
    assert desk.run("report", *paths, "--out", desk.out).exit_code == 0
    assert "<table" in (desk.out / "report.html").read_text(encoding="utf-8")
