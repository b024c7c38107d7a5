import datetime as dt
import gzip
import os
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from decomp import InputError
from decomp.problems.transit import read_timetable

ROWS = [
    ["trip", "from", "departure", "to", "arrival"],
    ["007", "Café", "7:05", "B", "13:30"],
    ["7", "B", "14:00", "Café", "14:40"],
]


def text(delimiter=",", end="\n", rows=ROWS):
    return "".join(delimiter.join(row) + end for row in rows)


def folder(desk, content):
    desk.write("deadheads.csv", "from;to;minutes\nD;Café;7,5\nCafé;D;7,5\nD;B;9\nB;D;9\n")
    desk.write("depots.csv", "depot\nD\n")
    (desk.folder / "trips.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return desk.folder


@pytest.mark.parametrize(
    "content",
    [
        text().encode("utf-8-sig"),
        text("\t", "\r\n").encode("utf-16"),
        text().encode("utf-16-be"),
        text(";").encode("cp1252"),
        text(end="\r"),
        text().replace("é", "e\u0301"),
        "Winter timetable\n\n" + text(" , ", ",,\n\n").replace("trip", "TRIP"),
        text(rows=[[*row[::-1], "note"] for row in ROWS]),
        text().replace("7:05", "07:05:00").replace("14:00", "14.00"),
        text().replace("7:05", "7:05 AM").replace("13:30", "1:30 pm"),
    ],
)
def test_however_it_was_saved_it_reads_alike(desk, content):
    clean = read_timetable(folder(desk, text()))
    assert ([trip.id for trip in clean.trips], clean.deadheads["D", "Café"]) == (["007", "7"], 450)
    assert read_timetable(folder(desk, content)).trips == clean.trips


def test_a_workbook_with_real_times(desk):
    clean, book = read_timetable(folder(desk, text())), openpyxl.Workbook()
    for row in (
        ["A title"],
        ROWS[0],
        ["007", "Café", dt.time(7, 5), "B", dt.timedelta(hours=13.5)],
        [7, *ROWS[2][1:]],
    ):
        book.active.append(row)
    book.save(desk.folder / "trips.xlsx")
    with pytest.raises(InputError, match="keep one"):
        read_timetable(desk.folder)
    (desk.folder / "trips.csv").unlink()
    assert read_timetable(desk.folder).trips == clean.trips


def test_several_faults_are_named_at_once(desk):
    rows = [
        *ROWS,
        ["7", "B", "15:00", "B", "15:10"],
        ["8", "B", "16:00", "B", "15:10"],
        ["9", "B", "7.5", "B", "8:00"],
    ]
    done = desk.solve("schedule", folder(desk, text(rows=rows)))
    assert done.exit_code == 2
    assert all(f"trips.csv, line {line}" in done.output for line in (4, 5, 6))


def test_an_input_is_never_overwritten(desk):
    source = desk.write("arrivals.csv", content := "arrival,earliest\na,6:00\nb,7:00\n")
    assert desk.run("timetable", "coordinate", source, "--out", desk.folder).exit_code == 0
    assert (source.read_text(), (desk.folder / "arrivals-new.csv").exists()) == (content, True)


def test_a_full_disk_leaves_the_earlier_result(desk, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    desk.solve("vehicles", folder(desk, text()))
    before = {path: path.read_bytes() for path in desk.out.iterdir()}
    monkeypatch.setattr(os, "fsync", full)
    done = desk.solve("vehicles", desk.folder)
    assert (done.exit_code, "No space left" in done.output) == (2, True)
    assert {path: path.read_bytes() for path in desk.out.iterdir()} == before


def test_an_unwritable_folder_is_found_before_reading(desk):
    done = desk.run("schedule", desk.folder / "absent", "--out", desk.write("file", "") / "out")
    assert (done.exit_code, "cannot be written there" in done.output) == (2, True)


def packed_feed(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("stop_times.txt", "w") as file,
    ):
        for _ in range(100):
            file.write(bytes(1 << 20))


def packed_zeros(path):
    path.write_bytes(gzip.compress(b"0 " * (1 << 20)) * 200)


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory by RLIMIT_DATA")
@pytest.mark.parametrize(
    ("command", "name", "content"),
    [
        ("schedule", "feed.zip", packed_feed),
        ("classic gap", "gap.txt.gz", packed_zeros),
        ("classic gap", "gap.txt", "900000 900000\n1 2 3"),
        ("classic binpack", "bins.txt", "999999999999\n10\n1"),
        ("vehicles", "big.inp", "4 900000000\n1 1 1 1"),
        ("roster", "Instance1.txt", "SECTION_HORIZON\n999999999\n"),
        ("roster", "deep.toml", "a = " + "[" * 100_000),
        ("duties", "deep.json", "[" * 100_000),
    ],
    ids=lambda own: own[:16] if isinstance(own, str) else None,
)
def test_input_past_a_limit_is_refused_under_a_memory_cap(desk, command, name, content):
    content(desk.folder / name) if callable(content) else desk.write(name, content)
    code = "import resource as r; r.setrlimit(r.RLIMIT_DATA, (700 << 20,) * 2)"
    code += "; from decomp.cli import main; main()"
    arguments = [sys.executable, "-P", "-c", code, *command.split(), name, "--threads", "1"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        arguments, cwd=desk.folder, env=environment, capture_output=True, text=True, check=False
    )
    assert (done.returncode, name in done.stderr, "Traceback" in done.stderr) == (2, True, False)
