"""Firth's fit of a design: when it exists, when its tests can be trusted, and its profile intervals."""

from collections.abc import Iterable
from enum import Enum, auto

import numpy as np
import pandas as pd
from scipy import special

from lridge.design.build import Design
from lridge.design.likelihood import Likelihood
from lridge.design.penalty import ColumnNames
from lridge.engine.arrays import dense
from lridge.engine.existence import identify
from lridge.engine.firth import Point, Profile, maximise
from lridge.engine.links import Link
from lridge.model.estimate import Estimate, Firth
from lridge.model.inference import Inference
from lridge.model.penalties import refuse_learnt_terms
from lridge.selection.folds import Units
from lridge.support.arguments import listed
from lridge.support.errors import (
    ConvergenceWarning,
    FormulaWarning,
    InferenceWarning,
    LRidgeError,
    LRidgeWarning,
    collect_warnings,
    counted,
    listing,
    warn,
)
from lridge.support.memory import require_memory
from lridge.support.types import Array

AFFORDABLE = 2e9  # rows times squared columns, for a fit that nobody asked for: a few seconds


class Unsound(Enum):
    """Why Firth's fit cannot stand beside a ridge fit."""

    LEARNT = auto()  # the formula has s() or (1 | g)
    WIDE = auto()  # the columns are more than half the individuals, or leave nothing to estimate the dispersion from
    ALIASED = auto()
    COSTLY = auto()
    NOT_CONVERGED = auto()


def firth_likelihood(design: Design, link: Link) -> Likelihood:
    """The design's likelihood, or an error if Firth's fit of it does not exist."""
    refuse_learnt_terms(design, "Firth's fit")
    columns, rows, individuals = _columns(design), len(design.outcome.trials), design.outcome.individuals.sum()
    if columns >= individuals or columns > rows:
        available = counted(round(individuals), "individual") if columns >= individuals else counted(rows, "row")
        raise LRidgeError(
            f"There are too many columns for Firth's fit: {columns:,}, with {available}. On such data no test of one "
            "term is honest. Use fewer terms; or predict with lridge(), and compare models with validate(against=)."
        )
    require_memory(80.0 * columns**2, f"Firth's fit of {columns:,} columns", "Use fewer terms, or lridge().")
    return Likelihood.of(design, link)


def firth_estimate(
    likelihood: Likelihood, inference: Inference, units: Units, notes: Iterable[LRidgeWarning]
) -> Estimate:
    """`notes` are the warnings that building the design raised."""
    design = likelihood.design
    with collect_warnings() as raised:
        if design.is_too_wide_to_test:
            warn(
                f"The {_columns(design):,} columns are more than half as many as the "
                f"{round(likelihood.individuals):,} individuals, so even Firth's tests and intervals may not hold "
                "their level. Use fewer terms.",
                InferenceWarning,
            )
        if (aliased := identify(likelihood.problem, 0.0).null_space).size:
            warn(
                f"The columns {likelihood.involved(likelihood.coordinates.expand(aliased.T))} are aliased (exactly "
                "collinear), so their separate coefficients and tests mean nothing. Drop one of them. The other "
                "coefficients and the fitted values are unaffected.",
                FormulaWarning,
            )
        solution = maximise(likelihood.problem)
        origin = Firth(likelihood, inference, 0.0, solution, units)
        if solution.outliers:
            warn(
                f"Firth's estimate hangs on {counted(len(solution.outliers), 'outlying row')} "
                f"({listing(design.rows.index[list(solution.outliers)])}), which may hide an effect that the other "
                "rows show. Check those values, or transform the variable.",
                InferenceWarning,
            )
        if not solution.converged:
            warn("Firth's fit did not converge, so its numbers are unreliable. Use fewer terms.", ConvergenceWarning)
        origin.check()
    return Estimate.of(origin, (*notes, *raised))


def firth_beside(estimate: Estimate) -> Estimate | Unsound:
    """Firth's fit of a ridge fit's terms and rows, if its tests hold and it is quick; else why not. It is silent."""
    if estimate.is_firth:
        return estimate
    design, choice = estimate.design, estimate.choice
    columns, rows = _columns(design), len(design.outcome.trials)
    if any(term.penalty for term in design.encoding.layout.terms):
        return Unsound.LEARNT
    # An estimated dispersion needs residual degrees of freedom, which rows give and their trials do not.
    most = design.outcome.weights.sum() if choice.inference.estimates_dispersion else estimate.likelihood.individuals
    if design.is_too_wide_to_test or columns >= most:
        return Unsound.WIDE
    if rows * columns**2 > AFFORDABLE:
        return Unsound.COSTLY
    if columns > rows:
        return Unsound.ALIASED
    with collect_warnings(silent=True):
        likelihood = firth_likelihood(design, estimate.link)
        if identify(likelihood.problem, 0.0).null_space.size:
            return Unsound.ALIASED
        found = firth_estimate(likelihood, choice.inference, choice.units, ())
    return found if found.maximum.solution.converged else Unsound.NOT_CONVERGED


def _columns(design: Design) -> int:
    return int((~design.scaling.empty).sum())


def profile(estimate: Estimate, terms: str | Iterable[str] | None, alpha: float) -> pd.DataFrame:
    """Intervals and tests from the penalised likelihood ratio, which is divided by the dispersion."""
    if estimate.maximum.inference.cov_type == "robust":
        raise LRidgeError(
            'A profile rests on the likelihood, which cov_type="robust" does not trust. Use conf_int() or tidy().'
        )
    columns, dispersion = _columns_named(estimate.design, terms), estimate.maximum.dispersion
    critical = estimate.critical_value(alpha) * np.sqrt(dispersion)
    estimate.warn_of_standard_errors()

    subspace, coef = identify(estimate.likelihood.problem, 0.0), estimate.maximum.solution.coef
    top = Point(subspace.problem, coef if subspace.basis is None else np.linalg.lstsq(subspace.basis, coef, None)[0])
    contrasts = dense(estimate.to_working(estimate.design.scaling.contrasts(scaled=False)[columns]).matrix)
    found, doubtful = np.full((len(columns), 3), np.nan), []
    for row, contrast in enumerate(contrasts):
        if np.linalg.norm(contrast @ subspace.null_space) >= 1e-6 * np.linalg.norm(contrast):
            continue  # constant or aliased
        one = Profile(top, contrast if subspace.basis is None else contrast @ subspace.basis)
        found[row] = one.limit(-critical), one.limit(critical), one.statistic(0.0) / dispersion
        if one.found_higher or np.isnan(found[row]).any():
            doubtful.append(estimate.labels[columns[row]])
    if doubtful:
        warn(
            f"The profile of {listing(doubtful)} is unreliable: the penalised likelihood has several maxima, or could "
            "not be followed. That happens near separation, with outlying values. Transform those, or use fewer terms.",
            ConvergenceWarning,
        )

    low, high, statistic = found.T
    p_value = special.chdtrc(1, statistic) if estimate.t_df is None else special.fdtrc(1, estimate.t_df, statistic)
    table = {"estimate": estimate.estimates[0][columns], "conf_low": low, "conf_high": high, "p_value": p_value}
    return pd.DataFrame(table, estimate.index[columns].rename("term"))


def _columns_named(design: Design, terms: str | Iterable[str] | None) -> Array:
    """The positions of the coefficients with these labels, or in the terms with these labels."""
    if terms is None:
        return np.arange(len(design.labels))
    names = ColumnNames(design, "terms")
    return np.array(list(dict.fromkeys(column for name in listed(terms) for column in names.columns(name))), dtype=int)
