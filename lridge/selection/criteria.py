"""The criteria for lambda: held-out errors (le Cessie and van Houwelingen 1992, section 3), AIC and its kin."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from lridge.design.likelihood import Likelihood
from lridge.engine.arrays import blocks, squared_lengths
from lridge.engine.batch import Fits
from lridge.engine.covariance import Curvature
from lridge.engine.links import Link
from lridge.engine.problem import Problem
from lridge.engine.ranks import Ranking
from lridge.engine.threads import cores, workers
from lridge.selection.schemes import HeldOut, Job, Scheme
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
    predictions: Sequence[HeldOut] = ()  # if kept: for each lambda, all the held-out individuals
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
    """Run a scheme. With `keep`, hold on to the predictions, and pool them for the area under the ROC curve."""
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

    def run(job: Job) -> tuple[HeldOut, Array]:
        held = job()
        return held, _totals(problem.link, held, len(names))

    with workers(cores(problem.matrix.size * points * max(1, scheme.fits_per_lambda() // 20))) as each:
        for held, totals in each(run, jobs):
            sums[:, held.points, held.fold] += totals[0]
            squares[:, held.points] += totals[1]
            sizes[held.points, held.fold] += held.count.sum()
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
    predictions = [_pool(kept, point, points) for point in range(points)]
    values["auc"], errors["auc"] = np.array([_auc(held) for held in predictions]).T
    return Assessment(path, values, errors, converged, predictions)


def mean_deviance(link: Link, held: HeldOut) -> float:
    return -2 * float(np.average(link.log_likelihood(held.eta[0], held.sign), weights=held.count))


def exceeds(probability: Array, cutoff: float) -> Array:
    """1 above the cut-off, 0 below it, and one half on it. NaN stays NaN."""
    gap = probability - cutoff
    gap *= np.abs(gap) > TIE * min(cutoff, 1 - cutoff)
    return 0.5 + 0.5 * np.sign(gap)


def _totals(link: Link, held: HeldOut, kinds: int) -> Array:
    """(2, kinds, lambdas): each loss summed over the individuals, and likewise its square."""
    totals = np.zeros((2, kinds, len(held.eta)))
    # A unit's losses are summed before they are squared, so its row-outcomes must stay in one block.
    for outcomes in blocks(len(held.sign), kinds * len(held.eta)) if held.unit is None else [slice(None)]:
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
        if held.unit is not None:
            starts = np.flatnonzero(np.diff(held.unit, prepend=-1))
            losses, count = np.add.reduceat(losses * count, starts, axis=2), np.add.reduceat(count, starts)
            losses /= count
        with np.errstate(over="ignore"):
            totals[1] += np.square(losses, out=losses) @ count
    return totals


def _pool(pieces: list[HeldOut], point: int, points: int) -> HeldOut:
    covering = [(held, range(points)[held.points]) for held in pieces]
    parts = [(held.sign, held.count, held.eta[span.index(point)]) for held, span in covering if point in span]
    sign, count, eta = map(np.concatenate, zip(*parts, strict=True))
    return HeldOut(slice(point, point + 1), sign, count, eta[None])


def _auc(held: HeldOut) -> tuple[float, float]:
    if not np.isfinite(held.eta).all():
        return np.nan, np.nan
    ranking = Ranking.of_outcomes(held.eta[0], held.sign, held.count)
    return (ranking.auc, ranking.standard_error) if ranking.has_both_outcomes else (np.nan, np.nan)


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
