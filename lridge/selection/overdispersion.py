"""Noticing when a row's trials or weight are not independent individuals, and so must not be split between folds."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lridge.design.likelihood import Likelihood, pearson_residuals, row_deviances
from lridge.design.response import Outcome
from lridge.engine.covariance import Curvature
from lridge.engine.links import Link
from lridge.engine.newton import intercept_only, newton
from lridge.selection.criteria import assess
from lridge.selection.folds import Units
from lridge.selection.leave_one_out import ApproximateLeaveOneOut
from lridge.support.errors import SplitRowsWarning, warn
from lridge.support.types import Array

PLAIN_RATIO = 2.0  # at which a test at the 5% level rejects a true null 17% of the time
PLAIN_P_VALUE = 1e-4
LEAKING_COUNTS = 2.5  # the ratio from which splitting rows misleads cross-validation
LEAKING_WEIGHTS = 10  # the same for weighted 0/1 rows, where the ratio is about the mean weight
FEWEST_DF = 10  # with fewer, the excess is more likely a term that the formula lacks
REMEDY = (
    "Cross-validation splits each row between training and test folds, so its errors are optimistic and favour too "
    'small a lambda. Pass holdout="rows"; or holdout="individuals" if these really are independent individuals.'
)


@dataclass(frozen=True)
class Overdispersion:
    """The rows vary `ratio` times as much as the model allows, on `df` degrees of freedom."""

    ratio: float
    df: float


def find_overdispersion(
    outcome: Outcome, link: Link, eta: Array, edf: float, dispersion: float = 1.0
) -> Overdispersion | None:
    """None unless the variation beyond `dispersion` is both large and beyond doubt."""
    df = float(outcome.weights.sum() - edf)
    # Each statistic is easily inflated where counts are small, but seldom both.
    deviance, pearson = row_deviances(outcome, link, eta).sum(), np.sum(pearson_residuals(outcome, link, eta) ** 2)
    statistic = float(min(deviance, pearson)) / dispersion
    if df < 1 or statistic < PLAIN_RATIO * df or special.chdtrc(df, statistic) > PLAIN_P_VALUE:
        return None
    return Overdispersion(statistic / df, df)


def warn_of_leak(likelihood: Likelihood, units: Units, lam: float, start: Array | None, remedy: str = REMEDY) -> None:
    """For a scheme that holds out `units`; `start` is at or near the fit at `lam`."""
    if not units.is_default or (likelihood.design.outcome.individuals <= 1).all():
        return
    if finding := _weights_follow_outcome(likelihood) or _overdispersion(likelihood, lam, start):
        warn(f"{finding} {remedy}", SplitRowsWarning)


def _patterns(likelihood: Likelihood) -> Array:
    """A number for each row, shared by the rows with the same predictors."""
    rows = likelihood.design.rows
    blend = np.cos(np.arange(1.0, rows.matrix.shape[1] + 1))
    return np.unique(rows.predictor(blend).round(9), return_inverse=True)[1]


def _weights_follow_outcome(likelihood: Likelihood) -> str | None:
    outcome = likelihood.design.outcome
    if (outcome.trials > 1).any():
        return None
    is_event = outcome.successes > 0
    logs = [np.log(outcome.weights[members]) for members in (is_event, ~is_event)]
    difference, spread = abs(logs[0].mean() - logs[1].mean()), np.sqrt((logs[0].var() + logs[1].var()) / 2)
    if min(map(len, logs)) < 4 or difference <= max(1.2 * spread, 0.1):
        return None
    if spread > 1e-9:
        # In a table of frequencies the weights differ by outcome too, but the outcomes come in pairs.
        patterns = _patterns(likelihood)
        rarer, other = sorted((patterns[is_event], patterns[~is_event]), key=len)
        if np.isin(rarer, other).mean() > 0.5 or len(rarer) < 10:
            return None
    events, others = (np.exp(values).mean() for values in logs)
    return f"The weights follow the outcome (on average {events:.3g} for events and {others:.3g} for non-events)."


def _overdispersion(likelihood: Likelihood, lam: float, start: Array | None) -> str | None:
    problem, outcome = likelihood.problem, likelihood.design.outcome
    if likelihood.is_wide:
        return _interpolation(likelihood, lam)
    coef = newton(problem, lam, start).coef
    if np.isnan(coef).any():
        return None
    eta, is_weighted = likelihood.row_predictor(coef), bool((outcome.trials == 1).all())
    if is_weighted:
        patterns = _patterns(likelihood)
        events, trials = (np.bincount(patterns, counts) for counts in (outcome.events, outcome.individuals))
        outcome, eta = Outcome(events, trials, np.ones(len(trials))), np.bincount(patterns, eta) / np.bincount(patterns)
    found = find_overdispersion(outcome, likelihood.link, eta, Curvature(problem, lam, coef).edf)
    if found is None or found.df < FEWEST_DF or found.ratio < (LEAKING_WEIGHTS if is_weighted else LEAKING_COUNTS):
        return None
    what = "The weights do not behave as frequencies" if is_weighted else "The counts are overdispersed"
    return f"{what}: the rows vary about {found.ratio:,.1f} times as much as independent individuals would."


def _interpolation(likelihood: Likelihood, lam: float) -> str | None:
    """Wide data leave no residuals to judge by, but the fit can be tried on whole rows."""
    problem, outcomes = likelihood.problem, likelihood.problem.outcomes
    if min(len(set(outcomes.row[outcomes.sign == sign])) for sign in (1, -1)) < 2:
        return None
    scheme = ApproximateLeaveOneOut(outcomes, Units(outcomes.row, "row"))
    fitted, null = (
        assess(part, scheme, np.array([lam]), False).values["deviance"][0]
        for part in (problem, intercept_only(problem))
    )
    if not fitted > 1.1 * null:
        return None
    return "The rows look overdispersed: the fit predicts a new row worse than the null model does."
