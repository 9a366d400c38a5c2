"""Distortion risk measures from their definitions, in plain loops."""

import math
from fractions import Fraction
from itertools import pairwise


def left_limit(g, s, jumps):
    """g(s−) for a right-continuous g whose jumps are {position: height}, s being a Fraction."""
    return g(s) - jumps.get(s, 0) if s > 0 else 0


def l_statistic(top, g, jumps=None, power=1):
    """∫ top[⌊ks⌋]^power dg(s), for the k + 1 values `top` in descending order."""
    jumps = jumps or {}
    k = len(top) - 1
    terms = [jumps.get(1, 0) * top[k] ** power]
    for i in range(k):
        weight = left_limit(g, Fraction(i + 1, k), jumps) - left_limit(g, Fraction(i, k), jumps)
        terms.append(weight * top[i] ** power)
    return math.fsum(terms)


def trimmed_sum(top, cut, g, jumps=None, power=1):
    return l_statistic(top[cut:], g, jumps, power)


def winsorised_sum(top, cut, g, jumps=None, power=1):
    return l_statistic([min(x, top[cut]) for x in top], g, jumps, power)


def stieltjes(f, g, start=0.0, steps=4000):
    """∫ f dg over (start, 1] for a smooth g: midpoint sums at two widths, extrapolated."""

    def total(count):
        points = [start + (1 - start) * i / count for i in range(count + 1)]
        return math.fsum(f((a + b) / 2) * (g(b) - g(a)) for a, b in pairwise(points))

    return (4 * total(2 * steps) - total(steps)) / 3


def trimmed_factor(g, gamma, fraction):
    return stieltjes(lambda s: (fraction + (1 - fraction) * s) ** -gamma, g)


def winsorised_factor(g, gamma, fraction):
    return g(fraction) * fraction**-gamma + stieltjes(lambda s: s**-gamma, g, fraction)


def tail_moment(top, power):
    """The mean of the power of the k largest of these k + 1 values."""
    return math.fsum(x**power for x in top[:-1]) / (len(top) - 1)


def tail_central_moment(top, power):
    mean = tail_moment(top, 1)
    return tail_moment([x - mean for x in top], power)


def layer_premium(sample, retention, limit, g):
    """∫ g(P(X > x)) dx over the layer, for the sample's own law."""
    end = retention + limit
    points = sorted({retention, *(min(x, end) for x in sample if x > retention)})
    total = 0.0
    for low, high in pairwise(points):
        total += (high - low) * g(sum(x > low for x in sample) / len(sample))
    return total
