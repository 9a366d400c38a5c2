"""Prints each part named, or all, as a Markdown table."""

import json
import os
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benches.speed.growth import GROWING
from benches.speed.peers import Losses
from benches.speed.workloads import WORKLOADS, Workload, sample
from benches.timing import best_time
from fartail import _core

Rows = Iterator[list[str]]
#: NumPy's AVX-512 sort is slower than its AVX2 sort on some processors.
_WITHOUT_AVX512 = "X86_V4 AVX512_ICL AVX512_SPR"
_LARGE = {
    name: job for name, job in WORKLOADS.items() if job.is_varied and np.prod(job.shape) > 5000
}

_ORDERS: dict[str, Callable[[Losses], Any]] = {
    "sorted": np.sort,
    "reversed": lambda x: np.sort(x)[::-1],
    "tied": lambda x: x.round(1),
    "trending": lambda x: x + np.linspace(0, 50, x.size),
    "float32": lambda x: x.astype(np.float32),
}


def _time(job: Workload, losses: Losses | None = None, **options: Any) -> float:
    return best_time(partial(job.ours, sample(job.shape) if losses is None else losses, **options))


def _probe(*arguments: str, **environment: str) -> Any:
    command = [sys.executable, "-m", "benches.speed.probes", *arguments]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


def _ratio(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 20 else f"{ratio:.1f}" if ratio >= 2 else f"{ratio:.2f}"


def peers() -> Rows:
    yield ["Job", "Values", "fartail, ms", "Peer's time / fartail's"]
    runs = [
        _probe("peer_times", NPY_DISABLE_CPU_FEATURES=features)
        for features in ("", _WITHOUT_AVX512)
    ]
    for name, job in WORKLOADS.items():
        if job.twin:
            losses = sample(job.shape)
            np.testing.assert_allclose(job.ours(losses), job.peers[job.twin](losses), rtol=1e-8)
        ours = _time(job)
        ratios = (f"{p} {_ratio(min(run[name][p] for run in runs) / ours)}" for p in job.peers)
        size = " × ".join(f"{length:,}" for length in job.shape)
        yield [name, size, f"{1e3 * ours:.3g}", "; ".join(ratios)]


def hardware() -> Rows:
    *lower, highest = _core.simd_levels()
    yield ["Time / that of two threads at " + highest, "one thread", *lower]
    for name, job in _LARGE.items():
        _core.use_simd_level(highest)
        best, times = _time(job, threads=2), [_time(job, threads=1)]
        for level in lower:
            _core.use_simd_level(level)
            times.append(_time(job, threads=2))
        yield [name, *(_ratio(time / best) for time in times)]
    _core.use_simd_level(highest)


def data() -> Rows:
    yield ["Time / that of random float64", *_ORDERS, "10 × the values"]
    for name, job in _LARGE.items():
        # Without gains, every window of a sorted series has a tail.
        losses = abs(sample(job.shape))
        usual = _time(job, losses)
        # Each series is arranged along its own axis, which is the shorter one of a panel.
        axis, ratios = int(np.argmin(job.shape)), []
        for arrange in _ORDERS.values():
            arranged = np.ascontiguousarray(np.apply_along_axis(arrange, axis, losses))
            ratios.append(_time(job, arranged) / usual)
        longer = tuple(10 * size if at == axis else size for at, size in enumerate(job.shape))
        yield [name, *map(_ratio, [*ratios, _time(job, abs(sample(longer))) / usual])]


def growth() -> Rows:
    yield ["Job", "Values", "ms", "10 × the values", "Extra MB", "10 × the values"]
    for name, (size, _) in GROWING.items():
        (time, peak), (longer, higher) = (_probe("cost", name, each) for each in ("1", "10"))
        times = f"{1e3 * time:.3g}", f"×{_ratio(longer / time)}"
        yield [name, f"{size:,}", *times, f"{peak / 1e6:.0f}", f"{higher / 1e6:.0f}"]


def memory() -> Rows:
    yield ["Extra peak memory on 10⁸ values", "float64", "float32"]
    for name in ("long series, Hill", "long series, default", "sample expectile"):
        yield [
            name,
            *(f"{_probe('extra_memory', name, dtype):.2%}" for dtype in ("float64", "float32")),
        ]


def start() -> Rows:
    def seconds(code: str) -> float:
        timed = f"import time; t = time.perf_counter(); {code}; print(time.perf_counter() - t)"
        command = [sys.executable, "-W", "ignore", "-c", timed]
        return min(float(subprocess.check_output(command)) for _ in range(10))

    yield ["Start", "Time / that of `import numpy`"]
    numpy = seconds("import numpy")
    yield ["`import fartail`", _ratio(seconds("import fartail") / numpy)]
    first = "import fartail as ft; ft.estimate(range(1, 999), ft.ES(), 0.999)"
    yield ["that, NumPy and a first ES", _ratio(seconds(first) / numpy)]


def main(names: list[str]) -> None:
    parts = {part.__name__: part for part in (peers, hardware, data, growth, memory, start)}
    if unknown := set(names) - set(parts):
        sys.exit(f"There is no part {min(unknown)!r}. Choose from {', '.join(parts)}.")
    warnings.simplefilter("ignore")
    for name in names or parts:
        for number, row in enumerate(parts[name]()):
            print("|", " | ".join(row), "|", flush=True)
            if number == 0:
                print("|" + "---|" * len(row))
        print()


if __name__ == "__main__":
    main(sys.argv[1:])
