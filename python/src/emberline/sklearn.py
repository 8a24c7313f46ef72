"""Emberline's models as scikit-learn estimators, for `Pipeline`, `cross_val_score` and `GridSearchCV`.

Each takes the settings that it has in a pipeline file, under Spark's names: `GBTClassifier(maxIter=100, maxDepth=6)`.
`X` may be a frame with text and missing values, an array, or a sparse matrix.
"""

from typing import Any, ClassVar, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin, ClusterMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from ._frames import for_training, to_array, to_arrow
from ._jobs import train

_Self = TypeVar("_Self", bound="_Estimator")


class _Estimator(BaseEstimator):
    #: The model's type in a pipeline file. A user's subclass keeps its parent's.
    _type: ClassVar[str]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__module__ == __name__:
            cls._type = cls.__name__

    def __init__(self, **settings: Any) -> None:
        self.set_params(**settings)

    # The engine knows the settings and checks them in `fit`, so they are not listed a second time here.
    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if "_" not in (name[0], name[-1])}

    def set_params(self: _Self, **settings: Any) -> _Self:
        for name, value in settings.items():
            setattr(self, name, value)
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        inputs = tags.input_tags
        inputs.allow_nan = inputs.sparse = inputs.string = inputs.categorical = True
        return tags

    def _fit(self: _Self, X: Any, y: Any, sample_weight: Any) -> _Self:
        table = self._table(X, is_training=True)
        settings = {name: value for name, value in self.get_params().items() if value is not None}
        for setting, name, values in (("labelCol", "label", y), ("weightCol", "weight", sample_weight)):
            if values is None:
                continue
            if len(values) != table.num_rows:
                raise ValueError(f"X has {table.num_rows} rows, but there are {len(values)} {name}s.")
            while name in map(str.lower, table.column_names):
                name += "_"
            table = table.append_column(name, to_array(np.asarray(values), name))
            settings[setting] = name
        self.model_ = train(table, settings.pop("labelCol", None), model=self._type, test=0, progress=False, **settings)
        return self

    def _table(self, X: Any, is_training: bool = False) -> pa.Table:
        """As scikit-learn expects, columns go by their places, once their names have been checked against `fit`'s."""
        is_frame = hasattr(X, "columns")
        if not is_frame and not sparse.issparse(X):
            X = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
            if X.ndim != 2:
                raise ValueError(f"X must have rows and columns, but its shape is {X.shape}. Reshape your data.")
        validate_data(self, X, reset=is_training, skip_check_array=True)
        if is_training:
            self._is_sparse = sparse.issparse(X)
        if self._is_sparse:
            return pa.table({"x": _sparse_vectors(sparse.csr_array(X))})
        names = list(getattr(self, "feature_names_in_", [f"x{at}" for at in range(self.n_features_in_)]))
        if is_frame:
            return (for_training(X, ()) if is_training else to_arrow(X)).rename_columns(names)
        X = X.toarray() if sparse.issparse(X) else np.asarray(X)
        columns = [to_array(values, name) for values, name in zip(X.T, names)]
        # An array has one type for all its columns, so whole numbers in it say nothing of the values to come.
        return pa.table(
            [c.cast(pa.float64(), safe=False) if pa.types.is_integer(c.type) else c for c in columns], names
        )

    def _scores(self, X: Any) -> list[NDArray[Any]]:
        """The prediction, and then a classifier's probabilities."""
        check_is_fitted(self)
        table = self._table(X)
        return [np.array(column) for column in self.model_.predict(table).columns[table.num_columns :]]

    def predict(self, X: Any) -> NDArray[Any]:
        return self._scores(X)[0]

    @property
    def feature_importances_(self) -> NDArray[np.float64]:
        """For trees, each column's share of the gain."""
        check_is_fitted(self)
        names = getattr(self, "feature_names_in_", [f"x{at}" for at in range(self.n_features_in_)])
        shares = self.model_.importances
        if shares is None or not set(shares) <= set(names):
            raise AttributeError("This model has no importance for each column. See model_.importances.")
        return np.array([shares.get(name, 0.0) for name in names])


def _sparse_vectors(matrix: Any) -> pa.Array:
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    starts = pa.array(matrix.indptr, pa.int32())
    sizes = pa.array(np.full(matrix.shape[0], matrix.shape[1], np.int32))
    indices = pa.ListArray.from_arrays(starts, pa.array(matrix.indices, pa.int32()))
    values = pa.ListArray.from_arrays(starts, pa.array(matrix.data.astype(np.float64)))
    return pa.StructArray.from_arrays([sizes, indices, values], ["size", "indices", "values"])


class _Classifier(ClassifierMixin, _Estimator):
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "_Classifier":
        y = column_or_1d(y, warn=True)
        check_classification_targets(y)
        self._fit(X, y, sample_weight)
        self.classes_ = np.unique(y)
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        return self._scores(X)[0].astype(self.classes_.dtype)


class _ProbabilisticClassifier(_Classifier):
    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """A column for each of `classes_`, which are sorted. The engine's own order may differ."""
        probabilities = self._scores(X)[1:]
        classes = np.array(self.model_.classes).astype(self.classes_.dtype)
        if not np.array_equal(np.sort(classes), self.classes_):
            raise ValueError(f"The model's classes are {classes}, not {self.classes_}. Each needs a row with weight.")
        return np.column_stack([probabilities[at] for at in np.argsort(classes)])


class _Regressor(RegressorMixin, _Estimator):
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "_Regressor":
        return self._fit(X, column_or_1d(y, warn=True, dtype=np.float64), sample_weight)


class GBTClassifier(_ProbabilisticClassifier):
    """Boosted trees."""


class RandomForestClassifier(_ProbabilisticClassifier):
    """A forest of trees, each grown on a sample of the rows."""


class DecisionTreeClassifier(_ProbabilisticClassifier):
    """One tree."""


class LogisticRegression(_ProbabilisticClassifier):
    """A linear classifier for two classes or more."""


class NaiveBayes(_ProbabilisticClassifier):
    """A classifier that takes the features to be independent within a class."""


class LinearSVC(_Classifier):
    """A linear support vector machine for two classes."""

    def decision_function(self, X: Any) -> NDArray[np.float64]:
        """The margin in favour of the second of `classes_`."""
        margins = self._scores(X)[1:]
        return margins[int(np.argmax(np.array(self.model_.classes).astype(self.classes_.dtype)))]


class GBTRegressor(_Regressor):
    """Boosted trees."""


class RandomForestRegressor(_Regressor):
    """A forest of trees, each grown on a sample of the rows."""


class DecisionTreeRegressor(_Regressor):
    """One tree."""


class LinearRegression(_Regressor):
    """Least squares, with an optional penalty."""


class GeneralizedLinearRegression(_Regressor):
    """A regression for counts, amounts and proportions."""


class IsotonicRegression(_Regressor):
    """A curve of one column that only rises, or only falls."""


class KMeans(ClusterMixin, _Estimator):
    """Groups rows into `k` clusters."""

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "KMeans":
        self._fit(X, None, sample_weight)
        self.labels_ = self.predict(X)
        return self
