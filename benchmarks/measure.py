"""Runs the `decomp` command as a user would, and measures it from outside."""

import csv
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DECOMP = [sys.executable, "-P", "-m", "decomp"]


@dataclass(frozen=True)
class Measured:
    result: dict[str, Any]
    seconds: float
    megabytes: float
    accepted: bool


def schedule(source: Path, out: Path, *options: object, checker: Path | None = None) -> Measured:
    """Schedules on two threads. The plan must pass `decomp check`, and `checker` if given."""
    started = time.monotonic()
    arguments = "schedule", source, "--out", out, "--threads", 2, "--quiet", *options
    process = subprocess.Popen([*DECOMP, *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    seconds, result = time.monotonic() - started, out / "result.json"
    if process.returncode not in (0, 1):
        raise SystemExit(f"decomp failed on {source}")
    checks = [[*DECOMP, "check"], *([[sys.executable, checker]] if checker else [])]
    accepted = all(
        subprocess.run([*check, source, result], stdout=subprocess.DEVNULL).returncode == 0
        for check in checks
    )
    document = json.loads(result.read_text(encoding="utf-8"))
    return Measured(document, seconds, usage.ru_maxrss / 1024, accepted)


def references(folder: Path) -> dict[str, str]:
    with (folder / "reference.csv").open(encoding="utf-8") as file:
        return {Path(row["instance"]).name: row["value"] for row in csv.DictReader(file)}


def print_header(*names: str) -> None:
    print_row(names)
    print_row(["---"] * len(names))


def print_row(cells: Iterable[object]) -> None:
    """A row of a Markdown table; floats are rounded to whole numbers."""
    texts = ("-" if c is None else f"{c:,.0f}" if isinstance(c, float) else str(c) for c in cells)
    print(f"| {' | '.join(texts)} |", flush=True)
