"""The law that all rows share: the default's fit to the residuals, as a table."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from fartail._api.answers import uncertainty_of
from fartail._api.fitting import fit_sample
from fartail._api.options import parse_options
from fartail._base.issues import raise_or_warn
from fartail._base.labels import Labels
from fartail._base.numbers import Values, as_values
from fartail._measures.distortion.basic import VaR
from fartail._models.piecewise import PiecewiseCurve
from fartail._regression.observations import Observations

#: The excess hazards between which its tail is one generalised Pareto piece.
HAZARDS = np.r_[0, 0.25, np.arange(0.5, 4, 0.5), 4:10, 10:20:2, 20:41:5]
#: The body is this many atoms of equal probability.
_ATOMS = 128
#: The default reads no more losses than this.
_MOST_TOP = 4096


@dataclass
class Residual:
    """Each table has three rows: the estimate, and its lower and upper limits at `z`."""

    #: The probability of exceeding the threshold.
    share: float
    #: The excess over the threshold at the `HAZARDS`, in units of the scale.
    excesses: Values
    gammas: Values
    #: The losses below the threshold in descending order, in units of the threshold.
    body: Values
    z: float
    #: The residuals in the default's fit of the tail, and the number of plain ones they are worth.
    k: int
    effective_k: float

    def fields(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @classmethod
    def of(cls, saved: dict[str, Any]) -> "Residual":
        tables = {name: np.array(saved[name], float) for name in ("excesses", "gammas", "body")}
        given: dict[str, Any] = {**saved, **tables}
        return cls(**given)

    @cached_property
    def curves(self) -> list[PiecewiseCurve]:
        return [
            PiecewiseCurve.through(HAZARDS, excesses, gamma)
            for excesses, gamma in zip(self.excesses, self.gammas, strict=True)
        ]

    @cached_property
    def reached(self) -> Values:
        """The probability of reaching each atom of the body."""
        count = self.body.shape[1]
        return as_values(self.share + (1 - self.share) * np.arange(1, count + 1) / count)


def fit_residual(residuals: Observations, share: float, scale: float, threads: int) -> Residual:
    """Positive `residuals` are excesses. Another is (loss/threshold − 1)/`scale`."""
    is_over = residuals.values > 0
    k = min(int(is_over.sum()), _MOST_TOP)
    options = parse_options(k=k, threads=threads)
    fit = fit_sample(residuals.sample(threads), options, check=False)
    raise_or_warn([each for each in fit.issues if each.is_failure], "raise", Labels())
    uncertainty = uncertainty_of(fit, options)
    in_body = share + (1 - share) * (np.arange(_ATOMS) + 0.5) / _ATOMS
    found = uncertainty.of_measure(VaR(), np.r_[share * np.exp(-HAZARDS), in_body])
    excesses, body = np.split(np.array(found[:3]), [len(HAZARDS)], axis=1)
    # The tail starts at the threshold, so that the two parts meet.
    excesses[:, 0] -= excesses[0, 0]
    excesses = np.maximum.accumulate(excesses, axis=1)
    body = 1 + scale * np.minimum(body, excesses[:, :1])
    effective = fit.model.effective
    return Residual(
        share=share,
        excesses=excesses,
        gammas=np.array([fit.model.gamma, *uncertainty.of_gamma()]),
        # Rounding must not turn a loss of 0 into a small one.
        body=np.where(abs(body) < 1e-12, 0, body),
        z=options.z,
        k=int(fit.model.k),
        effective_k=float(fit.model.k if effective is None else effective.events),
    )
