"""Years of claims and of treaties, by brute force."""

import math
import random
from typing import NamedTuple


class Treaty(NamedTuple):
    retention: float
    limit: float | None = None
    aggregate_deductible: float = 0.0
    aggregate_limit: float | None = None
    reinstatements: tuple[float, ...] | None = None

    @property
    def width(self):
        return math.inf if self.limit is None else self.limit

    @property
    def cover(self):
        most = math.inf if self.aggregate_limit is None else self.aggregate_limit
        if self.reinstatements is not None:
            most = min(most, (1 + len(self.reinstatements)) * self.width)
        return most

    def part(self, claim):
        return min(max(claim - self.retention, 0.0), self.width)

    def after_aggregate_terms(self, parts):
        return min(max(parts - self.aggregate_deductible, 0.0), self.cover)

    def paid(self, claims):
        """In a year with these claims."""
        return self.after_aggregate_terms(sum(self.part(x) for x in claims if x > self.retention))

    def premiums(self, paid):
        """A year's premiums, in units of the first. Only cover that is left is bought back."""
        total = 1.0
        restored = min(paid, self.cover - self.width) if self.reinstatements else 0.0
        for share in self.reinstatements or ():
            bought = max(min(restored, self.width), 0.0)
            total += share * bought / self.width
            restored -= bought
        return total


def counts(rate, years, contagion=0.0, seed=0):
    """Poisson counts, or negative binomial ones of variance rate + contagion × rate²."""
    rng = random.Random(seed)
    found = []
    for _ in range(years):
        length = rate * rng.gammavariate(1 / contagion, contagion) if contagion else rate
        count = 0
        while (length := length - rng.expovariate(1)) > 0:
            count += 1
        found.append(count)
    return found


def simulate(sampler, rate, years, contagion=0.0, seed=0):
    """The claims of each year. `sampler(n)` gives a list of n claims."""
    sizes = counts(rate, years, contagion, seed)
    claims = iter(sampler(sum(sizes)))
    return [[next(claims) for _ in range(size)] for size in sizes]


def mean_and_error(values):
    """The mean and its standard error, in any unit."""
    n = len(values)
    mean = math.fsum(values) / n
    return mean, math.hypot(*(each - mean for each in values)) / math.sqrt(n * (n - 1))


def share_is_plausible(hits, n, probability, z=4.5):
    """The second term allows for the skewness of a small count."""
    return abs(hits - n * probability) <= z * math.sqrt(n * probability * (1 - probability)) + z


def quantile_bounds(values, tail_probability, z=4.5):
    """Order statistics that hold the true quantile."""
    ordered = sorted(values, reverse=True)
    rank = len(ordered) * tail_probability
    spread = z * math.sqrt(rank * (1 - tail_probability)) + 1
    lower, upper = math.ceil(rank + spread), math.floor(rank - spread)
    return (
        ordered[lower] if lower < len(ordered) else -math.inf,
        ordered[upper] if upper >= 0 else math.inf,
    )


def burning_cost(treaty, claims, years, exposure=None, index=None, weights=None):
    """The mean payment of the years seen, had each the prices and exposure of the year priced."""
    span = range(min(years), max(years) + 1)
    priced = max([*span, *(exposure or ()), *(index or ())])
    exposure = exposure or dict.fromkeys([*span, priced], 1.0)
    index = index or dict.fromkeys([*span, priced], 1.0)
    weights = weights or [1.0] * len(claims)
    usual = sum(weights) / len(weights)
    parts = dict.fromkeys(span, 0.0)
    for claim, year, weight in zip(claims, years, weights, strict=True):
        parts[year] += weight / usual * treaty.part(claim * index[priced] / index[year])
    paid = {
        year: treaty.after_aggregate_terms(parts[year] * exposure[priced] / exposure[year])
        for year in span
    }
    return sum(exposure[year] * paid[year] for year in span) / sum(exposure[year] for year in span)


class Share(NamedTuple):
    share: float


class StopLoss(NamedTuple):
    retention: float
    limit: float | None = None


def settle(events, programme):
    """Each line's total of one year, whose `events` each list their lines' parts, in order of time.

    Each entry of the `programme` is a line or None for all, a tower, and whether to go on with what
    it pays. Every claim meets every treaty in turn, and the lines share each recovery pro rata.
    """
    for line, tower, is_ceded in programme:
        scope = range(len(events[0])) if line is None else [line]
        used = [0.0] * len(tower)
        if isinstance(tower[0], StopLoss):
            events = [[sum(parts) for parts in zip(*events, strict=True)]]
        settled = []
        for event in events:
            loss, paid = sum(event[each] for each in scope), 0.0
            for place, treaty in enumerate(tower):
                if isinstance(treaty, Share):
                    paid += treaty.share * loss
                    continue
                terms = Treaty(*treaty)
                before = terms.after_aggregate_terms(used[place])
                used[place] += terms.part(loss)
                paid += terms.after_aggregate_terms(used[place]) - before
            factor = (paid if is_ceded else loss - paid) / loss if loss else 0.0
            settled.append([x * factor if each in scope else x for each, x in enumerate(event)])
        events = settled
    return [sum(parts) for parts in zip(*events, strict=True)]


def joined_by_copula(years_of_lines, correlation, df=None, seed=0):
    """The events of a book whose lines' totals have the ranks of a copula with one correlation,
    of 0 or more. `years_of_lines` has, for each line, the claims of each year."""
    rng, lines, count = random.Random(seed), len(years_of_lines), len(years_of_lines[0])
    points = []
    for _ in range(count):
        common = math.sqrt(correlation) * rng.gauss(0, 1)
        scale = math.sqrt(rng.gammavariate(df / 2, 2)) if df else 1.0
        own = math.sqrt(1 - correlation)
        points.append([(common + own * rng.gauss(0, 1)) / scale for _ in range(lines)])
    book = [[] for _ in range(count)]
    for line, years in enumerate(years_of_lines):
        ranked = sorted(range(count), key=[point[line] for point in points].__getitem__)
        for year, claims in zip(ranked, sorted(years, key=sum), strict=True):
            book[year] += [[x if each == line else 0.0 for each in range(lines)] for x in claims]
    for events in book:
        rng.shuffle(events)
    return book
