"""Scoring individuals: by the fit itself, by cross-validation, by nested cross-validation, or in new data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lridge.accuracy.scored import Scored
from lridge.data.table import Table
from lridge.design.new_data import read_new_data
from lridge.display.parts import figure
from lridge.engine.newton import null_intercepts
from lridge.engine.problem import RowOutcomes
from lridge.model.estimate import Estimate
from lridge.selection.criteria import assess
from lridge.selection.plan import DEFAULT_FOLDS, seeded_folds
from lridge.selection.resampling import nested_folds
from lridge.selection.schemes import IndependentData, KFold, Scheme
from lridge.support.errors import CrossValidationWarning, LRidgeError, SeparationError, counted, show, warn
from lridge.support.types import Array, Data


def in_sample(estimate: Estimate) -> Scored:
    problem = estimate.likelihood.problem
    eta = problem.predictor(estimate.choice.solution.coef)
    return _by_whole_fit(estimate, problem.outcomes, eta, problem.offset, "the data used for fitting")


def on_new_data(estimate: Estimate, newdata: Data, *, with_clusters: bool = False) -> Scored:
    new = read_new_data(estimate.encoding, newdata)
    table, rows, outcome = new.table, new.rows, new.outcome
    outcomes = RowOutcomes.of(outcome.events, outcome.failures)
    eta, offset = (
        rows.predictor(estimate.coef)[outcomes.row],
        None if rows.offset is None else rows.offset[outcomes.row],
    )
    scored = _by_whole_fit(estimate, outcomes, eta, offset, f"new data ({len(rows.positions):,} rows)")
    return (
        replace(scored, cluster=_new_clusters(estimate, table, rows.positions, outcomes)) if with_clusters else scored
    )


def cross_validated(estimate: Estimate) -> Scored:
    """By the fit's own scheme, at its lambda."""
    plan = estimate.choice.tuning.plan
    scheme = plan.scheme or seeded_folds(estimate.likelihood, DEFAULT_FOLDS, plan.seed, plan.units)
    return without_unscored(by_scheme(estimate, scheme, plan.progress))


def by_scheme(estimate: Estimate, scheme: Scheme, progress: bool | None) -> Scored:
    """At the fit's lambda. A score is NaN if its training set has no finite estimate."""
    problem, drift = estimate.likelihood.problem, None
    (held,) = assess(problem, scheme, np.array([estimate.choice.lam]), progress, keep=True).predictions
    if estimate.design.scaling.intercept and not isinstance(scheme, IndependentData):
        drift = scheme.null_predictions(replace(problem, offset=None)).eta[0]
    null_eta = scheme.null_predictions(problem).eta[0]
    fold = np.nonzero(scheme.held)[0] if isinstance(scheme, KFold) else None
    return Scored(estimate.link, held.eta[0], null_eta, held.sign, held.count, scheme.description, fold, drift=drift)


def by_nested_folds(
    estimate: Estimate, folds: int, repeats: int, rng: np.random.Generator, progress: bool | None
) -> Scored:
    tuning, outcomes, lam = estimate.choice.tuning, estimate.likelihood.problem.outcomes, fixed_lambda(estimate)
    nested, clusters = nested_folds(tuning, lam, folds, repeats, rng, progress), tuning.plan.units.of_outcome
    outcome_at, count, eta, null_eta = (
        np.concatenate([getattr(fold, name) for fold in nested.folds])
        for name in ("outcomes", "count", "eta", "null_eta")
    )
    fold = np.repeat(np.arange(len(nested.folds)), [len(fold.outcomes) for fold in nested.folds])
    count *= np.minimum(
        outcomes.count[outcome_at] / np.bincount(outcome_at, count)[outcome_at], 1
    )  # each individual counts once in all
    tuned = "with lambda chosen again in each training set" if lam is None else f"at lambda {figure(lam)}"
    source, cluster = f"{nested.description}, {tuned}", None if clusters is None else clusters[outcome_at]
    return without_unscored(
        Scored(estimate.link, eta, null_eta, outcomes.sign[outcome_at], count, source, fold, cluster)
    )


def fixed_lambda(estimate: Estimate) -> float | None:
    """The lambda that refits must keep, or None if they are to choose it again."""
    return estimate.choice.fixed_lambda


def without_unscored(scored: Scored) -> Scored:
    """Leave out the individuals who have no score, and say so."""
    lost = ~np.isfinite(scored.eta + scored.null_eta)
    if lost.all():
        raise SeparationError(
            f"Separation: under {scored.source}, no training set has a finite estimate. Use a larger lambda."
        )
    if lost.any():
        warn(
            f"Under {scored.source}, {counted(round(scored.count[lost].sum(), 1), 'individual')} could not be "
            "scored, because their training sets have separation or are too small. They are left out.",
            CrossValidationWarning,
        )
    return scored.without(lost)


def _by_whole_fit(estimate: Estimate, outcomes: RowOutcomes, eta: Array, offset: Array | None, source: str) -> Scored:
    problem = estimate.likelihood.problem
    null_eta = null_intercepts(problem, problem.outcomes.count[None]) + (
        np.zeros(len(eta)) if offset is None else offset
    )
    return Scored(estimate.link, eta, null_eta, outcomes.sign, outcomes.count, source)


def _new_clusters(estimate: Estimate, table: Table, positions: Array, outcomes: RowOutcomes) -> Array | None:
    """The groups of new data, or their rows if the fit keeps rows whole and these hold other than one individual."""
    units = estimate.choice.tuning.plan.units
    if units.of_outcome is None:
        return None
    if units.column is not None and units.column in table:
        codes = pd.factorize(table.column(units.column).iloc[positions])[0]
        if (codes < 0).any():
            raise LRidgeError(
                f"The group {show(units.column)} is missing in row {table.row_label(positions[codes.argmin()])} of the "
                "new data. Fill it in, or drop the row."
            )
        if codes.any():
            return codes[outcomes.row]
        warn(
            "The new data are all of one group, so the intervals speak for that group and not for others.",
            CrossValidationWarning,
        )
    elif estimate.design.groups is not None:
        remedy = (
            "Give groups to lridge() as a column's name"
            if units.column is None
            else f"Add {show(units.column)} to them"
        )
        warn(
            "The groups of the new data are unknown, so the intervals take their rows to be independent, and may be "
            f"too short. {remedy}.",
            CrossValidationWarning,
        )
    return None if (np.bincount(outcomes.row, outcomes.count) == 1).all() else outcomes.row
