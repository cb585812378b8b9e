"""harnn.Classifier among scikit-learn's tools."""

import pickle

import numpy as np
import pytest
from conftest import harnn
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import check_array
from sklearn.utils.estimator_checks import parametrize_with_checks


class OnTables(harnn.Classifier):
    """The checks pass only tables, so each row becomes a window of constant channels."""

    @staticmethod
    def windows(X):
        table = check_array(X, ensure_all_finite=False)
        return np.repeat(table[:, None, :], 16, axis=1)

    def fit(self, X, y):
        return super().fit(self.windows(X), y)

    def predict(self, X):
        return super().predict(self.windows(X))

    def predict_proba(self, X):
        return super().predict_proba(self.windows(X))

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags


# docs/python.md lists these too.
ONLY_FOR_TABLES = {
    "check_n_features_in": "the second axis is time, and not features",
    "check_n_features_in_after_fitting": "the second axis is time, and not features",
}


@pytest.mark.filterwarnings("ignore:.*unlike the training data")
@parametrize_with_checks(
    [OnTables("tiny", epochs=20, threads=1)], expected_failed_checks=lambda _: ONLY_FOR_TABLES
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_it_clones_and_pickles(fitted, data):
    assert clone(fitted).get_params() == fitted.get_params()
    assert not hasattr(clone(fitted), "classes_")
    again = pickle.loads(pickle.dumps(fitted))
    np.testing.assert_array_equal(*(m.predict_proba(data.windows) for m in (again, fitted)))


def test_workers_give_the_scores_of_one_process(data):
    model = make_pipeline(FunctionTransformer(np.negative), harnn.Classifier("tiny", 20, threads=1))
    alone, shared = (
        cross_val_score(
            model, data.windows, data.labels, groups=data.subjects, cv=GroupKFold(2), n_jobs=jobs
        )
        for jobs in (1, 2)
    )
    assert list(alone) == list(shared)
    assert alone.min() > 0.6


def test_a_grid_search_finds_the_setting_that_learns(data):
    grid = {"options": [{"learning_rate": 1e-9}, {"learning_rate": 0.01}]}
    search = GridSearchCV(harnn.Classifier("tiny", 10), grid, cv=GroupKFold(2))
    search.fit(data.windows, data.labels, groups=data.subjects)
    assert search.best_params_ == {"options": {"learning_rate": 0.01}}
