"""The overestimation by resampling (Corbett 2001, section 4.2). Every refit is at the fit's own lambda."""

from collections.abc import Callable

import numpy as np

from lridge.accuracy.held_out import by_scheme, without_unscored
from lridge.accuracy.optimism import FALSE_POSITIVE_RATES, Optimism
from lridge.design.likelihood import Likelihood
from lridge.engine.batch import Refitter
from lridge.engine.problem import Problem
from lridge.engine.ranks import Ranking
from lridge.engine.threads import cores, workers
from lridge.model.estimate import Estimate
from lridge.selection.folds import require_two_of_each
from lridge.selection.leave_one_out import LeaveOneOut
from lridge.support.errors import CrossValidationWarning, LRidgeError, SeparationError, warn
from lridge.support.progress import progress_bar
from lridge.support.types import Array

Draw = Callable[[np.random.Generator], tuple[Array, Array]]  # the counts to fit, and the counts to judge by
MOST_EXACTLY_SPLIT = 10**9  # NumPy's limit for sampling without replacement


def leave_one_out(estimate: Estimate, apparent: Ranking, progress: bool | None) -> Optimism:
    scheme = LeaveOneOut(estimate.likelihood.problem.outcomes, estimate.choice.tuning.plan.units)
    scored = without_unscored(by_scheme(estimate, scheme, progress))
    # Refits of a constant score differ only by round-off, which must not rank them.
    honest = scored.on_one_scale().ranking() if len(apparent.score) > 1 else apparent
    if not honest.has_both_outcomes:
        raise SeparationError("Separation: too few individuals could be left out to draw a curve. Use a larger lambda.")
    heights = apparent.heights(FALSE_POSITIVE_RATES) - honest.heights(FALSE_POSITIVE_RATES)
    method = "leave-one-out" + f" ({scheme.units.phrase})" * bool(scheme.units.phrase)
    return Optimism(apparent.auc - honest.auc, heights, method, None, scheme.fits_per_lambda() - 1, scored.unscored)


def bootstrap(
    likelihood: Likelihood, lam: float, coef: Array, replicates: int, rng: np.random.Generator, progress: bool | None
) -> Optimism:
    """Draw outcomes from the fitted probabilities, refit, and judge by those probabilities themselves."""
    problem = likelihood.problem.with_both_outcomes()
    trials = whole_individuals(problem.outcomes.count.reshape(-1, 2).sum(axis=1), "The bootstrap")
    p = likelihood.link.probability(problem.predictor(coef)[::2])
    expected = np.column_stack([trials * p, trials * (1 - p)]).ravel()

    def draw(rng: np.random.Generator) -> tuple[Array, Array]:
        events = rng.binomial(trials, p)
        return np.column_stack([events, trials - events]).ravel(), expected

    return _simulate(problem, lam, coef, draw, replicates, rng, progress, 1.0, "the parametric bootstrap")


def split(
    likelihood: Likelihood,
    lam: float,
    coef: Array,
    fraction: float,
    replicates: int,
    rng: np.random.Generator,
    progress: bool | None,
) -> Optimism:
    """Fit a share of each outcome and judge by the rest. The gap is of order 1/n, so it is scaled by that share."""
    outcomes = likelihood.problem.outcomes
    require_two_of_each(outcomes)
    count = whole_individuals(outcomes.count, "Sample splitting")
    strata = [np.flatnonzero(outcomes.sign == sign) for sign in (1, -1)]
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
    return _simulate(likelihood.problem, lam, coef, draw, replicates, rng, progress, sum(sizes) / count.sum(), method)


def whole_individuals(counts: Array, method: str) -> Array:
    if (np.abs(counts - np.rint(counts)) > 1e-9).any():
        raise LRidgeError(
            f"{method} draws whole individuals, so the weights must be whole numbers. Round them, or use 'loo'."
        )
    return np.rint(counts).astype(np.int64)


def count_failures(failed: int, replicates: int) -> None:
    if failed == replicates:
        raise SeparationError(
            f"Separation: none of the {replicates:,} replicates could be fitted. Use a penalty, or fewer terms."
        )
    if failed:
        warn(
            f"{failed:,} of the {replicates:,} replicates could not be fitted (separation, or one outcome only) "
            "and are left out.",
            CrossValidationWarning,
        )


def _simulate(
    problem: Problem,
    lam: float,
    coef: Array,
    draw: Draw,
    replicates: int,
    rng: np.random.Generator,
    progress: bool | None,
    scale: float,
    method: str,
) -> Optimism:
    refitter, sign = Refitter(problem, lam, coef), problem.outcomes.sign

    def gaps(seeds: Array) -> Array:
        """For each replicate, the gap in area and then in height; NaN if it could not be fitted."""
        samples = [draw(np.random.default_rng(seed)) for seed in seeds]
        fits = refitter.refit(np.array([training for training, _ in samples]))
        found = np.full((len(samples), 1 + len(FALSE_POSITIVE_RATES)), np.nan)
        for k in np.flatnonzero(fits.converged):
            eta = refitter.problem.predictor(fits.coef[k])
            retrospective, prospective = (Ranking.of_outcomes(eta, sign, counts) for counts in samples[k])
            if retrospective.has_both_outcomes and prospective.has_both_outcomes:
                found[k, 0] = retrospective.auc - prospective.auc
                found[k, 1:] = retrospective.heights(FALSE_POSITIVE_RATES) - prospective.heights(FALSE_POSITIVE_RATES)
        return found

    # A seed for each replicate keeps the result the same however the work is shared out.
    seeds, threads = rng.integers(2**63, size=replicates), cores(20 * problem.matrix.size)
    areas, heights = [], np.zeros(len(FALSE_POSITIVE_RATES))
    with progress_bar(replicates, "Resampling", progress) as advance, workers(threads) as each:
        for found in each(gaps, [seeds[batch] for batch in refitter.solver.batches(replicates, threads)]):
            fitted = scale * found[np.isfinite(found[:, 0])]
            areas += fitted[:, 0].tolist()
            heights += fitted[:, 1:].sum(axis=0)
            advance(len(found))
    count_failures(replicates - len(areas), replicates)
    error = float(np.std(areas, ddof=1) / np.sqrt(len(areas))) if len(areas) > 1 else np.nan
    return Optimism(float(np.mean(areas)), heights / len(areas), method, error, replicates, replicates - len(areas))
