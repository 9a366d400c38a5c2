"""How often the default moves its threshold, and how it answers beside a cluster of total losses.

Run `python -m benches.coverage.clusters`.
"""

import numpy as np
from scipy import stats

import fartail as ft

SAMPLES = 400


def main() -> None:
    rng = np.random.default_rng(0)
    print("Total losses expected, share moved, share warned; of VaR: off by 1.5 unwarned, covered")
    for count in (0, 5, 10, 20, 60, 200):
        shape, share = (SAMPLES, 2000), count / 2000
        total, partial = rng.normal(1000, 100, shape), rng.lognormal(0, 0.5, shape)
        losses = np.where(rng.random(shape) < share, total, partial)
        # A third of the total losses lie above this VaR.
        level, truth = 1 - share / 3, stats.norm.isf(1 / 3, 1000, 100)
        if not count:
            level, truth = 0.999, stats.lognorm.ppf(0.999, 0.5)
        found = ft.estimate(losses, ft.VaR(), level, axis=1, on_warning="ignore")
        warned = [issue.series for issue in found.issues if issue.code == "misfit"]
        is_warned = np.isin(np.arange(SAMPLES), np.array(warned))
        is_off = abs(np.log(found.value / truth)) > np.log(1.5)
        is_covered = (found.low <= truth) & (truth <= found.high)
        shares = found.threshold_moved, is_warned, is_off & ~is_warned, is_covered
        print(f"{count:4}", *(f"{np.mean(each):6.0%}" for each in shares))


if __name__ == "__main__":
    main()
