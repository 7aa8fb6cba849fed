import inspect
import pickle

import pytest

from lridge import LRidgeError, firth, lridge
from lridge.sklearn import LRidgeClassifier
from lridge.support import arguments

GUESSES = {
    "lambda_": "lambdas=",
    "alpha": "lambdas=",
    "C": "lambda is 1 / C",
    "family": "link=",
    "random_state": "seed=",
    "nfolds": "cv=",
    "offset": r"offset\(z\)",
    "criterium": "Did you mean 'criterion'",
}


@pytest.mark.parametrize(("guess", "advice"), GUESSES.items())
def test_a_guessed_keyword_names_the_right_one(guess, advice, frogs):
    with pytest.raises(TypeError, match=rf"lridge\(\) has no argument '{guess}'.*{advice}"):
        lridge("present ~ rain", frogs, **{guess: 1})
    with pytest.raises(TypeError, match=rf"LRidgeClassifier\(\) has no argument.*{advice}"):
        LRidgeClassifier(**{guess: 1})
    with pytest.raises(ValueError, match=advice):
        LRidgeClassifier().set_params(**{guess: 1})


@pytest.mark.parametrize(("guess", "advice"), [("lambdas", "use lridge"), ("C", "use lridge"), ("family", "link=")])
def test_firths_fit_points_to_the_ridge_for_a_penalty(guess, advice, frogs):
    with pytest.raises(TypeError, match=advice):
        firth("present ~ rain", frogs, **{guess: 1})


def test_the_check_of_keywords_leaves_the_function_as_it_was():
    assert inspect.signature(lridge).parameters["link"].annotation is str
    assert pickle.loads(pickle.dumps(lridge)) is lridge


def test_a_count_has_a_stated_limit():
    assert arguments.whole_number("repeats", 1000.0, 1, most=1000) == 1000
    with pytest.raises(LRidgeError, match="repeats may be at most 1,000"):
        arguments.whole_number("repeats", 10**400, 1, most=1000)
