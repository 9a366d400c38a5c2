import os
from pathlib import Path

import hypothesis
import pandas as pd
import pytest

from fartail import _core

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("FARTAIL_EXAMPLES", "60")),
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With FARTAIL_NO_SKIPS set, a test that lacks its data or its browser fails."""
    report = yield
    if report.skipped and os.environ.get("FARTAIL_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def data_folder():
    """The folder of the public reference data sets, which the project may not distribute."""
    folder = os.environ.get("FARTAIL_DATA")
    if not folder:
        pytest.skip("FARTAIL_DATA does not name the folder of the reference data sets")
    return Path(folder)


@pytest.fixture(scope="session")
def dataset(data_folder):
    return lambda name: pd.read_csv(data_folder / f"{name}.csv")


@pytest.fixture(scope="session")
def danish(dataset):
    return dataset("danish_fire").iloc[:, -1].to_numpy()


@pytest.fixture(params=_core.simd_levels())
def simd_level(request):
    """Runs a test once at each SIMD level of this processor."""
    _core.use_simd_level(request.param)
    yield request.param
    _core.use_simd_level(_core.simd_levels()[-1])
