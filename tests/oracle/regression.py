"""The regression estimator, from the formulas of docs/regression.md. `x` is sorted descending."""

import math
from typing import NamedTuple


class Fit(NamedTuple):
    k: int
    gamma: float
    b: float
    rho: float
    anchor: float
    covariance: list[list[float]]  # of γ and b
    anchor_variance: float


def anchor_and_step(x, k):
    step = x[k - 1] - x[k] if x[k - 2] == x[k - 1] else 0.0
    return x[k] + step / 2, step


def scaled_spacings(x, k):
    top = [*x[:k], anchor_and_step(x, k)[0]]
    return [j * math.log1p((top[j - 1] - top[j]) / top[j]) for j in range(1, k + 1)]


def dot(a, b):
    return math.fsum(p * q for p, q in zip(a, b, strict=True))


def pilot(z):
    """The fitted line in √j, less 1, and the t statistics of the linear and quadratic terms."""
    k = len(z)
    basis = []
    for degree in range(3):
        column = [j ** (degree / 2) for j in range(1, k + 1)]
        for earlier in basis:
            overlap = dot(column, earlier)
            column = [c - overlap * e for c, e in zip(column, earlier, strict=True)]
        norm = math.sqrt(dot(column, column))
        basis.append([c / norm for c in column])
    trend, bend = (dot(column, z) * k / math.fsum(z) for column in basis[1:])
    return [trend * value for value in basis[1]], trend, bend


def automatic_k(x):
    def above_ties(k):
        above = sum(value > x[k] for value in x)
        return above if above >= 20 else k

    m = sum(value > 0 for value in x)
    k = above_ties(min(int(min(3.5 * m**0.65, m / 2)), 100_000))
    for _ in range(3):
        if k < 40 or x[0] == x[k // 2] or abs(pilot(scaled_spacings(x, k))[2]) <= 2.5:
            break
        k = above_ties(k // 2)
    return k


def fit(x, k):
    z = scaled_spacings(x, k)
    line, trend, _ = pilot(z)
    evidence = trend**2 / (trend**2 + 0.3 + k / 10_000)
    rho = -min(max(0.62 * (k / 500) ** (0.24 - 0.42 * evidence), 0.3), 1.3)
    weights = [max(1 + 0.65 * value, 0.3) ** -2 for value in line]
    regressor = [(j / (k + 1)) ** -rho for j in range(1, k + 1)]

    on_mean = [w / math.fsum(weights) for w in weights]
    centre = dot(on_mean, regressor)
    centred = [r - centre for r in regressor]
    spread = dot(weights, [c * c for c in centred])
    on_b = [w * c / spread for w, c in zip(weights, centred, strict=True)]
    on_gamma = [m - centre * s for m, s in zip(on_mean, on_b, strict=True)]

    mean = dot(on_mean, z)
    b = max(0.85 * dot(on_b, z), -mean / (1 - centre))
    gamma = mean - b * centre

    variances = [(1 + 3 / k) * (mean + 2 * b * c) ** 2 for c in centred]
    misfit = b * (0.075 if b > 0 else 0.15)
    rows = [(on_gamma, misfit), (on_b, -1.4 * misfit)]
    covariance = [
        [
            dot([p * q for p, q in zip(one, other, strict=True)], variances) + first * second
            for other, second in rows
        ]
        for one, first in rows
    ]
    anchor, step = anchor_and_step(x, k)
    anchor_variance = (1 + 3 / k) * (gamma + b) ** 2 / k + (step / anchor) ** 2 / 12
    return Fit(k, gamma, b, rho, anchor, covariance, anchor_variance)


def limits(centre, variance, model, z):
    skew = min((0.015 + 1.15 / math.sqrt(model.k)) * z, 0.5)
    rise = 0.0
    if model.b < 0 and model.gamma < 2 / 3:
        rise = min(-0.4 * model.b / math.sqrt(model.covariance[1][1]) * (1 / model.gamma - 1.5), 3)
    error = math.sqrt(variance)
    return centre - error * z * (1 - skew), centre + error * (z * (1 + skew) + rise)


def tail_index(model, z):
    """Value, low and high."""
    variance = model.covariance[0][0] + ((0.15 if model.b > 0 else 0.45) * model.b) ** 2
    return model.gamma, *limits(model.gamma, variance, model, z)


def estimate(model, n, level, z, *, shortfall=False):
    """Value, low and high of VaR or ES, for 0 < γ < 1."""
    k, gamma, b, rho, anchor, covariance, variance = model
    d = k / (n * (1 - level))
    gradient = [math.log(d), (d**rho - 1) / rho]
    centre = math.log(anchor) + gamma * gradient[0] + b * gradient[1]
    if shortfall:
        # The mean of the quantiles beyond, by Simpson's rule in w = s^((1 − γ)/4).
        total, moves = 0.0, [0.0, 0.0]
        for step in range(1, 2001):
            w = step / 2000
            t = -4 * math.log(w) / (1 - gamma)
            bend = d**rho * math.expm1(rho * t) / rho
            term = (1 if step == 2000 else 2 + step % 2 * 2) / 1500 * w**3 * math.exp(b * bend)
            total, moves = total + term, [moves[0] + term * t, moves[1] + term * bend]
        centre += math.log(total / (1 - gamma))
        gradient = [each + move / total for each, move in zip(gradient, moves, strict=True)]
    variance += dot(gradient, [dot(row, gradient) for row in covariance])
    low, high = limits(centre, variance, model, z)
    if shortfall and tail_index(model, z)[2] >= 1:
        high = math.inf
    return math.exp(centre), math.exp(low), math.exp(high)
