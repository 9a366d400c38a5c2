"""Fits a sum of effects by penalised scoring, and learns how far to shrink each block."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fartail._base.numbers import Values, as_values
from fartail._regression.credibility import credibility
from fartail._regression.factors import Codes, Factor
from fartail._regression.predictor import Predictor
from fartail._regression.terms import Design, Term

#: The slope of each row's log likelihood in the predictor.
Slopes: TypeAlias = Callable[[Values], Values]

#: The prior deviation of a block that is not shrunk, over that of a typical effect.
_FREE = 100.0
#: Before the data, so many blocks are taken to have been seen with an effect, and so many without.
_SEEN_WITH, _SEEN_WITHOUT = 0.5, 1.5
#: A block with fewer degrees of freedom has faded, and needs no covariances.
_FADED = 0.3
_FULL_STEPS = 3


@dataclass
class _Block:
    term: Term
    variance: float
    probability: float = 0.5
    is_free: bool = False
    #: The variance for its errors, if that is larger.
    cautious_variance: float = 0.0

    def caution(self) -> float:
        return max(self.variance, self.cautious_variance)


@dataclass
class _Dense:
    block: _Block
    columns: slice


@dataclass
class _Wide:
    """A category with too many levels for a matrix. Its errors are taken as independent."""

    block: _Block
    codes: Codes
    effects: Values
    information: Values


class Additive:
    """One predictor while it is fitted. `values` holds it for each row."""

    def __init__(
        self,
        design: Design,
        constant: float,
        typical: float,
        suspects: Mapping[Factor, float] | None = None,
        longest: float = np.inf,
    ) -> None:
        """`typical` is the size of an effect, and `suspects` multiplies the odds of a factor's. No
        step changes a row by more than `longest`."""
        self._longest = longest
        self.typical = typical
        self.values = np.full(design.rows, constant)
        self._suspects = suspects or {}
        self._coefficients = np.array([constant])
        self._dense: list[_Dense] = []
        self._wide: list[_Wide] = []
        self._design = Design([], [], design.rows, design.threads)
        self.extend(design)

    def extend(self, design: Design) -> None:
        """Goes on with a design that has further terms at its end. Call `weigh` next."""
        known = len(self._design.terms)
        width = len(self._coefficients)
        for term, codes in zip(design.terms[known:], design.codes[known:], strict=True):
            if term.is_wide:
                zeros = np.zeros_like(term.shares)
                self._wide.append(_Wide(_Block(term, self.typical**2), codes, zeros, zeros))
                continue
            for basis, is_trend in term.blocks:
                # A trend in the tail's scale or shape is too unsure to be carried on unshrunk.
                is_free = is_trend and not self._suspects
                block = _Block(term, (self.typical * (_FREE if is_free else 3)) ** 2, 0.5, is_free)
                self._dense.append(_Dense(block, slice(width, width + basis.shape[1])))
                width += basis.shape[1]
        self._coefficients = np.pad(self._coefficients, (0, width - len(self._coefficients)))
        self._design = design
        self._steps = 0

    def weigh(self, information: Values) -> None:
        """Takes the information of each row, which later steps share since it is costly to sum."""
        self._gram = self._design.gram(information)
        for each in self._wide:
            each.information = as_values(np.bincount(each.codes, information, len(each.effects)))

    def shift(self, amount: float) -> None:
        self._coefficients[0] += amount
        self.values = self.values + amount

    def step(self, slopes_at: Slopes) -> float:
        """One step of scoring. Gives the root mean square of the change, in typical effects."""
        self._steps += 1
        before = self.values
        slopes = slopes_at(before)
        score = self._design.transposed_times(slopes) + self._gram @ self._coefficients
        step = self._shrunk(score) - self._coefficients
        change = self._design.times(step)
        length, slopes = self._advance(
            slopes_at, slopes, change, self._coefficients, step, self._precisions()
        )
        self._coefficients += length * step
        for each in self._wide:
            slopes = self._step_levels(each, slopes_at, slopes)
        return float(np.sqrt(np.mean((self.values - before) ** 2))) / self.typical

    def _precisions(self) -> Values:
        precisions = np.zeros(len(self._coefficients))
        for each in self._dense:
            precisions[each.columns] = 1 / each.block.variance
        return precisions

    def _covariance(self) -> Values:
        return as_values(np.linalg.inv(self._gram + np.diag(self._precisions())))

    def _shrunk(self, score: Values) -> Values:
        """The coefficients for a quadratic log likelihood, once each block has a new variance."""
        covariance = self._covariance()
        coefficients = covariance @ score
        prior = self._share_with_effect()
        for each in self._dense:
            if each.block.is_free:
                continue
            # Along these axes, what the data say of the block is independent.
            variances, axes = np.linalg.eigh(covariance[each.columns, each.columns])
            estimates = coefficients[each.columns] @ axes
            precision = 1 / each.block.variance
            self._learn(each.block, 1 / variances - precision, estimates / variances, prior)
            added = 1 / each.block.variance - precision
            shared = covariance[:, each.columns] @ axes
            gain = shared * (added / (1 + added * variances))
            coefficients -= gain @ estimates
            covariance -= gain @ shared.T
        return coefficients

    def _step_levels(self, wide: _Wide, slopes_at: Slopes, slopes: Values) -> Values:
        sums = np.bincount(wide.codes, slopes, len(wide.effects))
        score = sums + wide.information * wide.effects
        self._learn(wide.block, wide.information, score, self._share_with_effect())
        precision = 1 / wide.block.variance
        step = score / (wide.information + precision) - wide.effects
        length, slopes = self._advance(
            slopes_at, slopes, step[wide.codes], wide.effects, step, precision
        )
        wide.effects = wide.effects + length * step
        return slopes

    def _blocks(self) -> list[_Block]:
        return [each.block for each in self._dense] + [each.block for each in self._wide]

    def _share_with_effect(self) -> float:
        """So a block among many useless ones needs more evidence."""
        found = [each.probability for each in self._blocks() if not each.is_free]
        return (sum(found) + _SEEN_WITH) / (len(found) + _SEEN_WITH + _SEEN_WITHOUT)

    def _learn(self, block: _Block, information: Values, score: Values, share: float) -> None:
        odds = share / (1 - share) * min(self._suspects.get(f, 1.0) for f in block.term.factors)
        found = credibility(information, score, self.typical, odds / (1 + odds))
        # Later steps go only part of the way, which ends any swinging to and fro.
        block.variance *= (found.variance / block.variance) ** min(1, _FULL_STEPS / self._steps)
        block.cautious_variance = found.cautious_variance
        block.probability = found.probability

    def _advance(
        self,
        slopes_at: Slopes,
        slopes: Values,
        change: Values,
        start: Values,
        step: Values,
        precisions: Values | float,
    ) -> tuple[float, Values]:
        """Adds as much of a `change` as does not overshoot. Gives that share and the new slopes."""

        def rise(slopes: Values, length: float) -> float:
            return float(slopes @ change - (precisions * (start + length * step)) @ step)

        first = abs(rise(slopes, 0))
        for length in min(1, self._longest / abs(change).max()) * 0.5 ** np.arange(12):
            values = self.values + length * change
            if rise(found := slopes_at(values), length) >= -0.5 * first - 1e-9:
                self.values = values
                return length, found
        return 0.0, slopes

    def effects(self) -> dict[Term, Values]:
        """The effect of each cell, for the terms that have a basis."""
        terms = [term for term in self._design.terms if not term.is_wide]
        return dict(zip(terms, self._design.effects(self._coefficients)[1:], strict=True))

    def values_of(self, design: Design) -> Values:
        """For other rows of the same terms."""
        codes = dict(zip(design.terms, design.codes, strict=True))
        of_levels = sum(each.effects[codes[each.block.term]] for each in self._wide)
        return design.times(self._coefficients) + of_levels

    def probabilities(self) -> dict[Term, float]:
        """That each term has an effect, as the fit takes it: a trend that is not shrunk has one."""
        found = dict.fromkeys(self._design.terms, 0.0)
        for block in self._blocks():
            found[block.term] = max(found[block.term], 1.0 if block.is_free else block.probability)
        return found

    def _tested_probabilities(self, variances: Values) -> Values:
        """As `probabilities`, but such a trend is judged by the data, as any other block is."""
        found = dict.fromkeys(self._design.terms, 0.0)
        for block in self._blocks():
            if not block.is_free:
                found[block.term] = max(found[block.term], block.probability)
        for each in self._dense:
            if each.block.is_free:
                information = 1 / variances[each.columns]
                score = information * self._coefficients[each.columns]
                line = credibility(information, score, self.typical, self._share_with_effect())
                found[each.block.term] = max(found[each.block.term], line.probability)
        return np.array(list(found.values()))

    def predictor(self) -> Predictor:
        precisions = self._precisions()
        for each in self._dense:
            precisions[each.columns] = 1 / each.block.caution()
        covariance = np.linalg.inv(self._gram + np.diag(precisions))
        variances = np.asarray(covariance.diagonal(), np.float64)
        is_linked = np.zeros(len(variances), bool)
        spreads = dict.fromkeys(self._design.terms, 0.0)
        for each in self._dense:
            at = each.columns
            is_linked[at] = np.sum(1 - variances[at] * precisions[at]) > _FADED
            squares = covariance[at, at] + np.outer(self._coefficients[at], self._coefficients[at])
            spreads[each.block.term] += np.sum(self._gram[at, at] * squares) / self._gram[0, 0]
        levels = []
        for wide in self._wide:
            errors = 1 / (wide.information + 1 / wide.block.caution())
            errors[-1] = 0
            levels.append(np.array([wide.effects, errors], np.float32))
            spreads[wide.block.term] = wide.block.caution()
        return Predictor(
            constant=float(self._coefficients[0]),
            coefficients=self._coefficients[1:].copy(),
            linked=np.flatnonzero(is_linked[1:]),
            root=np.linalg.cholesky(covariance[np.ix_(is_linked, is_linked)]).astype(np.float32),
            variances=np.where(is_linked, 0, variances)[1:],
            levels=levels,
            spreads=np.array(list(spreads.values())),
            probabilities=self._tested_probabilities(variances),
        )
