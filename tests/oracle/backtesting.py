"""Backtest statistics and volatility filters, from their formulas."""

import math


def _log_likelihood(ones, zeros, chance):
    return (ones * math.log(chance) if ones else 0) + (zeros * math.log(1 - chance) if zeros else 0)


def _best_log_likelihood(ones, zeros):
    return _log_likelihood(ones, zeros, ones / (ones + zeros)) if ones + zeros else 0


def kupiec(flags, level):
    ones, zeros = sum(flags), len(flags) - sum(flags)
    return 2 * (_best_log_likelihood(ones, zeros) - _log_likelihood(ones, zeros, 1 - level))


def independence(flags):
    moves = [[0, 0], [0, 0]]
    for day in range(1, len(flags)):
        moves[flags[day - 1]][flags[day]] += 1
    chain = sum(_best_log_likelihood(row[1], row[0]) for row in moves)
    pooled = _best_log_likelihood(moves[0][1] + moves[1][1], moves[0][0] + moves[1][0])
    return 2 * (chain - pooled)


def acerbi_szekely(losses, var, es, level):
    total = sum(x / e for x, v, e in zip(losses, var, es, strict=True) if x > v)
    return 1 - total / (len(losses) * (1 - level))


def nolde_ziegel_general(losses, var, es, level, volatility):
    terms = [
        ((e - v) / (1 - level) * (1 - level - (x > v)) + v - e - (x > v) * (v - x) / (1 - level))
        / s
        for x, v, e, s in zip(losses, var, es, volatility, strict=True)
    ]
    return sum(terms) ** 2 / sum(term**2 for term in terms)


def nolde_ziegel(losses, var, es, level):
    days = len(losses)
    pairs = [
        (1 - level - (x > v), v - e - (x > v) * (v - x) / (1 - level))
        for x, v, e in zip(losses, var, es, strict=True)
    ]
    m = [sum(pair[i] for pair in pairs) / days for i in (0, 1)]
    s = [[sum(pair[i] * pair[j] for pair in pairs) / days for j in (0, 1)] for i in (0, 1)]
    form = m[0] ** 2 * s[1][1] - 2 * m[0] * m[1] * s[0][1] + m[1] ** 2 * s[0][0]
    return days * form / (s[0][0] * s[1][1] - s[0][1] ** 2)


def variances(losses, constant, reaction, persistence, start):
    """The variance forecast for each day and for the day after the last."""
    out = [start]
    for x in losses:
        out.append(
            out[-1] if math.isnan(x) else constant + reaction * x * x + persistence * out[-1]
        )
    return out
