import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fartail as ft
from fartail._rolling import sweep

PANEL = np.random.default_rng(0).standard_t(3, (600, 40))


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(sweep, "_BLOCK_COST", 20_000)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    settings["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


class Recording(ThreadPoolExecutor):
    def __init__(self):
        super().__init__(2)
        self.calls = []

    def submit(self, work, task):
        self.calls.append((work, task))
        return super().submit(work, task)


@pytest.mark.parametrize(("threads", "each"), [(None, 1), (3, 3)])
def test_a_block_gets_one_thread_and_only_its_own_losses(threads, each):
    with Recording() as executor:
        ft.rolling(PANEL, ft.ES(), 0.99, window=300, executor=executor, threads=threads)
    assert {job.options.threads for job, _ in executor.calls} == {each}
    sent = sum(block.windows.losses.size for _, block in executor.calls)
    assert sent <= PANEL.size + 300 * len(executor.calls)


def test_garch_fits_and_grids_go_to_the_executor():
    options = {
        "window": 300,
        "k": [20, 30],
        "p": [1.2],
        "volatility": ft.backtests.GARCH(refit=100),
    }
    with Recording() as executor:
        spread = ft.backtests.grid(PANEL[:, 0], ft.VaR(), 0.99, executor=executor, **options)
    assert sum(len(task.starts) for _, task in executor.calls if hasattr(task, "starts")) == 3
    local = ft.backtests.grid(PANEL[:, 0], ft.VaR(), 0.99, **options)
    np.testing.assert_array_equal(spread.forecasts, local.forecasts)


def test_a_wide_backtest_spreads_over_a_cluster(client):
    local = ft.backtest(PANEL, ft.ES(), 0.975, window=300)
    spread = ft.backtest(PANEL, ft.ES(), 0.975, window=300, executor=client)
    np.testing.assert_array_equal(spread.forecasts, local.forecasts)
    assert spread.warnings == local.warnings
    tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(tasks.values()) > 0


def test_a_worker_may_be_lost_mid_run(client):
    victim, pid = next(iter(client.run(os.getpid).items()))

    def lose_a_worker(done, total):
        if not losses:
            losses.append(done / total)
            os.kill(pid, signal.SIGTERM)

    losses = []
    spread = ft.rolling(PANEL, ft.ES(), 0.99, window=300, executor=client, progress=lose_a_worker)
    np.testing.assert_array_equal(spread.high, ft.rolling(PANEL, ft.ES(), 0.99, window=300).high)
    assert losses[0] < 0.1
    assert victim not in client.nthreads()
