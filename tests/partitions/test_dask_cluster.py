"""On a real cluster of processes, which listens on the loopback interface only."""

import os
import pickle

import dask.array as da
import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import pytest
from dask.sizeof import sizeof

import fartail as ft

LOSSES = np.random.default_rng(0).standard_t(3, 120_000)
ARRAY = da.from_array(LOSSES, chunks=10_000)


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            # The scheduler serves HTTP even without a dashboard, by default on a fixed port.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.may_warn("light-tail", "misfit")
def test_a_persisted_wide_panel(client):
    panel = LOSSES.reshape(600, 200)
    blocks = da.from_array(panel, chunks=(300, 50)).persist()
    tail = ft.fit(blocks, k=40, tail_index="hill")
    question = {"measure": ft.LpQuantile(1.5), "level": 0.999, "method": "direct"}
    expected = ft.estimate(panel, **question, k=40, tail_index="hill")
    np.testing.assert_allclose(tail.estimate(**question).value, expected.value, rtol=1e-12)
    tails = tail._fit.tails
    assert sizeof(tails) == pytest.approx(len(pickle.dumps(tails)), rel=0.01)


def test_a_persisted_series(client):
    series = dd.from_pandas(pd.Series(LOSSES, name="loss"), npartitions=5).persist()
    found, expected = (ft.estimate(each, ft.ES(), 0.9999) for each in (series, LOSSES))
    assert (found.value, found.high, found.columns) == (expected.value, expected.high, ("loss",))


def test_a_worker_lost_in_the_middle_of_a_pass(client, tmp_path):
    def fragile(block, block_id):
        if block_id == (8,):
            reads = len(list(tmp_path.iterdir()))
            (tmp_path / str(reads)).write_text(str(os.getpid()))
            if reads == 0:
                assert distributed.get_worker()
                os._exit(1)
        return block

    question = ft.LpQuantile(1.5), 0.9999
    options = {"tail_index": "hill", "method": "direct"}
    found = ft.estimate(ARRAY.map_blocks(fragile, meta=LOSSES[:0]), *question, **options)
    expected = ft.estimate(LOSSES, *question, **options)
    assert (found.n, found.tail_index.value) == (expected.n, expected.tail_index.value)
    assert found.value == pytest.approx(expected.value, rel=1e-12)
    lost, successor = ((tmp_path / str(read)).read_text() for read in (0, 1))
    assert lost != successor
