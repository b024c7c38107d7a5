import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"
CHROMIUM = shutil.which("chromium")
COMMANDS = {
    "schedule": (["schedule"], ["Blocks", "Duties", "Vehicles in service", "Convergence"]),
    "lines": (["lines", EXAMPLES / "town", "--gap", 9], ["Loads"]),
    "periodic": (["timetable", "periodic", EXAMPLES / "timetable/junction.txt"], ["From A"]),
    "coordinate": (["timetable", "coordinate", EXAMPLES / "timetable/arrivals.csv"], ["Gaps"]),
    "services": (
        ["timetable", "services", EXAMPLES / "timetable/services.toml", "--even"],
        ["From 10 to 24"],
    ),
    "frequencies": (["frequencies", "madrid", "--model", "congested"], ["Loads"]),
}


@pytest.fixture(params=COMMANDS)
def report(request, desk, feed):
    command, headings = COMMANDS[request.param]
    desk.solve(*command, *[feed] * (len(command) == 1))
    return desk.out / "report.html", headings


def test_a_report_is_made_again_alike_and_needs_no_network(desk, report):
    path, headings = report
    first = path.read_text(encoding="utf-8")
    path.unlink()
    assert desk.run("report", desk.out).exit_code == 0
    for text in first, path.read_text(encoding="utf-8"):
        page = re.sub(r"(<script[^>]*>).*?</script>", r"\1", text, flags=re.DOTALL)
        assert all(f"<h2>{heading}" in page for heading in headings)
        assert not re.search(r"<[^>]*\b(src|href)=", page)


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("DECOMP_BROWSER"), reason="needs chromium")
def test_chromium_draws_every_chart_and_runs_no_users_text(desk, report):
    options = (
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--virtual-time-budget=20000",
        "--dump-dom",
    )
    command = [CHROMIUM, *options, f"--user-data-dir={desk.folder / 'profile'}", report[0].as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    page = re.sub(r"<script.*?</script>", "", page, flags=re.DOTALL)
    assert "data-drawn" in page
    assert page.count('js-plotly-plot"') == page.count('class="chart') > 0
    assert "<title>hit" not in page
    assert "<img" not in page
