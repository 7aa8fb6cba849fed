"""The criteria for lambda: held-out errors (le Cessie and van Houwelingen 1992, section 3), AIC and its kin."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lridge.design.likelihood import Likelihood
from lridge.engine.arrays import chunks, squared_lengths
from lridge.engine.batch import Fits
from lridge.engine.covariance import Curvature
from lridge.engine.measures import auc
from lridge.engine.predictions import Predictions
from lridge.engine.problem import Problem
from lridge.engine.threads import cores, workers
from lridge.selection.schemes import Job, PathPredictions, Scheme
from lridge.support.progress import Advance, progress_bar, unseen
from lridge.support.types import Array

LOSSES = ("deviance", "squared", "counting")
TIE = 1e-9  # a probability this close to a cut-off is on it, to the solver's accuracy
STATISTICS = ("deviance", "edf", "aic", "bic", "gcv", "acv")
INFORMATION_CRITERIA = STATISTICS[2:]


@dataclass(frozen=True)
class Assessment:
    """The path of the whole data, and for each criterion its value and standard error at each lambda."""

    path: Fits
    values: dict[str, Array]
    standard_errors: dict[str, Array]
    converged: bool = True
    predictions: Sequence[Predictions] = ()  # if kept: for each lambda, all the held-out individuals
    information: dict[str, Array] = field(default_factory=dict)  # what `path_criteria` gives, if it was needed

    @classmethod
    def joined(cls, below: "Assessment", above: "Assessment") -> "Assessment":
        def join(first: dict[str, Array], second: dict[str, Array]) -> dict[str, Array]:
            return {name: np.concatenate([first[name], second[name]]) for name in first}

        return cls(
            Fits(**join(vars(below.path), vars(above.path))),
            join(below.values, above.values),
            join(below.standard_errors, above.standard_errors),
            below.converged and above.converged,
            information=join(below.information, above.information),
        )


def assess(
    problem: Problem, scheme: Scheme, lambdas: Array, progress: bool | None, *, keep: bool = False
) -> Assessment:
    """Run a scheme. With `keep`, hold on to the predictions, and pool them for the AUC."""
    with progress_bar(len(lambdas) * scheme.fits_per_lambda(), "Cross-validating", progress) as advance:
        return tally(problem, scheme, *scheme.plan(problem, lambdas, advance), advance, keep=keep)


def tally(
    problem: Problem, scheme: Scheme, path: Fits, jobs: Sequence[Job], advance: Advance = unseen, *, keep: bool = False
) -> Assessment:
    """Run the jobs of a scheme's plan, and add up their errors."""
    points = len(path.coef)
    names = (*LOSSES, "ssle") if scheme.leaves_one_out else LOSSES
    sums = np.zeros((len(names), points, scheme.folds))
    squares, sizes = np.zeros(sums.shape[:2]), np.zeros(sums.shape[1:])
    kept, converged = [], True

    def run(job: Job) -> tuple[PathPredictions, Array]:
        held = job()
        return held, _totals(held, len(names))

    with workers(cores(problem.matrix.size * points * max(1, scheme.fits_per_lambda() // 20))) as each:
        for held, totals in each(run, jobs):
            sums[:, held.points, held.split] += totals[0]
            squares[:, held.points] += totals[1]
            sizes[held.points, held.split] += held.count.sum()
            converged &= held.converged
            if keep:
                kept.append(held)
            advance(held.fits)

    total = sizes.sum(axis=1)
    means = sums.sum(axis=2) / total
    if scheme.folds > 1:
        spread = (sizes * (sums / sizes - means[:, :, None]) ** 2).sum(axis=2) / total
    else:
        spread = np.maximum(squares / total - means**2, 0)
    pieces = scheme.pieces(float(total[0]))
    spread /= pieces - 1 if pieces > 1 else np.nan
    values, errors = dict(zip(names, means, strict=True)), dict(zip(names, np.sqrt(spread), strict=True))
    if "ssle" in names:  # Göksülük (2011), equation 3.15, is a sum and not a mean
        values["ssle"], errors["ssle"] = values["ssle"] * total, errors["ssle"] * total
    if not keep:
        return Assessment(path, values, errors, converged)
    predictions = _gather(problem, scheme, kept, points)
    # Every lambda is treated alike, or the correction itself would pick one.
    less_drift = any(_drift_misleads(scheme, held) for held in predictions)
    aucs = (auc(held.pooled(less_drift=less_drift)) for held in predictions)
    values["auc"], errors["auc"] = np.array([(found.value, found.error) for found in aucs]).T
    return Assessment(path, values, errors, converged, predictions)


def exceeds(probability: Array, cutoff: float) -> Array:
    """1 above the cut-off, 0 below it, and one half on it. NaN stays NaN."""
    excess = probability - cutoff
    excess *= np.abs(excess) > TIE * min(cutoff, 1 - cutoff)
    return 0.5 + 0.5 * np.sign(excess)


def _totals(held: PathPredictions, kinds: int) -> Array:
    """(2, kinds, lambdas): each loss summed over the individuals, and likewise its square."""
    link, totals = held.link, np.zeros((2, kinds, len(held.eta)))
    # A unit's losses are summed before they are squared, so its row-outcomes must stay in one block.
    for outcomes in chunks(len(held.sign), kinds * len(held.eta)) if held.cluster is None else [slice(None)]:
        sign, count = held.sign[outcomes], held.count[outcomes]
        log_likelihood = link.log_likelihood(held.eta[:, outcomes], sign)
        miss = -np.expm1(log_likelihood)
        losses = np.empty((kinds, *miss.shape))
        np.multiply(log_likelihood, -2, out=losses[0])
        np.multiply(miss, miss, out=losses[1])
        losses[2] = exceeds(miss, 0.5)
        if held.fitted is not None:
            losses[3] = (link.log_likelihood(held.fitted[:, outcomes], sign) - log_likelihood) ** 2
        totals[0] += losses @ count
        if held.cluster is not None:
            starts = np.flatnonzero(np.diff(held.cluster, prepend=-1))
            losses, count = np.add.reduceat(losses * count, starts, axis=2), np.add.reduceat(count, starts)
            losses /= count
        with np.errstate(over="ignore"):
            totals[1] += np.square(losses, out=losses) @ count
    return totals


def _gather(problem: Problem, scheme: Scheme, pieces: list[PathPredictions], points: int) -> list[Predictions]:
    """For each lambda, the predictions of all the jobs."""
    rates = scheme.event_rates(problem)
    drift = rates.eta if problem.is_intercept(np.arange(problem.width) == 0) else None
    parts: list[list[Array]] = [[] for _ in range(points)]
    for piece in pieces:
        for part, eta in zip(parts[piece.points], piece.eta, strict=True):
            part.append(eta)
    return [replace(rates, eta=np.concatenate(part), drift=drift) for part in parts]


def _drift_misleads(scheme: Scheme, held: Predictions) -> bool:
    """Under leave-one-out the drift opposes every outcome. Across folds it is left in unless it outweighs the score."""
    if scheme.leaves_one_out:
        return held.drift_matters
    drift = held.contrast(held.drift)
    return -drift > abs(held.contrast(held.eta) - drift)


def aic(log_likelihood: float, edf: float) -> float:
    return -2 * log_likelihood + 2 * edf


def bic(log_likelihood: float, edf: float, individuals: float) -> float:
    return -2 * log_likelihood + float(np.log(individuals)) * edf


def path_criteria(likelihood: Likelihood, lambdas: Array, path: Array, progress: bool | None) -> dict[str, Array]:
    """The edf and each of `INFORMATION_CRITERIA` at each lambda, NaN where there is no fit."""
    problem, constant = likelihood.problem, likelihood.log_binomial_coefficients
    rows, threads = [], cores(problem.matrix.size * problem.width)
    with progress_bar(len(lambdas), "Degrees of freedom", progress) as advance, workers(threads) as each:
        for row in each(lambda point: _criteria(problem, lambdas[point], path[point], constant), range(len(lambdas))):
            rows.append(row)
            advance(1)
    return dict(zip(STATISTICS[1:], np.array(rows).T, strict=True))


def _criteria(problem: Problem, lam: float, coef: Array, constant: float) -> tuple[float, ...]:
    if np.isnan(coef).any():
        return (np.nan,) * len(STATISTICS[1:])
    outcomes, total, curvature = problem.outcomes, float(problem.outcomes.count.sum()), Curvature(problem, lam, coef)
    eta, edf = problem.predictor(coef), curvature.edf
    log_likelihood = problem.log_likelihood(eta) + constant
    squared = outcomes.count * np.expm1(problem.link.log_likelihood(eta, outcomes.sign)) ** 2 / total
    weight = np.minimum(outcomes.count, 1) * problem.link.fisher_weight(eta)
    leverage = weight * squared_lengths(problem.matrix, curvature.root)
    with np.errstate(divide="ignore", invalid="ignore"):
        # le Cessie and van Houwelingen (1992), equation 3.2; then the same with the mean leverage.
        acv, gcv = squared @ (1 - leverage) ** -2.0, squared.sum() / np.float64(1 - edf / total) ** 2
    return edf, aic(log_likelihood, edf), bic(log_likelihood, edf, total), gcv, acv


def best_point(values: Array, errors: Array | None, criterion: str, rule: str) -> int | None:
    """The position that a rule picks, if it can pick one. Ties go to the larger lambda."""
    loss = -values if criterion == "auc" else values
    if np.isnan(loss).all() or (rule == "1se" and errors is None):
        return None
    least = np.nanmin(loss)
    best = int(np.flatnonzero(loss <= least + 1e-12 * abs(least))[-1])
    if rule == "1se" and errors is not None:
        return int(np.flatnonzero(loss <= loss[best] + np.nan_to_num(errors[best]))[-1])
    return best
