"""Smoothed Hill, Zipf, Pickands and geometric quantiles. `x` is sorted descending."""

import math
import statistics


def smoothed_hill(x, k, share):
    first = max(math.floor((1 - share) * k + 1e-9), 1)
    return statistics.fmean(
        statistics.fmean(math.log(each / x[j]) for each in x[:j]) for j in range(first, k + 1)
    )


def zipf(x, k):
    ranks = [math.log((k + 1) / i) for i in range(1, k + 1)]
    return statistics.linear_regression(ranks, [math.log(each) for each in x[:k]]).slope


def pickands(x, k):
    return math.log2((x[k // 4] - x[k // 2]) / (x[k // 2] - x[k]))


def geometric_miss(points, u, q):
    """The least length of a subgradient at q, which is 0 only at the geometric quantile."""
    pull, ties = list(u), 0
    for point in points:
        if (distance := math.dist(point, q)) < 1e-11:
            ties += 1
        else:
            steps = zip(pull, point, q, strict=True)
            pull = [old + (a - b) / distance / len(points) for old, a, b in steps]
    return max(math.hypot(*pull) - ties / len(points), 0)
