"""`ft.stressed_window`."""

from collections.abc import Hashable, Mapping
from typing import Any, Unpack

import numpy as np

from fartail._api.keywords import KindOption, MissingOptions, takes_options
from fartail._api.options import parse_options
from fartail._base.issues import raise_or_warn
from fartail._base.numbers import real_number
from fartail._base.results import Result, plain
from fartail._measures.distortion.basic import ES
from fartail._measures.measure import Measure
from fartail._portfolio.doubts import price_level_issues
from fartail._rolling.history import read_history
from fartail._rolling.horizons import summed
from fartail._rolling.rolling import HISTORICAL, rolling
from fartail._rolling.schedule import parse_schedule
from fartail._rolling.totals import parse_horizon
from fartail._samples.chronology import day_name

_ES = ES()
_ONE_SERIES = "stressed_window takes one series, with a full window. Pass the book's total."


class StressedWindow(Result):
    """The rows `start` to `stop` − 1 of a history, whose measure, `value`, is the highest.

    >>> import fartail as ft
    >>> ft.stressed_window([1, 2, 9, 8, 1, 3], ft.ES(), 0.5, window=2).value
    9.0
    """

    start: int
    stop: int
    #: The labels of its first and last row, if the data has them.
    first: Hashable
    last: Hashable
    value: float
    #: The number of days in each loss.
    horizon: int = 1
    warnings: tuple[str, ...] = ()

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | self._ends()

    def _ends(self) -> dict[str, Any]:
        """The labels, with dates as ISO text."""
        ends = {"first": self.first, "last": self.last}
        return {name: _written(label) for name, label in ends.items()}

    def _table(self) -> Mapping[str, Any]:
        fields = {"start": self.start, "stop": self.stop, **self._ends(), "value": self.value}
        if self.horizon > 1:
            fields["horizon"] = self.horizon
        return {name: str(each) for name, each in fields.items() if each is not None}


def _written(label: Any) -> Any:
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, "auto"))
    written = plain(label)
    return day_name(written) if isinstance(written, str) else written


class _StressOptions(KindOption, MissingOptions, total=False):
    pass


@takes_options
def stressed_window(
    data: Any,
    measure: Measure = _ES,
    level: float = 0.975,
    *,
    window: int = 250,
    horizon: int = 1,
    **options: Unpack[_StressOptions],
) -> StressedWindow:
    """The first window of one series in which the losses' own `measure` is the highest.

    It is the period of stress of the Basel Committee's (2019) minimum capital requirements for
    market risk, MAR33.5–33.7. Pass `data[start:stop]` to `ft.forecast` for the stressed figure.
    With a `horizon`, the losses are the overlapping sums of so many days within the window.

    >>> import fartail as ft
    >>> found = ft.stressed_window([1, 2, 9, 8, 1, 3], ft.ES(), 0.1, window=2)
    >>> found.start, found.stop
    (2, 4)
    """
    settings = parse_options(options)
    horizon = parse_horizon(horizon)
    history = read_history(data, 0, settings)
    if len(history.losses) != 1:
        raise ValueError(_ONE_SERIES)
    window = parse_schedule(window, False, 1, history.losses.shape[1]).window
    if horizon >= window:
        raise ValueError(
            f"horizon={horizon} leaves under two sums in a window of {window} days. Use a longer "
            "window or a shorter horizon."
        )
    values = rolling(
        summed(history.losses[0], horizon),
        measure,
        real_number("level", level),
        window=window - horizon + 1,
        method=HISTORICAL,
        nan_policy=options["nan_policy"],
        on_warning="ignore",
        # With days left out, a window may hold no sum, and is then passed over.
        errors="nan" if settings.nan_policy == "omit" and horizon > 1 else "raise",
    ).value
    if np.isnan(values).all():
        raise ValueError(_ONE_SERIES)
    labels, _, first_row = history.layout
    # A window of returns takes one price more.
    stop = int(np.nanargmax(values)) + horizon + first_row
    start = stop - window - first_row
    issues = [*history.issues, *price_level_issues(history, settings.kind)]
    return StressedWindow(
        start=start,
        stop=stop,
        first=None if labels.times is None else labels.times[start],
        last=None if labels.times is None else labels.times[stop - 1],
        value=float(np.nanmax(values)),
        horizon=horizon,
        warnings=raise_or_warn(issues, "raise", labels, settings.on_warning),
    )
