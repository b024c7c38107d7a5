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
        own = file.relative_to(ROOT).parts[1]
        if not module.startswith("decomp.problems." + own * (own != "_shared")):
            assert set(names) <= set(importlib.import_module(module).__all__), file


def test_importing_is_silent_and_leaves_heavy_libraries_alone():
    heavy = "{'highspy', 'gurobipy', 'rich', 'click', 'pydantic', 'matplotlib'}"
    code = "import sys, decomp; assert 'numpy' not in sys.modules; decomp.Model(); "
    code += f"assert not {heavy} & set(sys.modules)"
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize("page", sorted((ROOT / "docs").glob("*.md")), ids=lambda page: page.name)
def test_examples_in_the_docs_print_what_they_say(page, capsys, monkeypatch, tmp_path):
    (tmp_path / "problems").symlink_to(ROOT / "problems")
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    examples = re.findall(r"```python\n([^`]*)```\s+prints `([^`]*)`", text)
    assert len(examples) == text.count("```python")
    names = {}  # a page's examples build on each other
    for code, printed in examples:
        exec(code, names)
        assert capsys.readouterr().out.strip() == printed


@pytest.mark.parametrize(
    ("name", "most_lines", "printed"),
    [
        ("cutting_stock", 25, "optimal: 453 rolls"),
        ("assignment", 40, "optimal: a cost of 517"),
        ("lagrangian", 40, "bound"),
        ("colouring", 25, "optimal: 4 colours"),
        ("machines", 25, "optimal: "),
        ("unit_commitment", 45, "optimal: a cost of "),
        ("stochastic", 25, "optimal: an expected cost of "),
    ],
)
def test_examples_are_short_and_right(name, most_lines, printed, capsys):
    code = (ROOT / f"examples/{name}.py").read_text(encoding="utf-8")
    exec(code, {})
    assert capsys.readouterr().out.startswith(printed)
    assert len(code.splitlines()) <= most_lines


def test_the_reference_names_everything_public():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    framework = "", ".compact", ".pricing", ".bundle", ".master", ".cli", ".files", ".report"
    problems = "scheduling", "rostering", "lines", "frequencies", "timetabling", "transit"
    for package in *framework, ".pricing.duties", *(f".problems.{name}" for name in problems):
        names = importlib.import_module(f"decomp{package}").__all__
        assert [name for name in names if f"`{name}" not in page] == []
