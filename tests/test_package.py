import ast
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "bundle": {"bundle"},
    "pricing": {"pricing"},
    "master": {"master", "bundle"},
}


def imports(folder):
    """Each module of ours that a file imports from, with the names taken."""
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("decomp"):
                yield file, node.module, [alias.name for alias in node.names]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    assert {f"{module}.".split(".")[1] for _, module, _ in imports(folder)} <= MAY_IMPORT[folder]


def test_the_framework_knows_no_problem():
    assert not [module for _, module, _ in imports("decomp") if "problems" in module]


def test_problems_use_only_the_public_api():
    for file, module, names in imports("problems"):
        if not module.startswith(f"decomp.problems.{file.parent.name}"):
            assert set(names) <= set(importlib.import_module(module).__all__), file


def test_importing_is_silent_and_leaves_heavy_libraries_alone():
    heavy = "{'highspy', 'gurobipy', 'rich', 'click', 'pydantic'}"
    code = f"import sys, decomp; assert not {heavy} & set(sys.modules)"
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize("page", sorted((ROOT / "docs").glob("*.md")), ids=lambda page: page.name)
def test_examples_in_the_docs_print_what_they_say(page, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = page.read_text(encoding="utf-8")
    examples = re.findall(r"```python\n([^`]*)```\s+prints `([^`]*)`", text)
    assert len(examples) == text.count("```python")
    for code, printed in examples:
        exec(code, {})
        assert capsys.readouterr().out.strip() == printed


def test_the_cutting_stock_example(capsys):
    exec((ROOT / "examples/cutting_stock.py").read_text(encoding="utf-8"), {})
    assert re.fullmatch(r"45[34] rolls; no plan needs fewer than 452.25\n", capsys.readouterr().out)
