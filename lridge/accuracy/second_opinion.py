"""Noticing when a corrected area cannot be trusted, by holding it against a quick cross-validation."""

import numpy as np

from lridge.accuracy import held_out, measures
from lridge.accuracy.measures import Measured
from lridge.model.estimate import Estimate
from lridge.selection.plan import DEFAULT_FOLDS, seeded_folds
from lridge.selection.schemes import KFold
from lridge.support.errors import CrossValidationWarning, LRidgeError, warn

# Each limit is the larger of a difference in area and a number of standard errors.
OVERFITTED = (0.1, 2)
MISTAKEN = (0.03, 2.5)
PLENTY = 50  # of the rarer outcome for each column; the formulas are then sound, and should stay quick


def warn_of_doubt(estimate: Estimate, correction: str, apparent: float, corrected: float) -> None:
    if doubt := _doubt(estimate, correction, apparent, corrected):
        warn(
            f"The corrected area, {corrected:.2f} by {correction!r}, may mislead: {doubt}. Use validate() instead.",
            CrossValidationWarning,
        )


def _doubt(estimate: Estimate, correction: str, apparent: float, corrected: float) -> str | None:
    units, outcome = estimate.choice.tuning.plan.units, estimate.design.outcome
    if units.of_outcome is not None and correction != "loo":
        return f"it takes the individuals to be independent, whereas this fit holds out whole {units.noun}s"
    rarer = min(outcome.events.sum(), outcome.failures.sum())
    if correction in ("analytic", "histogram") and rarer > PLENTY * estimate.likelihood.problem.width:
        return None
    held = _cross_validated_area(estimate)

    def is_beyond(gap: float, least: float, errors: float) -> bool:
        return gap > least and gap > errors * held.error

    if is_beyond(apparent - held.value, *OVERFITTED):
        return (
            f"the fit is heavily overfitted (its apparent area is {apparent:.2f}, and {held.value:.2f} under "
            "cross-validation), and the corrections are made for slight overfitting, with a lambda fixed beforehand"
        )
    if is_beyond(abs(corrected - held.value), *MISTAKEN):
        return f"cross-validation at the same lambda gives {held.value:.2f}"
    return None


def _cross_validated_area(estimate: Estimate) -> Measured:
    """NaN if the data are too few to give one."""
    plan = estimate.choice.tuning.plan
    try:
        scheme = (
            plan.scheme
            if isinstance(plan.scheme, KFold)
            else seeded_folds(estimate.likelihood, DEFAULT_FOLDS, 0, plan.units)
        )
    except LRidgeError:
        return Measured(np.nan)
    scored = held_out.by_scheme(estimate, scheme, progress=False)
    lost = ~np.isfinite(scored.eta)
    if lost.all():
        return Measured(np.nan)
    scored = scored.without(lost)
    return measures.auc(scored).measured(scored)
