"""How far the apparent ROC curve lies above that of the same score on new data: the methods of Corbett (2001).

Two are formulas for an unpenalised logit fit (chapter 3). Three refit at the fit's own lambda (section 4.2).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from lridge.accuracy import held_out
from lridge.engine.arrays import chunks, squared_lengths
from lridge.engine.existence import identify
from lridge.engine.predictions import Ranking
from lridge.engine.problem import Problem
from lridge.model.estimate import Estimate
from lridge.selection.folds import require_two_of_each
from lridge.selection.leave_one_out import LeaveOneOut
from lridge.selection.simulation import check_failures, simulate, whole_individuals
from lridge.support.errors import LRidgeError, SeparationError
from lridge.support.progress import progress_bar
from lridge.support.types import Array

FALSE_POSITIVE_RATES = np.linspace(0, 1, 501)
BLOCK = 256
NEGLIGIBLE_DEVIATIONS = 8.5  # the normal density is below 1e-16 from here on
MOST_EXACTLY_SPLIT = 10**9  # NumPy's limit for sampling without replacement

Draw = Callable[[np.random.Generator], tuple[Array, Array]]  # the counts to fit, and the counts to judge by


@dataclass(frozen=True)
class Optimism:
    auc: float
    heights: Array  # at each of FALSE_POSITIVE_RATES
    method: str  # in words
    standard_error: float | None = None  # of the simulation
    replicates: int | None = None
    failed: int = 0


@dataclass(frozen=True)
class Replicates:
    number: int
    rng: np.random.Generator
    progress: bool | None


def objection(estimate: Estimate) -> str | None:
    """Why the two formulas do not hold for this fit, if they do not."""
    if estimate.is_biased:
        return "this fit is penalised"
    if estimate.is_firth:
        return "this fit has Firth's penalty"
    if estimate.link.name != "logit":
        return f"this fit has the {estimate.link.name} link"
    if not estimate.design.scaling.intercept:
        return "this fit has no intercept"
    return None if estimate.design.rows.offset is None else "this fit has an offset"


def analytic(estimate: Estimate, ranking: Ranking, progress: bool | None) -> Optimism:
    """The curve by equation 3.21 and the AUC by 3.29.

    With x scaled so that the information is the identity, the thesis's ``d_i`` and ``b_ij`` are ``sqrt(n)``
    times the standard errors of a score and of a difference of scores. The powers of n then cancel.
    """
    problem, n, coef = estimate.likelihood.problem, estimate.likelihood.individuals, estimate.choice.solution.coef
    eta = problem.predictor(coef)
    order = np.argsort(eta)
    u, count = eta[order], problem.outcomes.count[order]
    x = problem.matrix[order] @ estimate.maximum.curvature.root
    p, error = special.expit(u), np.sqrt(squared_lengths(x))
    mean = count @ p / n

    thresholds = _thresholds(ranking)
    heights = np.zeros(len(thresholds))
    for rows in chunks(len(u), len(thresholds)):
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
            distances = u[::BLOCK][number:] - u[i][-1]
            for other in number + np.flatnonzero(distances < NEGLIGIBLE_DEVIATIONS * (reach[number] + reach[number:])):
                j = runs[other]
                both = lengths[i, None] + lengths[j]
                squares = both - 2 * x[i] @ x[j].T
                distinct = squares > 1e-12 * both  # pairs with equal covariates add nothing
                spread = np.sqrt(np.maximum(squares, 1e-100))
                terms = distinct * spread * _normal_density((u[i, None] - u[j]) / spread)
                total += variance[i] @ terms @ count[j] + (other != number) * (count[i] @ terms @ variance[j])
            advance(1)
    return total


def histogram(estimate: Estimate, ranking: Ranking, classes: int) -> Optimism:
    """The AUC by equation 3.38, and the curve by 3.36, from a histogram of the scores."""
    problem, n, coef = estimate.likelihood.problem, estimate.likelihood.individuals, estimate.choice.solution.coef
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

    weight, thresholds = count * problem.link.fisher_weight(u), _thresholds(ranking)
    centre = weight @ u / weight.sum()
    distance = (thresholds - centre) ** 2 / (weight @ (u - centre) ** 2 / weight.sum())
    density = np.interp(thresholds, middle, frequency / (n * width))
    # The thesis prints a minus before the distance; equations 3.23 and 3.35, from which it comes, give a plus.
    bracket = columns - 1 - weight.sum() / (n * mean * (1 - mean)) + distance
    return Optimism(float(auc), special.expit(thresholds) * density / (mean * weight.sum()) * bracket, method)


def leave_one_out(estimate: Estimate, apparent: Ranking, progress: bool | None) -> Optimism:
    if estimate.is_firth:
        raise LRidgeError("The correction 'loo' is not available for Firth's fit. Use validate(), or 'bootstrap'.")
    units = estimate.choice.tuning.plan.units
    scheme = LeaveOneOut(estimate.likelihood.problem.outcomes, units)
    predictions = held_out.by_scheme(estimate, scheme, progress)
    scored = held_out.scored_entries(scheme, predictions)
    # Refits of a constant score differ only by round-off, which must not rank them.
    honest = predictions.take(scored).pooled().ranking if len(apparent.score) > 1 else apparent
    if not honest.has_both_outcomes:
        raise SeparationError("Separation: too few individuals could be left out to draw a curve. Use a larger lambda.")
    excess = _excess(apparent, honest)
    method = f"leave-one-out ({units.phrase})" if units.phrase else "leave-one-out"
    return Optimism(float(excess[0]), excess[1:], method, None, scheme.fits_per_lambda() - 1, int((~scored).sum()))


def bootstrap(estimate: Estimate, replicates: Replicates) -> Optimism:
    """Draw outcomes from the fitted probabilities, refit, and judge by those probabilities themselves."""
    trials = whole_individuals(estimate.design.outcome.individuals, "The bootstrap")
    p = estimate.link.probability(estimate.eta)
    expected = np.column_stack([trials * p, trials * (1 - p)]).ravel()

    def draw(rng: np.random.Generator) -> tuple[Array, Array]:
        events = rng.binomial(trials, p)
        return np.column_stack([events, trials - events]).ravel(), expected

    problem = estimate.likelihood.problem.with_both_outcomes()
    return _by_simulation(estimate, problem, draw, replicates, 1.0, "the parametric bootstrap")


def split(estimate: Estimate, fraction: float, replicates: Replicates) -> Optimism:
    """Fit a share of each outcome and judge by the rest. Optimism is of order 1/n, so it is scaled by that share."""
    problem = estimate.likelihood.problem
    require_two_of_each(problem.outcomes)
    count = whole_individuals(problem.outcomes.count, "Sample splitting")
    strata = [np.flatnonzero(problem.outcomes.sign == sign) for sign in (1, -1)]
    sizes = [int(np.clip(round(fraction * count[members].sum()), 1, count[members].sum() - 1)) for members in strata]

    def draw(rng: np.random.Generator) -> tuple[Array, Array]:
        training = np.empty_like(count)
        for members, size in zip(strata, sizes, strict=True):
            if count[members].sum() < MOST_EXACTLY_SPLIT:
                training[members] = rng.multivariate_hypergeometric(count[members], size)
            else:
                training[members] = rng.binomial(count[members], fraction)
        return training, count - training

    method = f"sample splitting with {100 * fraction:.3g}% for training"
    return _by_simulation(estimate, problem, draw, replicates, sum(sizes) / count.sum(), method)


def _by_simulation(
    estimate: Estimate, problem: Problem, draw: Draw, replicates: Replicates, scale: float, method: str
) -> Optimism:
    def measure(training: Array, test: Array, coef: Array) -> Array | None:
        if np.isnan(coef).any():
            return None
        eta = problem.predictor(coef)
        apparent, honest = (Ranking.of_outcomes(eta, problem.outcomes.sign, count) for count in (training, test))
        return scale * _excess(apparent, honest) if apparent.has_both_outcomes and honest.has_both_outcomes else None

    lam, start, number = estimate.maximum.lam, estimate.maximum.solution.coef, replicates.number
    samples = (draw(np.random.default_rng(seed)) for seed in replicates.rng.integers(2**63, size=number))
    aucs, heights = [], np.zeros(len(FALSE_POSITIVE_RATES))
    refits = simulate(problem, lam, start, samples, measure, number, replicates.progress, by_firth=estimate.is_firth)
    for excess in refits:
        aucs.append(excess[0])
        heights += excess[1:]
    check_failures(number - len(aucs), number)
    error = float(np.std(aucs, ddof=1) / np.sqrt(len(aucs))) if len(aucs) > 1 else np.nan
    return Optimism(float(np.mean(aucs)), heights / len(aucs), method, error, number, number - len(aucs))


def _excess(apparent: Ranking, honest: Ranking) -> Array:
    """The optimism of the AUC, then that of the curve's height at each false positive rate."""
    heights = apparent.heights(FALSE_POSITIVE_RATES) - honest.heights(FALSE_POSITIVE_RATES)
    return np.append(apparent.auc - honest.auc, heights)


def _thresholds(ranking: Ranking) -> Array:
    """The score at which the apparent curve reaches each false positive rate."""
    return np.interp(FALSE_POSITIVE_RATES, ranking.rates()[0][1:], ranking.score)


def _normal_density(z: Array) -> Array:
    return np.exp(-0.5 * np.minimum(z * z, 1000)) / np.sqrt(2 * np.pi)
