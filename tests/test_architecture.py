"""The layers of docs/architecture.md hold, and start-up stays light."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import fartail

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "python" / "fartail"


def layers():
    """The height of each package or module that the table names."""
    table = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    rows = re.findall(r"^\| (`[a-z_]+`(?:, `[a-z_]+`)*) \|", table, re.M)
    return {name: -row for row, names in enumerate(rows) for name in re.findall(r"\w+", names)}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_the_table_lists_every_package():
    assert {path.stem for path in PACKAGE.glob("*") if re.fullmatch(r"_?[a-z]+", path.stem)} - {
        "py"
    } == set(layers())


def test_imports_run_one_way():
    height, against = layers(), []
    for path in PACKAGE.rglob("*.py"):
        own = Path(path.relative_to(PACKAGE).parts[0]).stem
        for name in imported(path) if own in height else ():
            package, other, *_ = [*name.split("."), ""]
            # The export list lies just below the command line.
            if package == "fartail" and other != own and height.get(other, -0.5) >= height[own]:
                against.append(f"{path.relative_to(PACKAGE)} imports {name}")
    assert against == []


def test_only_the_bindings_know_of_python():
    knowing = [
        p
        for p in (ROOT / "src").rglob("*.rs")
        if re.search(r"(pyo3|numpy)::", p.read_text("utf-8"))
    ]
    assert {path.parent.name for path in knowing} == {"bindings"}


def test_the_oracle_is_plain_python():
    used = {
        name.split(".")[0] for p in (ROOT / "tests/oracle").glob("*.py") for name in imported(p)
    }
    assert used <= {*sys.stdlib_module_names, "oracle"}


@pytest.mark.parametrize("name", sorted(set(fartail.__all__) - {"__version__"}))
def test_every_public_name_has_an_example(name):
    found = getattr(fartail, name)
    members = [getattr(found, each) for each in getattr(found, "__all__", ())] or [found]
    assert [each for each in members if ">>>" not in each.__doc__] == []


def test_the_all_extra_gathers_the_others():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    assert extras.pop("all") == sorted(need for needs in extras.values() for need in needs)


def test_a_first_estimate_loads_no_heavy_library():
    code = """
import sys, numpy as np, fartail as ft
losses = np.random.default_rng(0).standard_t(3, 5000)
for measure in ft.VaR(), ft.ES():
    repr(ft.estimate(losses, measure, [0.5, 0.999]))
print(*sorted({"scipy", "pandas", "polars", "matplotlib", "dask", "click"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
