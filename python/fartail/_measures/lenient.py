"""The value of a measure for a law whose body may not have been kept."""

from fartail._base.issues import PendingIssue
from fartail._base.numbers import Values, any_of
from fartail._laws.spliced import SplicedLaw
from fartail._measures.measure import Measure
from fartail._samples.source import BeyondTheTailError


class Lenient:
    """A measure as a functional. Beyond the threshold it makes do without the body, and says so."""

    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self._lacks_body = False
        self.issues = [
            PendingIssue("unsure-distortion", None, message) for message in measure._caveats
        ]

    def __call__(self, law: SplicedLaw, tail_probability: Values) -> Values:
        measure = self._measure
        if not self._lacks_body:
            try:
                return measure._of_law(law, tail_probability)
            except BeyondTheTailError as error:
                if any_of(law.is_inside(tail_probability)) or not measure._defines("factor"):
                    raise
                message = f"{measure} is approximated, by VaR at the matching level. {error}"
                self.issues.append(PendingIssue("body-not-kept", None, message))
                self._lacks_body = True
        return measure._by_factor(law, tail_probability)
