"""Expectiles."""

from dataclasses import dataclass
from typing import ClassVar

from fartail._measures.lp_quantile import LpFamily


@dataclass(frozen=True)
class Expectile(LpFamily):
    """The u with level·E(X − u)₊ = (1 − level)·E(u − X)₊. Finite for γ < 1.

    It is coherent from level ½ up, and elicitable. Its factor is (1/γ − 1)^−γ. The direct
    estimator is least asymmetrically weighted squares (LAWS), normal in the limit for γ < ½. With
    a Pareto fit, "indirect" is the published estimator; other fits give the expectile of their
    law.

    Daouia, Girard and Stupfler (2018), JRSS B 80, 263–292.

    >>> import fartail as ft
    >>> round(ft.empirical([1, 2, 3, 4, 10], ft.Expectile(), 0.8), 6)
    6.25
    """

    name: ClassVar[str] = "expectile"
    p = 2.0
