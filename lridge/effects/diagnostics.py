"""Checks of a fit against its own rows: influence, binned residuals, and the half-normal envelope."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from lridge.design.likelihood import row_deviances
from lridge.design.response import Outcome
from lridge.display.summary import Caption, CaptionedFrame, captioned
from lridge.engine.arrays import squared_lengths
from lridge.engine.newton import newton
from lridge.model.estimate import Choice, Estimate
from lridge.model.inference import Maximum
from lridge.selection.folds import Units
from lridge.selection.simulation import simulate
from lridge.support import arguments
from lridge.support.errors import LRidgeError, listing
from lridge.support.types import Array, Seed

MOST_BINS = 40
MOST_COPIES = 1_000_000  # that weights may add to the rows of a half-normal plot
MOST_DRAWN = 1000
QUICK_WORK = 200_000  # rows times squared columns, up to which a smoother envelope is worth its refits


def influence(estimate: Estimate) -> CaptionedFrame:
    leverage, dispersion = leverages(estimate), estimate.origin.dispersion
    rest = np.where(leverage < 1, 1 - leverage, np.nan)  # a row that fits itself exactly has no residual to scale
    pearson = estimate.likelihood.pearson_residuals(estimate.eta)
    columns = {
        "leverage": leverage,
        "std_residual": estimate.residuals("deviance").to_numpy() / np.sqrt(dispersion * rest),
        "cooks_distance": (pearson / rest) ** 2 * leverage / (dispersion * leverage.sum()),
    }
    table = pd.DataFrame(columns, estimate.design.rows.index.copy())
    largest = table.cooks_distance.dropna().nlargest(3).index
    notes = [f"The rows with the largest Cook's distances are {listing(largest)}."] if len(largest) else []
    return captioned(table, Caption("Influence of each row", notes))


def has_leverages(estimate: Estimate) -> bool:
    return isinstance(estimate.origin, Choice) or not estimate.is_biased


def leverages(estimate: Estimate) -> Array:
    """The diagonal of ``W^1/2 Z H^-1 Z' W^1/2``, whatever covariance the fit reports."""
    problem, variances = estimate.likelihood.problem, np.empty(len(estimate.eta))
    variances[problem.outcomes.row] = squared_lengths(problem.matrix, _maximum(estimate).curvature.root)
    leverage = estimate.design.outcome.individuals * estimate.link.fisher_weight(estimate.eta) * variances
    return np.where(leverage > 1 - 1e-10, 1.0, leverage)


def _maximum(estimate: Estimate) -> Maximum:
    """The maximum that the fit is. An adjusted estimator has one only if it is unbiased: maximum likelihood's."""
    if not has_leverages(estimate):
        raise LRidgeError(
            "Leverages and refits need a fit that maximises a likelihood, with or without a penalty, and this "
            "estimator adjusts one afterwards. Fit with lridge(), or use plot_residuals('fitted')."
        )
    if isinstance(estimate.origin, Maximum):
        return estimate.origin
    return Maximum(
        estimate.likelihood, estimate.origin.inference, 0.0, newton(estimate.likelihood.problem, 0.0), Units()
    )


def binned_residuals(estimate: Estimate, alpha: float) -> pd.DataFrame:
    """Observed less fitted, in bins of like fitted probability, and the margin that chance should stay within."""
    outcome, fitted = estimate.design.outcome, estimate.link.probability(estimate.eta)
    bins = equal_bins(fitted, outcome.individuals, int(np.clip(np.sqrt(outcome.individuals.sum()), 2, MOST_BINS)))
    size, expected = (np.bincount(bins, outcome.individuals * x) for x in (1, fitted))
    variance = estimate.origin.dispersion * np.bincount(bins, outcome.individuals * fitted * (1 - fitted))
    excess, margin = np.bincount(bins, outcome.events) - expected, estimate.critical_value(alpha) * np.sqrt(variance)
    return pd.DataFrame({"fitted": expected / size, "residual": excess / size, "margin": margin / size})


