"""Schaefer's ridge, principal components and Stein's estimator (Marx and Smith 1990, equations 10 to 21)."""

from collections.abc import Iterable

import numpy as np

from lridge.collinearity.biased import ComponentsFit, SchaeferFit, SteinFit
from lridge.collinearity.likelihood import Components, MaximumLikelihood
from lridge.engine.arrays import squared_lengths
from lridge.engine.covariance import Covariance
from lridge.engine.newton import newton
from lridge.model.estimate import Estimate
from lridge.support import arguments
from lridge.support.errors import ConvergenceWarning, LRidgeError, collect_warnings, warn
from lridge.support.types import Data, Label, PerRow


def schaefer_ridge(
    formula: str,
    data: Data,
    k: float | Iterable[float] | None = None,
    *,
    link: str = "logit",
    nbinomial: PerRow | None = None,
    event: Label = None,
    weights: PerRow | None = None,
) -> SchaeferFit:
    """Schaefer's ridge estimator: maximum likelihood adjusted by ``(I + k)^-1 I``, intercept included.

    I is the information on centred, unit-length columns, so k is not on the scale of lambda.

    Parameters
    ----------
    formula, data, link, nbinomial, event, weights
        As in `lridge`.
    k : float or sequence of float, optional
        By default, the number of coefficients over the sum of their squares (equation 15). A sequence gives a
        trace: `coef_path`, `se_path`, `path` and `plot_trace`, with ``at(k)`` for any one fit.

    Raises
    ------
    SeparationError
        Where maximum likelihood does not exist. `lridge` still does.

    Examples
    --------
    >>> from lridge import datasets
    >>> fit = schaefer_ridge("present ~ altitude + min_temp + max_temp", datasets.frogs(), k=[0, 0.01, 0.1])
    >>> fit.coef_path.shape
    (3, 4)
    """
    grid = None if k is None else arguments.grid("k", k)
    with collect_warnings() as warnings:
        start = MaximumLikelihood.of(formula, data, link, nbinomial, event, weights)
    components = Components.of(start)
    if grid is None:
        grid = np.array([components.count / max(float(np.sum(components.estimates**2)), 1e-100)])
    return SchaeferFit(start.likelihood, components, grid, float(grid[0]) if len(grid) == 1 else None, warnings)


def principal_components(
    formula: str,
    data: Data,
    drop: int = 1,
    iterative: bool = True,
    *,
    link: str = "logit",
    nbinomial: PerRow | None = None,
    event: Label = None,
    weights: PerRow | None = None,
) -> ComponentsFit:
    """The principal component estimator: no estimate along the directions with the least information.

    Parameters
    ----------
    formula, data, link, nbinomial, event, weights
        As in `lridge`.
    drop : int
        How many components to delete. 0 gives maximum likelihood.
    iterative : bool
        True maximises the likelihood over the kept components (equations 17 to 19). False projects the maximum
        likelihood estimate on them (equation 16). The standard errors are the same.

    Raises
    ------
    SeparationError
        Where maximum likelihood does not exist. `lridge` still does.
    """
    drop, iterative = arguments.whole_number("drop", drop, 0), arguments.flag("iterative", iterative)
    with collect_warnings() as warnings:
        start = MaximumLikelihood.of(formula, data, link, nbinomial, event, weights)
        components = Components.of(start)
        if drop >= components.count:
            raise LRidgeError(f"drop={drop} would delete all {components.count} components. Keep at least one.")
        kept = np.arange(len(components.eigenvalues)) < components.count - drop
        coef, root = components.shrunk(kept)
        if iterative:
            problem, design = start.likelihood.problem, start.likelihood.design
            basis = root[:, kept] * np.sqrt(start.likelihood.individuals)  # gives columns of about unit size
            matrix = (design.rows.matrix @ basis)[problem.outcomes.row]
            solution = newton(problem.with_columns(matrix, np.zeros(basis.shape[1])), 0.0)
            if not solution.converged:
                warn(
                    "The iterated component estimator did not converge, so it is unreliable. Try iterative=False.",
                    ConvergenceWarning,
                )
            coef = basis @ solution.coef
    return ComponentsFit(Estimate(start.likelihood, coef, Covariance(root), tuple(warnings), drop > 0), drop, iterative)


def stein(
    formula: str,
    data: Data,
    c: float | None = None,
    *,
    link: str = "logit",
    nbinomial: PerRow | None = None,
    event: Label = None,
    weights: PerRow | None = None,
) -> SteinFit:
    """Stein's estimator: every maximum likelihood coefficient, intercept included, times c.

    Parameters
    ----------
    formula, data, link, nbinomial, event, weights
        As in `lridge`.
    c : float, optional
        From 0 to 1. By default ``b'b / (b'b + the sum of the variances)`` (equation 21), which depends on the
        units of the data.

    Raises
    ------
    SeparationError
        Where maximum likelihood does not exist. `lridge` still does.
    """
    c = None if c is None else arguments.number("c", c, 0, 1)
    with collect_warnings() as warnings:
        start = MaximumLikelihood.of(formula, data, link, nbinomial, event, weights)
    if c is None:
        to_units = start.likelihood.design.scaling.contrasts(scaled=False)
        size = float(np.sum((to_units @ start.coef) ** 2))
        c = size / (size + float(squared_lengths(to_units @ start.root).sum()))
    return SteinFit(Estimate(start.likelihood, c * start.coef, Covariance(c * start.root), tuple(warnings), c < 1), c)
