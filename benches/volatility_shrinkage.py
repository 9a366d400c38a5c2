"""Where the usual parameters of `GARCH(shrink=True)` come from, and how they do elsewhere.

They are the medians of GJR fits to 2,000 days of every other stock, and the days that they are
worth are chosen on the same ten stocks. The other ten and the two indices then judge that choice.

Run: python -m benches.volatility_shrinkage $FARTAIL_DATA [--refit DAYS]
"""

import warnings
from dataclasses import dataclass

import numpy as np

import fartail as ft
from benches.volatility_race import (
    ENTRANTS,
    REFERENCE,
    Entrant,
    Floats,
    make_parser,
    ours,
    race,
    read_losses,
    show,
)
from fartail._rolling.garch import USUAL, Usual
from fartail._rolling.schedule import Schedule
from fartail._rolling.workers import Workers

WORTHS = (0, 250, 500, 1000, 2000, 10**9)


@dataclass(frozen=True, kw_only=True)
class Trial(ft.backtests.GARCH):
    days: float = 0

    @property
    def _usual(self) -> Usual:
        return USUAL._replace(days=self.days)


def shrunk(days: float) -> Entrant:
    return ours(lambda _, refit: {"volatility": Trial(refit=refit, asymmetric=True, days=days)})


def median_parameters(series: dict[str, Floats]) -> Floats:
    """The reactions to a gain and to a loss, and the memory."""
    gjr = ft.backtests.GARCH(asymmetric=True)
    fits = []
    for losses in series.values():
        found = gjr._filter(losses[None], Schedule(2000, False, 500), Workers(None, None), 1)
        assert found.recursions is not None
        fits.append(found.recursions.table()[0, :, 2:])
    return np.asarray(np.median(np.vstack(fits), axis=0))


def main() -> None:
    arguments = make_parser(__doc__).parse_args()
    warnings.simplefilter("ignore")
    series = read_losses(arguments.folder)
    choosing = {name: series.pop(name) for name in list(series)[:20:2]}
    print("Median parameters:", median_parameters(choosing).round(3))
    entrants = {REFERENCE: ENTRANTS[REFERENCE]}
    entrants |= {f"Worth {days:,} days": shrunk(days) for days in WORTHS}
    for title, part in (("The series that choose", choosing), ("The series left out", series)):
        print(f"\n{title}: {', '.join(part)}")
        show(race(entrants, part, arguments.refit))


if __name__ == "__main__":
    main()
