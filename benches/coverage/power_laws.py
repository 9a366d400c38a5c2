"""The default beside the regression, on laws that suit the regression and on some that do not."""

import numpy as np

import fartail as ft
from benches.coverage import designs, laws
from benches.coverage.designs import Quantile

LAWS: dict[str, Quantile] = {
    "Pareto(0.33)": laws.pareto(1 / 3).quantile,
    "Pareto(0.8)": laws.pareto(0.8).quantile,
    "Student(3)": laws.student(3).quantile,
    "Student(3) + 3": lambda p: laws.student(3).quantile(p) + 3,
    "Lognormal": designs.LAWS["lognormal"],
}
SIZES = (500, 5000, 50_000)


def cell(quantile: Quantile, n: int) -> str:
    """For VaR at 1 − 1/n: both coverages, and the default's error over the regression's."""
    samples = quantile(1 - np.random.default_rng(0).random((400, n)))
    truth, shares, errors = quantile(np.array(1 / n)), [], []
    for name in ("auto", "regression"):
        found = ft.estimate(
            samples, ft.VaR(), 1 - 1 / n, axis=1, tail_index=name, on_warning="ignore"
        )
        shares.append(100 * np.mean((found.low <= truth) & (truth <= found.high)))
        errors.append(np.mean(abs(np.log(found.value / truth))))
    return f"{shares[0]:.0f} / {shares[1]:.0f} (×{errors[0] / errors[1]:.1f})"


if __name__ == "__main__":
    print("| Law |", " | ".join(f"n = {n:,}" for n in SIZES), "|\n|---|" + "--:|" * len(SIZES))
    for name, each in LAWS.items():
        print(f"| {name} |", " | ".join(cell(each, n) for n in SIZES), "|")
