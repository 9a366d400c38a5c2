"""The default's hazard table, posterior and curve, from docs/default.md."""

import math
import random
from itertools import accumulate, pairwise


def table(top, k, n):
    """Knots, hazards and variances of a complete sample without ties, largest loss first."""
    ranks = [k + 1, *(2**j for j in reversed(range(int(math.log2(k / 1.4)) + 1)))]
    reached = [sum(1 / j for j in range(rank, n + 1)) for rank in ranks]
    squares = [sum(1 / j**2 for j in range(rank, n + 1)) for rank in ranks]
    reached[0] = math.log(n / k)
    knots = [top[rank - 1] for rank in ranks]
    for i in range(2, len(knots)):
        knots[i] = max(knots[i], knots[i - 1] + (knots[i - 1] - knots[i - 2]) / 100)
    return knots, steps(reached), steps(squares)


def steps(totals):
    return [after - before for before, after in pairwise([0, *totals])]


def hazard_between(rows, low, high):
    """Nelson and Aalen's, and its variance, from rows of loss, flag, weight and entry."""
    shares = [
        weight / sum(w for x, _, w, entry in rows if entry <= loss <= x)
        for loss, is_censored, weight, _ in rows
        if low < loss <= high and not is_censored
    ]
    return sum(shares), sum(share**2 for share in shares)


def quantile(start, loss, scale, shape, reach):
    i = max(0, sum(each <= reach for each in start) - 1)
    return loss[i] + scale[i] * math.expm1(shape[i] * (reach - start[i])) / shape[i]


def posterior(knots, hazards, variances, mixture, memory, roughness, count):
    """Draws of γ and of the hazard up to the largest loss, from the prior, and their weights."""
    rng, draws = random.Random(0), []
    gaps, (_, *means), (_, *doubts) = steps(knots)[1:], hazards, variances
    middles = [end - mean / 2 for end, mean in zip(accumulate(means), means, strict=True)]
    for prior in rng.choices(mixture, [each.weight for each in mixture], k=count):
        gamma, score = rng.gauss(prior.mean, prior.std), rng.gauss(0, 1)
        scale, log_weight = gaps[0] / means[0] * math.exp(0.6 * score), score**2 / 2
        drift, total = rng.gauss(prior.first_mean, prior.first_std), 0
        for i, (gap, mean, doubt) in enumerate(zip(gaps, means, doubts, strict=True)):
            kept = math.exp((middles[i - 1] - middles[i]) / memory) if i else 1
            drift = kept * drift + math.sqrt(1 - kept**2) * rng.gauss(0, prior.drift)
            shape = gamma + drift
            if shape * gap <= -scale:
                break
            least = scale / math.e**2
            hazard, scale = math.log1p(shape * gap / scale) / shape, scale + shape * gap
            size = 1 / (doubt / mean**2 + roughness**2)
            log_weight += (size - 1) * math.log(hazard / mean) - size * (hazard / mean - 1)
            log_weight -= math.log(max(scale, least) / gap)
            total += hazard + size * roughness**2 * (mean - hazard)
        else:
            draws.append((gamma, total, math.exp(log_weight)))
    return draws


def worst_miss(top, n, probability_above):
    """The least chance, over the checked ranks, of a curve as far from the sample as this one."""

    def reach(count, probability):
        """P(at least `count` of n losses), which is the beta law of that rank's probability."""
        p = min(max(probability, 1e-300), 1 - 1e-12)
        logs = (
            math.log(math.comb(n, j)) + j * math.log(p) + (n - j) * math.log1p(-p)
            for j in range(count)
        )
        return 1 - sum(map(math.exp, logs))

    chances = []
    for rank in {round(2 ** (j / 4)) for j in range(4, 60)} & set(range(len(top))):
        loss = top[rank - 1]
        fitted = probability_above(loss)
        chances.append(reach(sum(x > loss for x in top) + 1, fitted * 1.15))
        chances.append(1 - reach(sum(x >= loss for x in top), fitted / 1.15))
    return min(chances)
