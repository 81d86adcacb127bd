"""CoalitionFormation: form_coalitions as a scikit-learn estimator."""

from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._arguments import RandomState
from .._errors import CoalgraphError
from .._progress import Progress
from ..contracts.policy import GridPolicy, accepted_kw, check_length, contracts_kw
from ..contracts.window import Window
from ..meters.frames import check_frame, select_members
from .form import form_coalitions
from .problem import summed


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
    """

    def __init__(
        self,
        n_coalitions: int | Literal["auto"] = 10,
        *,
        policy: GridPolicy | None = None,
        method: str = "search",
        alpha: float | Literal["auto"] = "auto",
        clique_size: int = 3,
        min_size: int | None = None,
        max_size: int | None = None,
        window: Window = None,
        prefer_valid: bool = False,
        remove_cycles: bool = False,
        effort: int | None = None,
        n_restarts: int = 4,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        progress: Progress = "auto",
    ) -> None:
        self.n_coalitions = n_coalitions
        self.policy = policy
        self.method = method
        self.alpha = alpha
        self.clique_size = clique_size
        self.min_size = min_size
        self.max_size = max_size
        self.window = window
        self.prefer_valid = prefer_valid
        self.remove_cycles = remove_cycles
        self.effort = effort
        self.n_restarts = n_restarts
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: pd.DataFrame | ArrayLike, y: object = None) -> Self:
        """Form coalitions on ``X``: surplus in kW, a row per interval and a column per member."""
        frame = X if isinstance(X, pd.DataFrame) else pd.DataFrame(_matrix(X))
        self.structure_ = form_coalitions(frame, **self.get_params(deep=False))
        self.labels_ = self.structure_.labels.to_numpy(copy=True)
        self.n_features_in_ = frame.shape[1]
        self._n_features_out = len(self.structure_.coalitions)
        self.__dict__.pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in frame.columns):
            self.feature_names_in_ = frame.columns.to_numpy(dtype=object, copy=True)
        return self

    def transform(self, X: pd.DataFrame | ArrayLike) -> np.ndarray:
        """Return each coalition's summed surplus in kW for every row of ``X``; NaN stays NaN."""
        frame = select_members(self._by_name(X), self.structure_._assigned, "X")
        # Without its stamps, the frame keeps its order of rows.
        frame = check_frame(frame.reset_index(drop=True), "X", allow_missing=True)
        return summed(frame.to_numpy().T, self.structure_._positions).T

    def score(self, X: pd.DataFrame | ArrayLike, y: object = None) -> float:
        """Return the sum of the valid contracts, in kW, that the coalitions could hold on ``X``.

        It is free of alpha, so any settings can be compared, as long as they share a policy and
        a window.
        """
        frame = self._by_name(X)
        policy = self.structure_.policy
        series = self.structure_._delivered_kw(frame, None).to_numpy().T
        check_length(series.shape[1], policy, "X")
        return float(accepted_kw(contracts_kw(series, policy.risk, policy.measure), policy).sum())

    def _by_name(self, X: pd.DataFrame | ArrayLike) -> pd.DataFrame:
        check_is_fitted(self)
        if isinstance(X, pd.DataFrame):
            return X
        values = _matrix(X)
        if values.shape[1] != self.n_features_in_:
            raise CoalgraphError(
                f"X has {values.shape[1]} columns, but {self.n_features_in_} members were fitted. "
                "Give the same columns, or a DataFrame that names them."
            )
        return pd.DataFrame(values, columns=self.structure_.labels.index)


def _matrix(X: ArrayLike) -> np.ndarray:
    values = np.asarray(X)
    if values.ndim != 2:
        raise CoalgraphError(
            f"X must have a row per interval and a column per member; its shape is {values.shape}."
        )
    return values
