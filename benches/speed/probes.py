"""Measurements that need a process of their own. Each prints JSON."""

import json
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from benches.speed.growth import GROWING
from benches.speed.workloads import WORKLOADS, sample
from benches.timing import best_time


def peer_times() -> dict[str, dict[str, float]]:
    return {
        name: {
            peer: best_time(partial(call, sample(job.shape))) for peer, call in job.peers.items()
        }
        for name, job in WORKLOADS.items()
    }


def cost(name: str, factor: str) -> tuple[float, int]:
    """The time of a growing job at so many times its size, and its rise in peak memory."""
    size, job = GROWING[name]
    losses = sample((int(factor) * size,))
    np.abs(losses, out=losses)
    job(losses[:10_000])
    before = _peak_bytes()
    return best_time(partial(job, losses)), _peak_bytes() - before


def extra_memory(name: str, dtype: str) -> float:
    """How far a job on 10⁸ values raises the peak resident memory, as a share of their size."""
    losses, rng = np.empty(10**8, dtype), np.random.default_rng(0)
    # Small parts, so that making the data sets no higher peak.
    for part in losses.reshape(10_000, -1):
        part[:] = rng.standard_t(3, part.size)
    WORKLOADS[name].ours(losses[:100_000])
    before = _peak_bytes()
    WORKLOADS[name].ours(losses)
    return (_peak_bytes() - before) / losses.nbytes


def _peak_bytes() -> int:
    """Linux only: `getrusage` would give the peak of the parent process, if that was higher."""
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    probes = {each.__name__: each for each in (peer_times, cost, extra_memory)}
    print(json.dumps(probes[sys.argv[1]](*sys.argv[2:])))
