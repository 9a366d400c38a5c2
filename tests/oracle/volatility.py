"""The recursion, the quasi-likelihood and the paths of GJR-GARCH(1, 1)."""

import math


def variances(losses, first, constant, after_gain, after_loss, memory):
    """The variance of each day, and of the day after the last."""
    out = [first]
    for loss in losses:
        reaction = after_loss if loss > 0 else after_gain
        after = constant + reaction * loss * loss + memory * out[-1]
        out.append(after if math.isfinite(loss) else out[-1])
    return out


def first_variance(losses, constant, after_gain, after_loss, memory):
    """The day before the first has the weighted mean of the first 75 squares, and either sign."""
    weights = [0.94**day for day in range(min(75, len(losses)))]
    backcast = sum(w * x * x for w, x in zip(weights, losses, strict=False)) / sum(weights)
    return constant + ((after_gain + after_loss) / 2 + memory) * backcast


def log_likelihood(losses, *parameters):
    found = variances(losses, first_variance(losses, *parameters), *parameters)
    terms = (math.log(2 * math.pi * v) + x * x / v for x, v in zip(losses, found, strict=False))
    return -math.fsum(terms) / 2


def total(shocks, first, *parameters):
    """The sum of the losses along one path."""
    variance = first
    losses = []
    for shock in shocks:
        losses.append(math.sqrt(variance) * shock)
        variance = variances(losses[-1:], variance, *parameters)[-1]
    return sum(losses)
