"""Wald's test that some coefficients are all 0, and its forms for a penalised curve and for shrunk levels."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lridge.engine.arrays import Matrix, dense, gram, squared_lengths
from lridge.engine.covariance import Covariance
from lridge.model.estimate import Estimate
from lridge.support.types import Array


class ChiSquare(NamedTuple):
    """A statistic whose mean is `df` if the coefficients are 0, and whose variance is then ``2 df scale``.

    It is referred to `scale` times a chi-square on ``df / scale`` degrees of freedom (Satterthwaite's approximation).
    """

    statistic: float
    df: float
    scale: float = 1.0


def selecting(columns: Array, width: int) -> Matrix:
    """The contrasts that pick out these coefficients."""
    return sparse.csr_array((np.ones(len(columns)), columns, np.arange(len(columns) + 1)), (len(columns), width))


def wald_test(estimate: Estimate, contrasts: Matrix) -> ChiSquare:
    """The statistic is NaN if the covariance of the contrasts is singular."""
    pulled, df = estimate.pull(contrasts), contrasts.shape[0]
    covariance = estimate.covariance.between(pulled, pulled)
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    if not errors.all():
        return ChiSquare(np.nan, df)
    sizes, vectors = np.linalg.eigh(covariance / errors / errors[:, None])
    if sizes[0] <= 1e-14 * sizes[-1]:
        return ChiSquare(np.nan, df)
    whitening = (vectors / np.sqrt(sizes)).T / errors
    if sizes[0] < 1e-6 * sizes[-1]:  # nearly independent contrasts win back the digits that collinearity costs
        return wald_test(estimate, sparse.csr_array(whitening) @ contrasts)
    return ChiSquare(float(np.sum((whitening @ (contrasts @ estimate.coef)) ** 2)), df)


def curve_test(estimate: Estimate, inverse_hessian: Covariance, design: Matrix, columns: Array) -> ChiSquare:
    """The test that a smooth is flat, from the r principal components of its fitted values that vary most.

    The rank r is ``tr(2F - F^2)``, a little above the edf ``tr(F)``, and at least 1 (Wood 2013, Biometrika 100,
    221-228). Its fractional part is the weight of the last component.
    """
    individuals, values = estimate.design.outcome.individuals, dense(design[:, columns])
    sizes, vectors = np.linalg.eigh(gram(values - np.average(values, 0, individuals), individuals))
    to_fitted = (vectors * np.sqrt(np.maximum(sizes, 0))).T
    pulled = estimate.pull(selecting(columns, len(estimate.coef)))
    variances, components = np.linalg.eigh(to_fitted @ estimate.covariance.between(pulled, pulled) @ to_fitted.T)

    # F = I - H^-1 P, so that tr(2F - F^2) is the number of columns less tr((H^-1 P)^2).
    inverse = inverse_hessian.between(pulled, pulled)
    shrinkage = inverse * (1 - estimate.column_edf[columns]) / np.diag(inverse)
    rank = max(len(columns) - float(np.sum(shrinkage * shrinkage.T)), 1.0)
    weights = np.clip(rank - np.arange(len(columns))[::-1], 0, 1)
    used = weights > 1e-9
    if variances[used][0] <= 1e-14 * variances[-1]:
        return ChiSquare(np.nan, rank)
    squares = (to_fitted @ estimate.coef[columns] @ components[:, used]) ** 2 / variances[used]
    return ChiSquare(weights[used] @ squares, rank, weights @ weights / rank)


def levels_test(estimate: Estimate, inverse_hessian: Covariance, columns: Array) -> ChiSquare:
    """The test that shrunk levels are all alike: ``b' V^-1 b``, with V their posterior covariance.

    If they are, it is a sum of chi-squares weighted by the eigenvalues of ``F = I - V P``, whose trace is the edf.
    As the penalty grows it becomes the score test. With a sparse root of V the cost is linear in the levels.
    """
    from scipy.sparse.linalg import lsqr  # slow to import

    pulled, edf = estimate.pull(selecting(columns, len(estimate.coef))), estimate.column_edf[columns]
    if edf.sum() < 1e-4:  # no effect is left to test, and tr(F^2) is lost in round-off
        return ChiSquare(0, 0)
    if sparse.issparse(inverse_hessian.root):
        root = pulled.working @ inverse_hessian.root
    else:
        root = np.linalg.cholesky(inverse_hessian.between(pulled, pulled))
    errors = np.sqrt(squared_lengths(root))
    root = sparse.diags_array(1 / errors) @ root
    whitened = lsqr(root, estimate.coef[columns] / errors, atol=1e-12, btol=1e-12, conlim=0, iter_lim=10_000)[0]

    # F has the edf on its diagonal, and off it the correlations of the levels, times the roots of 1 - edf.
    shrunk = sparse.diags_array(np.sqrt(np.maximum(1 - edf, 0))) @ root
    off_diagonal = squared_lengths(shrunk.T @ shrunk).sum() - np.sum(squared_lengths(shrunk) ** 2)
    scale = (edf @ edf + max(off_diagonal, 0)) / edf.sum()
    return ChiSquare(whitened @ whitened / estimate.choice.uncertainty.dispersion, edf.sum(), scale)
