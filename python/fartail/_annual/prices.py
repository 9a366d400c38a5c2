"""The figures of a price: functionals of the law of what a treaty pays in a year."""

import numpy as np

from fartail._annual.layers import Layer
from fartail._base.numbers import Values, as_values
from fartail._laws.compound import CompoundLaw
from fartail._laws.law import Law
from fartail._laws.layered import LayeredLaw

#: Rounding must not decide whether a whole number of full losses reaches an aggregate term.
_MARGIN = 1e-9


def subject_law(layer: Layer, gross: CompoundLaw) -> CompoundLaw:
    """The year's sum of the layer's parts of the claims, before its aggregate terms."""
    return CompoundLaw(LayeredLaw(gross.claim, [(layer.retention, layer.width)]), gross.frequency)


def paid_law(layer: Layer, subject: Law) -> Law:
    if not layer._has_aggregate_terms:
        return subject
    return LayeredLaw(subject, [(layer.aggregate_deductible, layer.cover)])


def expected_payment(layer: Layer, subject: Law) -> Values:
    # A cover that is sure to be used up may come out a rounding error above itself.
    return np.minimum(paid_law(layer, subject).mean(), layer.cover)


def figures(layer: Layer, subject: CompoundLaw) -> dict[str, float]:
    """Those of a `Price` that have no interval."""
    paid = paid_law(layer, subject)
    reinstated = 0.0
    for used, share in enumerate(layer.reinstatements or ()):
        # The last limit is not reinstated.
        width = np.clip(layer.cover - (used + 1) * layer.width, 0, layer.width)
        reinstated += share * float(paid.limited_moment(1, used * layer.width, width, layer.width))
    premium = float(expected_payment(layer, subject)) / (1 + reinstated)
    exhaustion = 0.0
    if layer.cover < np.inf:
        top = layer.aggregate_deductible + layer.cover
        exhaustion = float(subject.sf(as_values(top * (1 - _MARGIN))))
    attachment = subject.sf(as_values(layer.aggregate_deductible * (1 + _MARGIN)))
    return {
        "standard_deviation": float(paid.std()),
        "premium": premium,
        "rate_on_line": premium / layer.width if layer.width < np.inf else 0.0,
        "attachment_probability": float(attachment),
        "exhaustion_probability": exhaustion,
    }
