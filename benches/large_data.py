"""Passes, traffic and memory on a local Dask cluster: python -m benches.large_data [VALUES].

Two workers, capped at 1 GB each, draw Pareto losses with γ = ¼ in partitions of 10⁷, again at
each pass. The peers are Dask's own `mean` and `topk`.
"""

import os
import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import dask
import dask.array as da
import distributed
import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

import fartail as ft

PARTITION = 10_000_000
GAMMA = 0.25


def draw(block_id: tuple[int]) -> NDArray[np.float64]:
    block = np.random.default_rng(block_id).random(PARTITION)
    np.sqrt(np.sqrt(np.subtract(1, block, out=block), out=block), out=block)
    return np.reciprocal(block, out=block)


def true_es(level: float) -> float:
    return float((1 - level) ** -GAMMA / (1 - GAMMA))


def true_lp_quantile(p: float, level: float) -> float:
    def balance(u: float) -> float:
        above = u ** (p - 1 - 1 / GAMMA) * special.beta(p, 1 / GAMMA - p + 1)
        below = (u - 1) ** p / p * special.hyp2f1(1 + 1 / GAMMA, 1, p + 1, 1 - u)
        return float(level * above - (1 - level) * below)

    return float(optimize.brentq(balance, 1, 100))


def bytes_sent(dask_worker: Any) -> int:
    return int(dask_worker.transfer_outgoing_bytes_total)


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def measure(client: Any, name: str, run: Callable[[], float], truth: float) -> None:
    graphs = []

    def counted(graph: Any, keys: Any, **options: Any) -> Any:
        graphs.append(keys)
        return client.get(graph, keys, **options)

    before, start = sum(client.run(bytes_sent).values()), time.perf_counter()
    with dask.config.set(scheduler=counted):
        value = run()
    seconds = time.perf_counter() - start
    sent = (sum(client.run(bytes_sent).values()) - before) / 1e6
    workers = max(client.run(peak_megabytes).values())
    print(
        f"{name:<28}{value:10.4f}{truth:10.4f}{len(graphs):8}{seconds:9.1f}{sent:10.2f}"
        f"{workers:12.0f}{peak_megabytes():12.0f}",
        flush=True,
    )


def main(values: float) -> None:
    chunks = (PARTITION,) * max(1, round(values / PARTITION))
    losses = da.map_blocks(draw, chunks=(chunks,), meta=np.empty(0))  # type: ignore[no-untyped-call]
    n, far = len(losses), 1 - 1e-9
    cases: dict[str, tuple[Callable[[], float], float]] = {
        "Dask: mean": (lambda: losses.mean().compute(), 1 / (1 - GAMMA)),
        "ES at 1 - 1e-9": (
            lambda: float(ft.estimate(losses, ft.ES(), far, tail_index="regression").value),
            true_es(far),
        ),
        "Dask: topk(100,001)": (lambda: losses.topk(100_001).compute()[-1], (n / 1e5) ** GAMMA),
        "sample L1.5-quantile, 0.999": (
            lambda: ft.empirical(losses, ft.LpQuantile(1.5), 0.999),
            true_lp_quantile(1.5, 0.999),
        ),
        "ES at 0.99": (
            lambda: float(ft.estimate(losses, ft.ES(), 0.99, tail_index="regression").value),
            true_es(0.99),
        ),
    }
    # An idle worker would else fetch a whole partition now and then, which hides what is measured.
    dask.config.set({"distributed.scheduler.work-stealing": False})
    cluster = distributed.LocalCluster(  # type: ignore[no-untyped-call]
        n_workers=2,
        threads_per_worker=1,
        memory_limit="1GB",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster) as client:  # type: ignore[no-untyped-call]
        print(f"{n:,} values. Memory is the peak so far.")
        print(f"{'value':>38}     truth  passes  seconds  sent, MB  worker, MB  client, MB")
        processes = client.run(os.getpid)
        for name, case in cases.items():
            measure(client, name, *case)
        if client.run(os.getpid) != processes:
            sys.exit("A worker ran out of memory and was restarted.")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 1e9)
