"""CoalitionFormation: form_coalitions as a scikit-learn estimator."""

import inspect
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._errors import CoalgraphError
from ..contracts.policy import accepted_kw, check_length
from ..meters.fleet import open_fleet
from ..meters.frames import check_frame, select_members
from .form import form_coalitions
from .problem import summed


def _signature() -> inspect.Signature:
    """The options of form_coalitions. scikit-learn reads an estimator's from its signature."""
    data, count, *options = inspect.signature(form_coalitions).parameters.values()
    return inspect.Signature(
        [
            inspect.Parameter("self", data.kind),
            count.replace(default=10),
            *(option.replace(kind=option.KEYWORD_ONLY) for option in options),
        ]
    )


_SIGNATURE = _signature()


class CoalitionFormation(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Group the columns of a surplus frame into coalitions, as ``FeatureAgglomeration`` would.

    It takes the parameters of `form_coalitions`. Rows are intervals, so cross-validate with
    ``TimeSeriesSplit``.

    Attributes
    ----------
    structure_ : CoalitionStructure
        The fitted coalitions and their contracts.
    labels_ : numpy.ndarray of int
        Each column's coalition, or -1 if it has none.
    n_features_in_ : int
        The number of members.
    feature_names_in_ : numpy.ndarray
        The members' names, if all are strings.

    Examples
    --------
    >>> surplus_kw = pd.DataFrame({"a": [9, 1] * 10, "b": [1, 7] * 10, "c": -5})
    >>> model = cg.CoalitionFormation(1, min_size=2).fit(surplus_kw)
    >>> model.labels_.tolist(), model.score(surplus_kw + 1)
    ([0, 0, -1], 10.0)
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        given = _SIGNATURE.bind(self, *arguments, **options)
        given.apply_defaults()
        for name, value in list(given.arguments.items())[1:]:
            setattr(self, name, value)

    __init__.__signature__ = _SIGNATURE  # type: ignore[attr-defined]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True  # In transform, and outside the window.
        return tags

    def fit(self, X: pd.DataFrame | ArrayLike, y: object = None) -> Self:
        """Form coalitions on ``X``: surplus in kW, a row per interval and a column per member.

        Examples
        --------
        >>> surplus_kw = pd.DataFrame({"a": [9, 1] * 5, "b": [1, 7] * 5, "c": -5})
        >>> model = cg.CoalitionFormation(1, min_size=2).fit(surplus_kw)
        >>> model.labels_.tolist()
        [0, 0, -1]
        """
        frame = X if isinstance(X, pd.DataFrame) else pd.DataFrame(_matrix(X))
        self.structure_ = form_coalitions(frame, **self.get_params(deep=False))
        self.labels_ = self.structure_.labels.to_numpy(copy=True)
        self.n_features_in_, self._by_position = frame.shape[1], frame is not X
        self._n_features_out = len(self.structure_.coalitions)
        self.__dict__.pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in frame.columns):
            self.feature_names_in_ = frame.columns.to_numpy(dtype=object, copy=True)
        return self

    def transform(self, X: pd.DataFrame | ArrayLike) -> np.ndarray:
        """Return each coalition's summed surplus in kW for every row of ``X``; NaN stays NaN.

        Examples
        --------
        >>> surplus_kw = pd.DataFrame({"a": [9, 1] * 5, "b": [1, 7] * 5, "c": -5})
        >>> model = cg.CoalitionFormation(1, min_size=2).fit(surplus_kw)
        >>> model.transform(surplus_kw[:2]).tolist()
        [[10.0], [8.0]]
        """
        frame = self._by_name(X)
        if not self.structure_.coalitions:
            return np.empty((len(frame), 0))
        frame = select_members(frame, self.structure_._assigned, "X")
        # Without its stamps, the frame keeps its order of rows.
        frame = check_frame(frame.reset_index(drop=True), "X", allow_missing=True)
        return summed(frame.to_numpy().T, self.structure_._positions).T

    def score(self, X: pd.DataFrame | ArrayLike, y: object = None) -> float:
        """Return the sum of the valid contracts, in kW, that the coalitions could hold on ``X``.

        It is free of alpha, so any settings can be compared, as long as they share a policy and
        a window.

        Examples
        --------
        >>> surplus_kw = pd.DataFrame({"a": [9, 1] * 5, "b": [1, 7] * 5, "c": -5})
        >>> model = cg.CoalitionFormation(1, min_size=2).fit(surplus_kw)
        >>> model.score(surplus_kw + 1)
        10.0
        """
        frame, structure = self._by_name(X), self.structure_
        if not structure.coalitions:
            return 0.0
        sums, terms = structure._against(open_fleet(frame), None)
        check_length(terms.fewest_intervals(len(sums)), structure.policy, "X")
        return float(accepted_kw(terms.contracts_kw(sums.to_numpy().T), terms.overall).sum())

    def _by_name(self, X: pd.DataFrame | ArrayLike) -> pd.DataFrame:
        check_is_fitted(self)
        stamps = X.index if isinstance(X, pd.DataFrame) else None
        if stamps is not None and not self._by_position:
            return X
        values = _matrix(X)
        if values.shape[1] != self.n_features_in_:
            raise CoalgraphError(
                f"X has {values.shape[1]} columns, but {self.n_features_in_} members were fitted. "
                "Give the same columns, or a DataFrame that names them."
            )
        return pd.DataFrame(values, stamps, self.structure_.labels.index)


def _matrix(X: ArrayLike) -> np.ndarray:
    values = np.asarray(X)
    if values.ndim != 2:
        raise CoalgraphError(
            f"X must have a row per interval and a column per member; its shape is {values.shape}."
        )
    return values