def equal_bins(values: Array, individuals: Array, most: int) -> Array:
    """Each row's bin, numbered from 0. Bins hold about equally many individuals, and equal values share one."""
    which = np.unique(values, return_inverse=True)[1]
    counts = np.bincount(which, individuals)
    if len(counts) <= most:
        return which
    middles = (np.cumsum(counts) - counts / 2) / counts.sum()
    return np.unique((middles * most).astype(int), return_inverse=True)[1][which]


def half_normal(estimate: Estimate, alpha: float, seed: Seed, progress: bool | None) -> pd.DataFrame:
    """The sorted sizes of the standardised residuals, beside those of refits to data simulated from the fit.

    The envelope holds point by point. The refits keep lambda and the leverages.
    """
    alpha, maximum = arguments.alpha(alpha, 0.001), _maximum(estimate)
    rng, link, outcome = np.random.default_rng(arguments.seed(seed)), estimate.link, estimate.design.outcome
    if (outcome.weights % 1).any() or outcome.weights.sum() > len(outcome.weights) + MOST_COPIES:
        raise LRidgeError(
            "The envelope simulates each row as many times as its weight, so the weights must be whole numbers that "
            f"add at most {MOST_COPIES:,} rows. Use plot_residuals('fitted')."
        )
    row = np.arange(len(outcome.weights)).repeat(outcome.weights.astype(int))
    leverage = (leverages(estimate) / outcome.weights)[row]
    trials, scale = outcome.trials[row], 1 / np.sqrt(np.where(leverage < 1, 1 - leverage, np.inf))
    # A long plot keeps its top in full, where the points stand apart, and an even sample of the rest.
    ranks = np.union1d(np.linspace(0, len(row) - 1, MOST_DRAWN).round(), np.arange(len(row))[-100:]).astype(int)

    def sizes(successes: Array, eta: Array) -> Array:
        deviances = row_deviances(Outcome(successes, trials, np.ones(len(row))), link, eta[row])
        return np.sort(scale * np.sqrt(deviances))[ranks]

    problem, fitted = estimate.likelihood.problem.with_both_outcomes(), link.probability(estimate.eta)[row]
    # The extremes of 2 / alpha - 1 samples enclose one more with probability 1 - alpha.
    replicates = max(int(np.ceil(2 / alpha - 1)), 99 if len(row) * problem.width**2 <= QUICK_WORK else 1)

    lam, coef = maximum.lam, maximum.solution.coef

    def draw() -> tuple[Array, Array]:
        successes = rng.binomial(trials.astype(np.int64), fitted).astype(float)
        return np.column_stack([np.bincount(row, successes), np.bincount(row, trials - successes)]).ravel(), successes

    def measure(counts: Array, successes: Array, refitted: Array) -> Array:
        if np.isnan(refitted).any():  # separated data have no estimate, but a slight ridge gives its limit
            ridged = replace(problem.with_counts(counts), penalty=lam * problem.penalty + 1e-6)
            refitted = newton(ridged, 1.0, coef).coef
        return sizes(successes, problem.predictor(refitted)[::2])

    samples, progress = (draw() for _ in range(replicates)), arguments.progress(progress)
    simulated = simulate(
        problem, lam, coef, samples, measure, replicates, progress, by_firth=estimate.is_firth, label="Envelope"
    )
    low, middle, high = np.quantile(list(simulated), [alpha / 2, 0.5, 1 - alpha / 2], axis=0, method="weibull")
    observed = sizes(outcome.successes[row], estimate.eta) / np.sqrt(estimate.origin.dispersion)
    score = special.ndtri((ranks + len(row) + 0.875) / (2 * len(row) + 0.5))
    return pd.DataFrame({"score": score, "residual": observed, "low": low, "middle": middle, "high": high})
