"""The measure that docs/architecture.md writes as one class works everywhere."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import fartail as ft

PAGE = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text("utf-8")
SOURCE = re.search(r"```python\n([^`]*class MedianShortfall.*?)\nlosses =", PAGE, re.S)[1]
PANEL = np.random.default_rng(0).standard_t(3, (2000, 2))
LOSSES = PANEL[:, 0]
#: The median of the losses beyond a level is the VaR halfway from there to 1.
LEVELS, HALFWAY = [0.6, 0.999], [0.8, 0.9995]


@pytest.fixture(scope="module")
def measure():
    namespace = {"__name__": __name__}
    exec(SOURCE, namespace)
    return namespace["MedianShortfall"]()


@pytest.mark.parametrize("data", [LOSSES, pd.DataFrame(PANEL)], ids=["series", "panel"])
def test_in_memory(measure, data):
    found = ft.estimate(data, measure, LEVELS, tail_index="hill")
    assert found.value == pytest.approx(
        ft.estimate(data, ft.VaR(), HALFWAY, tail_index="hill").value
    )
    found, expected = ft.estimate(data, measure, 0.999), ft.estimate(data, ft.VaR(), 0.9995)
    for name in ("value", "low", "high"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=0.01)


def test_rolling_windows(measure):
    found = ft.rolling(LOSSES, measure, 0.999, window=1500)
    for end in (1500, 1777, 2000):
        expected = ft.estimate(LOSSES[end - 1500 : end], measure, 0.999)
        assert found.value[end - 1] == pytest.approx(expected.value)
        assert found.high[end - 1] == pytest.approx(expected.high)


def test_dask(measure):
    found = ft.estimate(da.from_array(LOSSES, chunks=300), measure, LEVELS)
    expected = ft.estimate(LOSSES, measure, LEVELS)
    assert found.value == pytest.approx(expected.value)
    assert found.high == pytest.approx(expected.high)


def test_the_command_line(measure, tmp_path):
    """In a copy of the package that has the one new file."""
    package = shutil.copytree(Path(ft.__file__).parent, tmp_path / "fartail")
    (package / "_measures" / "median_shortfall.py").write_text(SOURCE, "utf-8")
    pd.DataFrame({"loss": LOSSES}).to_csv(tmp_path / "losses.csv", index=False)
    arguments = "estimate losses.csv --measure median-shortfall --level 0.999 --format json"
    output = subprocess.check_output(
        [sys.executable, "-m", "fartail", *arguments.split()],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
    )
    assert json.loads(output)[0]["value"] == pytest.approx(
        ft.estimate(LOSSES, measure, 0.999).value
    )
