"""The laws of samples: the fitted one, and their own."""

from fartail._laws.banded import BandedLaw
from fartail._laws.empirical import DiscardedLaw, DiscreteLaw, EmpiricalLaw, SampleLaw
from fartail._laws.spliced import SplicedLaw
from fartail._models.fit import Fit
from fartail._samples.bands import Band
from fartail._samples.sample import Sample


def fitted_law(fit: Fit) -> SplicedLaw:
    model = fit.model
    body: EmpiricalLaw
    if fit.is_complete:
        body = SampleLaw(fit.source, model.n)
    elif fit.bands:
        body = BandedLaw([Band(rows, fitted_law(part).body) for rows, part in fit.bands])
    elif fit.survival is None:
        body = DiscardedLaw(fit.source)
    else:
        body = DiscreteLaw(fit.survival.values, fit.survival.survival, fit.source.shape)
    return SplicedLaw(body, model.curve, model.threshold_probability, model.threshold)


def empirical_law(sample: Sample) -> EmpiricalLaw:
    """The law that gives each loss its weight."""
    if sample.is_plain:
        return SampleLaw(sample.source, sample.source.counts().n)
    return DiscreteLaw(sample.records.values, sample.records.survival, sample.source.shape)
