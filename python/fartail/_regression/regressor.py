"""A tail regression as an estimator of scikit-learn."""

from collections.abc import Hashable, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from fartail._api.keywords import OnWarning
from fartail._base.extras import require
from fartail._base.levels import parse_levels
from fartail._base.numbers import Values, real_number
from fartail._measures.distortion.basic import VaR
from fartail._measures.measure import Measure, check_measure
from fartail._regression.fitting import regress
from fartail._regression.rows import RowTails
from fartail._samples.column import library_of

# Without scikit-learn the name must still exist, for `from fartail import *`.
if TYPE_CHECKING or find_spec("sklearn"):
    from sklearn.base import BaseEstimator, RegressorMixin
else:
    BaseEstimator = type("BaseEstimator", (), {})
    RegressorMixin = type("RegressorMixin", (), {})


class TailRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """`ft.regress` for scikit-learn: it predicts a `measure`, by default VaR, at a `level`.

    `linear`, `interactions` and `on_warning` are those of `ft.regress`. After `fit`, `model_` is
    the regression, with its intervals and effects. It needs 100 rows.

    >>> import numpy as np, fartail as ft
    >>> size, noise = np.random.default_rng(0).random((2, 3000))
    >>> regressor = ft.TailRegressor(level=0.99).fit(size[:, None], np.exp(size) * noise**-0.3)
    >>> np.allclose(regressor.predict([[0.1], [0.9]]), [4.4, 9.8], rtol=0.1)  # the true values
    True
    """

    def __init__(
        self,
        measure: Measure | None = None,
        level: float = 0.99,
        *,
        linear: Sequence[Hashable] = (),
        interactions: Sequence[tuple[Hashable, Hashable]] = (),
        on_warning: OnWarning = "warn",
    ) -> None:
        require("sklearn", "sklearn", "ft.TailRegressor")
        self.measure = measure
        self.level = level
        self.linear = linear
        self.interactions = interactions
        self.on_warning = on_warning

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.string = True
        # It predicts a high quantile, which is far from the mean that the checks look for.
        tags.regressor_tags.poor_score = True
        return tags

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        censored: Any = None,
        reported_above: Any = None,
    ) -> Self:
        """Rows go by position, as in all of scikit-learn."""
        from sklearn.utils.validation import column_or_1d

        self._measure()
        parse_levels(real_number("level", self.level))
        if y is None:
            raise ValueError("TailRegressor requires y to be passed, but the target y is None.")
        if sample_weight is not None and not np.asarray(sample_weight).any():
            raise ValueError("Every sample weight is zero. Give some rows a positive one.")
        marks = {"weights": sample_weight, "censored": censored, "reported_above": reported_above}
        options: Any = {
            name: each if each is None or np.isscalar(each) else np.asarray(each)
            for name, each in marks.items()
        }
        self.model_ = regress(
            column_or_1d(y, dtype=np.float64, warn=True),
            given=self._checked(X, reset=True),
            linear=self.linear,
            interactions=self.interactions,
            on_warning=self.on_warning,
            **options,
        )
        return self

    def predict(self, X: Any) -> Values:
        """The measure of each row."""
        return np.array(self._rows(X).estimate(self._measure(), self.level).value)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The share of a constant's pinball loss that the rows' VaR at `level` saves.

        1 is perfect, and 0 is no better than the quantile of `y`. It scores VaR whatever the
        measure, since ES and most others have no score of their own.
        """
        from sklearn.metrics import d2_pinball_score

        var = self._rows(X).estimate(VaR(), self.level).value
        return float(d2_pinball_score(y, var, sample_weight=sample_weight, alpha=self.level))

    def _measure(self) -> Measure:
        return VaR() if self.measure is None else check_measure(self.measure)

    def _rows(self, X: Any) -> RowTails:
        from sklearn.utils.validation import check_is_fitted

        check_is_fitted(self)
        return self.model_.at(self._checked(X, reset=False))

    def _checked(self, X: Any, reset: bool) -> Any:
        """A frame keeps the kinds of its columns."""
        from sklearn.utils.validation import validate_data

        if library_of(X) in ("pandas", "polars", "pyarrow") and hasattr(X, "columns"):
            checked = validate_data(self, X, reset=reset, skip_check_array=True)
            return checked if reset or hasattr(self, "feature_names_in_") else np.asarray(checked)
        return validate_data(
            self,
            X,
            reset=reset,
            dtype=None,
            ensure_all_finite="allow-nan",
            ensure_min_samples=2 if reset else 1,
        )
