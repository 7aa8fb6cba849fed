"""The overestimation in closed form (Corbett 2001, chapter 3), for an unpenalised logit fit."""

import numpy as np
from scipy import special

from lridge.accuracy.optimism import FALSE_POSITIVE_RATES, Optimism
from lridge.design.likelihood import Likelihood
from lridge.engine.arrays import blocks, squared_lengths
from lridge.engine.covariance import Curvature
from lridge.engine.existence import identify
from lridge.engine.ranks import Ranking
from lridge.support.progress import progress_bar
from lridge.support.types import Array

BLOCK = 256
NEGLIGIBLE_DEVIATIONS = 8.5  # the normal density is below 1e-16 from here on


def objection(likelihood: Likelihood, lam: float) -> str | None:
    """Why the formulas do not hold for this fit, if they do not."""
    if lam > 0 and likelihood.problem.penalty.any():
        return "this fit is penalised"
    if likelihood.link.name != "logit":
        return f"this fit has the {likelihood.link.name} link"
    if not likelihood.design.scaling.intercept:
        return "this fit has no intercept"
    return None if likelihood.problem.offset is None else "this fit has an offset"


def analytic(likelihood: Likelihood, coef: Array, ranking: Ranking, progress: bool | None) -> Optimism:
    """The curve by equation 3.21 and the area by 3.29.

    With x scaled so that the information is the identity, the thesis's ``d_i`` and ``b_ij`` are ``sqrt(n)``
    times the standard errors of a score and of a difference of scores. The powers of n then cancel.
    """
    problem, n = likelihood.problem, likelihood.individuals
    eta = problem.predictor(coef)
    order = np.argsort(eta)
    u, count = eta[order], problem.outcomes.count[order]
    x = problem.matrix[order] @ Curvature(problem, 0.0, coef).root
    p, error = special.expit(u), np.sqrt(squared_lengths(x))
    mean = count @ p / n

    thresholds = _thresholds(ranking)
    heights = np.zeros(len(thresholds))
    for rows in blocks(len(u), len(thresholds)):
        kernel = _normal_density((u[rows] - thresholds[:, None]) / error[rows])
        heights += kernel @ (count[rows] * (error[rows] - 1 / (n * mean * (1 - mean) * error[rows])))
    heights *= special.expit(thresholds) / (n * mean)

    auc = _sum_over_pairs(x - count @ x / n, u, count, count * p * (1 - p), progress) / (2 * n**2 * mean * (1 - mean))
    return Optimism(float(auc), heights, "Corbett's analytic formula")


def _sum_over_pairs(x: Array, u: Array, count: Array, variance: Array, progress: bool | None) -> float:
    """The sum over i and j of ``variance_i count_j s_ij phi((u_j - u_i) / s_ij)``, with `u` ascending."""
    lengths, total = squared_lengths(x), 0.0
    runs = [slice(start, start + BLOCK) for start in range(0, len(u), BLOCK)]
    reach = np.array([np.sqrt(lengths[run].max()) for run in runs])
    with progress_bar(len(runs), "Correcting the ROC curve", progress) as advance:
        for number, i in enumerate(runs):
            # Each pair of blocks is visited once, and only if its scores are close enough to count.
            gaps = u[::BLOCK][number:] - u[i][-1]
            for other in number + np.flatnonzero(gaps < NEGLIGIBLE_DEVIATIONS * (reach[number] + reach[number:])):
                j = runs[other]
                both = lengths[i, None] + lengths[j]
                squares = both - 2 * x[i] @ x[j].T
                distinct = squares > 1e-12 * both  # pairs with equal covariates add nothing
                spread = np.sqrt(np.maximum(squares, 1e-100))
                terms = distinct * spread * _normal_density((u[i, None] - u[j]) / spread)
                total += variance[i] @ terms @ count[j] + (other != number) * (count[i] @ terms @ variance[j])
            advance(1)
    return total


def histogram(likelihood: Likelihood, coef: Array, ranking: Ranking, classes: int) -> Optimism:
    """The area by equation 3.38, and the curve by 3.36, from a histogram of the scores."""
    problem, n = likelihood.problem, likelihood.individuals
    u, count = problem.predictor(coef), problem.outcomes.count
    columns = identify(problem, 0.0).problem.width
    method = f"Corbett's histogram formula with {classes} classes"
    if len(ranking.score) == 1:
        return Optimism(0.0, np.zeros(len(FALSE_POSITIVE_RATES)), method)

    frequency, edges = np.histogram(u, classes, weights=count)
    middle, width = (edges[:-1] + edges[1:]) / 2, edges[1] - edges[0]
    p = special.expit(middle)
    mean, spread = p @ frequency / n, p * (1 - p) * frequency
    auc = max(columns - 2, 0) / (n**2 * mean * (1 - mean)) * (spread @ frequency / width) / spread.sum()

    weight, thresholds = count * likelihood.link.fisher_weight(u), _thresholds(ranking)
    centre = weight @ u / weight.sum()
    distance = (thresholds - centre) ** 2 / (weight @ (u - centre) ** 2 / weight.sum())
    density = np.interp(thresholds, middle, frequency / (n * width))
    # The thesis prints a minus before the distance; equations 3.23 and 3.35, from which it comes, give a plus.
    bracket = columns - 1 - weight.sum() / (n * mean * (1 - mean)) + distance
    return Optimism(float(auc), special.expit(thresholds) * density / (mean * weight.sum()) * bracket, method)


def _thresholds(ranking: Ranking) -> Array:
    """The score at which the apparent curve reaches each false positive rate."""
    return np.interp(FALSE_POSITIVE_RATES, ranking.rates()[0][1:], ranking.score)


def _normal_density(z: Array) -> Array:
    return np.exp(-0.5 * np.minimum(z * z, 1000)) / np.sqrt(2 * np.pi)
