import numpy as np
import pytest
from numpy.testing import assert_allclose

from lridge.engine.links import LINKS
from tests.support import DISTRIBUTIONS

pytestmark = pytest.mark.parametrize("link", LINKS.values(), ids=list(LINKS))


def test_probabilities_match_scipy_far_into_both_tails(link):
    eta, law = np.array([-200.0, -35, -8, -1, 0, 0.5, 3, 6]), DISTRIBUTIONS[link.name]
    assert_allclose(link.log_likelihood(eta, 1.0), law.logcdf(eta), rtol=1e-12, atol=1e-15)
    assert_allclose(link.log_likelihood(eta, -1.0), law.logsf(eta), rtol=1e-12, atol=1e-15)
    assert_allclose(link.density(eta), law.pdf(eta), rtol=1e-11)
    assert_allclose(link.predictor(link.probability(eta[2:-1])), eta[2:-1], atol=1e-9)


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_derivatives_match_differences(link, sign):
    eta, h = np.array([-80, -31, -29, -5, -0.3, 0, 1.2, 4, 29, 31, 80]), 1e-5
    score, curvature = link.derivatives(eta, sign)
    assert_allclose(
        score, (link.log_likelihood(eta + h, sign) - link.log_likelihood(eta - h, sign)) / (2 * h), rtol=1e-6, atol=1e-8
    )
    assert_allclose(
        curvature,
        (link.derivatives(eta - h, sign)[0] - link.derivatives(eta + h, sign)[0]) / (2 * h),
        rtol=1e-6,
        atol=1e-7,
    )


def test_everything_is_finite_at_absurd_predictors(link):
    eta = np.array([-1e12, -1e4, -750, 750, 1e4, 1e12])
    for sign in (1.0, -1.0):
        score, curvature = link.derivatives(eta, sign)
        assert np.isfinite([link.log_likelihood(eta, sign), score, curvature, link.fisher_weight(eta)]).all()
        assert (curvature >= 0).all()
