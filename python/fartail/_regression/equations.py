"""The fitted model as numbers, and the parameters that it gives to new rows."""

from dataclasses import dataclass

import numpy as np

from fartail._base.numbers import Values
from fartail._regression.excesses import scale_and_shape
from fartail._regression.factors import Factor
from fartail._regression.law import Bend, Parameters, RowLaw
from fartail._regression.predictor import NewRows, Predictor
from fartail._regression.residual import Residual
from fartail._regression.terms import Places, Term

#: The effects' variances are multiplied by this, since their shrinkage is estimated too and no
#: table is quite additive. benches/regression.py measures the coverage that results.
INFLATION = 1.75
#: The rows whose basis functions are held at once.
_BATCH = 2048


def origin_of(floor: float) -> float:
    """The location of amounts. Effects multiply the excess over it, so none falls below it."""
    return max(floor, 0.0)


@dataclass
class Equations:
    terms: list[Term]
    #: The median in units of `unit`; None for amounts, whose effects all multiply.
    location: Predictor | None
    unit: float
    #: The logarithm of the threshold's distance from the location.
    threshold: Predictor
    #: log(scale × (1 + shape)), where the scale is in units of that distance.
    scale: Predictor
    shape: Predictor
    mean_shape: float
    residual: Residual
    #: No loss is smaller.
    floor: float
    bend: Bend | None = None

    @property
    def factors(self) -> list[Factor]:
        return list(dict.fromkeys(each for term in self.terms for each in term.factors))

    @property
    def predictors(self) -> dict[str, Predictor]:
        tail = {"threshold": self.threshold, "scale": self.scale, "shape": self.shape}
        return tail if self.location is None else {"location": self.location, **tail}

    def probabilities(self) -> Values:
        """That each term has an effect, in the predictor where this is likeliest."""
        return np.asarray(np.max([each.probabilities for each in self.predictors.values()], axis=0))

    def law(self, places: Places, count: int) -> RowLaw:
        """That of so many rows. A factor that has no `places` is at its average."""
        table = np.empty((len(Parameters._fields), count))
        for start in range(0, count, _BATCH):
            rows = slice(start, min(start + _BATCH, count))
            batch = {factor: placed.take(rows) for factor, placed in places.items()}
            table[:, rows] = self.parameters(NewRows.of(self.terms, batch, rows.stop - start))
        return RowLaw(self.residual, Parameters(*table), self.floor, self.bend)

    def parameters(self, rows: NewRows) -> Parameters:
        zeros = np.zeros(len(rows.matrix))
        location, of_location = zeros + origin_of(self.floor), zeros
        if self.location:
            median, of_location = self.location.at(rows)
            location = self.unit * median
        threshold, of_threshold = self.threshold.at(rows)
        first, of_scale = self.scale.at(rows)
        second, of_shape = self.shape.at(rows)
        scale, shape = scale_and_shape(first, second)
        return Parameters(
            location=location,
            threshold=self.unit * np.exp(threshold),
            scale=scale,
            tilt=shape - self.mean_shape,
            stretch=1 + shape,
            location_error=self.unit * np.sqrt(INFLATION * of_location),
            threshold_error=np.sqrt(INFLATION * of_threshold),
            scale_error=np.sqrt(INFLATION * of_scale),
            shape_error=np.sqrt(INFLATION * of_shape),
        )
