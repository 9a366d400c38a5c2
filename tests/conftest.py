import os
import warnings
from pathlib import Path

import hypothesis
import pandas as pd
import pytest
from hypothesis.internal.conjecture import providers

from fartail import TailWarning, _core

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("FARTAIL_EXAMPLES", "60")),
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")
# Hypothesis also draws the literals of whichever modules are imported so far, which would make the
# examples depend on the order of the tests.
providers._get_local_constants = providers.Constants


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "may_warn(*codes): a TailWarning with one of these codes is not an error"
    )


@pytest.fixture(autouse=True)
def _may_warn(request):
    """Lets through the codes that `may_warn` names, in the test, its threads and its own fixtures.

    "any" is for samples that Hypothesis draws, which may rightly earn any warning by chance.
    Fixtures of a wider scope are set up before this one, so they must be quiet under any test.
    """
    codes = {code for mark in request.node.iter_markers("may_warn") for code in mark.args}
    if not codes:
        yield
        return
    show_others = warnings.showwarning

    def show(message, *details):
        if not isinstance(message, TailWarning):
            show_others(message, *details)
        elif codes.isdisjoint({message.code, "any"}):
            message.add_note(f"Its code, {message.code!r}, is not among those of may_warn.")
            raise message

    # A filter sees only the text of a warning, whereas `showwarning` gets the warning itself.
    with warnings.catch_warnings(action="always", category=TailWarning):
        warnings.showwarning = show
        yield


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
