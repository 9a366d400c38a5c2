"""Losses, with whatever is said of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fartail._base.numbers import Values, any_of
from fartail._samples.arrays import ArraySource
from fartail._samples.bands import Band
from fartail._samples.records import Marks, Records
from fartail._samples.source import Source

_UNMARKED = Marks()


@dataclass
class Sample:
    """The rows of a `source`, with optional weights, censoring flags and reporting thresholds."""

    source: Source
    #: The same rows as a matrix padded with NaN, if there are marks or a maximum.
    losses: Values | None = None
    #: Each is None, or broadcasts against `losses`.
    marks: Marks = _UNMARKED
    #: For groups of very uneven size, the samples that hold the matrices in its place.
    bands: Sequence[Band["Sample"]] = ()

    @classmethod
    def of_rows(
        cls, losses: Values, shape: tuple[int, ...], threads: int, marks: Marks = _UNMARKED
    ) -> "Sample":
        return cls(ArraySource(losses, shape, False, threads), losses, marks)

    @property
    def is_plain(self) -> bool:
        """Whether the marks of each row are all alike, so that they say nothing."""
        if self.losses is None:
            return not self.bands or all(band.part.is_plain for band in self.bands)
        censored, weights, entries = self.marks
        is_censored = censored is not None and any_of((censored == 1) & ~np.isnan(self.losses))
        return not (is_censored or self._varies(weights) or self._varies(entries))

    @cached_property
    def records(self) -> Records:
        assert self.losses is not None
        return Records.of(self.losses, self.marks, self.source.threads)

    def censored_at(self, maximum: float) -> "Sample":
        """A loss that reached the maximum would have been larger without it."""
        if self.bands:
            bands = [Band(rows, part.censored_at(maximum)) for rows, part in self.bands]
            return Sample(self.source, bands=bands)
        assert self.losses is not None
        flags = 0.0 if self.marks.censored is None else self.marks.censored
        marks = self.marks._replace(censored=np.maximum(flags, self.losses >= maximum))
        return Sample(self.source, self.losses, marks)

    def reporting_range(self) -> tuple[Values, ...] | None:
        """The lowest and the highest reporting threshold of each row, if there are any."""
        if self.marks.reported_above is None:
            return None
        ends = self._range(self.marks.reported_above)
        return tuple(each.reshape(self.source.shape)[()] for each in ends)

    def _varies(self, mark: Values | None) -> bool:
        return mark is not None and any_of(np.less(*self._range(mark)))

    def _range(self, mark: Values) -> tuple[Values, Values]:
        is_present = np.asarray(self.losses == self.losses)
        seen = np.where(is_present, mark, np.nan) if not is_present.all() else mark
        seen = np.broadcast_to(seen, is_present.shape)
        return np.fmin.reduce(seen, axis=1), np.fmax.reduce(seen, axis=1)
