"""A user's script passes strict mypy, and no result in it has the type `Any`."""

import subprocess
import sys
from pathlib import Path

import fartail as ft

SCRIPT = """
import numpy as np

import fartail as ft

losses = np.ones(500)
tail = ft.fit(losses, k=50, on_warning="log")
var, es = tail.estimate([ft.VaR(), ft.ES()], 0.99)
reveal_type((es.value, es.low, es.k, es.tail_index.value, es.issues[0].code))
reveal_type(tail.distribution.isf(0.01))
reveal_type(ft.forecast(losses, ft.ES(), 0.975, window=250).high)
reveal_type(ft.contributions(losses, ft.ES(), 0.975).value)
reveal_type(ft.annual(losses, per_year=3).price(ft.Layer(1, 2)).premium)
reveal_type(ft.backtest(losses, ft.VaR(), 0.99, window=250).violations)
"""


def test_strict_mypy(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nstrict = True\nfollow_imports = silent\nmypy_path = "
        f"{Path(ft.__file__).parents[1]}"
    )
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("Revealed type") == 6
    # NumPy spells an array's unknown shape with Any.
    assert "Any" not in done.stdout.replace("tuple[Any, ...]", "")
