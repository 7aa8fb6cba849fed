"""Schaefer's ridge, principal components and Stein's estimator (Marx and Smith 1990, equations 10 to 21)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lridge.data.table import Table
from lridge.design.build import build_design
from lridge.design.likelihood import Likelihood
from lridge.display.numbers import figure
from lridge.display.parts import Part, tabulate
from lridge.engine.arrays import dense
from lridge.engine.links import LINKS
from lridge.engine.newton import newton
from lridge.formula.terms import FormulaLike
from lridge.model.estimate import Estimate
from lridge.model.inference import Adjusted
from lridge.model.penalties import refuse_learnt_terms
from lridge.model.trace import Trace
from lridge.results import summaries
from lridge.results.base import Fit, SimpleFit, Traced
from lridge.support import arguments
from lridge.support.errors import ConvergenceWarning, LRidgeError, LRidgeWarning, collect_warnings, warn
from lridge.support.types import Array, Data, Label, PerRow


def schaefer_ridge(
    formula: FormulaLike,
    data: Data,
    k: float | Iterable[float] | None = None,
    *,
    link: str = "logit",
    nbinomial: PerRow | None = None,
    event: Label = None,
    weights: PerRow | None = None,
) -> "SchaeferFit":
    """Fit Schaefer's ridge estimator: maximum likelihood times ``(I + k)^-1 I``, intercept included.

    I is the information on centred, unit-length columns, so k is not on the scale of lambda.

    Parameters
    ----------
    formula : str or formulaic.Formula
        As in `lridge`, but without ``s()`` or ``(1 | g)``.
    data : DataFrame, dict or path
        As in `lridge`.
    k : float or sequence of float, optional
        By default, the number of coefficients over the sum of their squares (equation 15). A sequence gives a
        trace: `coef_path`, `se_path`, `path` and `plot_trace`, with ``at(k)`` for any one fit.
    link : {"logit", "probit", "cloglog"}
        The scale on which the terms add up.
    nbinomial : str, int or array, optional
        The trials in each row.
    event : object, optional
        The response label modelled. By default, as in `lridge`.
    weights : str or array, optional
        Frequency weights.

    Returns
    -------
    SchaeferFit
        The fit at one k, or the trace.

    Raises
    ------
    SeparationError
        Where maximum likelihood does not exist.

    See Also
    --------
    lridge : The ridge to prefer: it exists under separation, and chooses lambda by cross-validation.

    References
    ----------
    Marx and Smith (1990), Weighted multicollinearity in logistic regression, *Canadian Journal of Fisheries and
    Aquatic Sciences*, 47, 1128-1135.

    Examples
    --------
    >>> from lridge import datasets
    >>> fit = schaefer_ridge("present ~ altitude + min_temp + max_temp", datasets.frogs(), k=[0, 0.01, 0.1])
    >>> fit.coef_path.shape
    (3, 4)
    """
    grid = None if k is None else arguments.grid("k", k)
    components = Components(_maximum_likelihood(formula, data, link, nbinomial, event, weights))
    if grid is None:
        grid = np.array([components.count / max(float(np.sum(components.estimates**2)), 1e-100)])
    return SchaeferFit(components, grid, float(grid[0]) if len(grid) == 1 else None)


def principal_components(
    formula: FormulaLike,
    data: Data,
    drop: int = 1,
    iterative: bool = True,
    *,
    link: str = "logit",
    nbinomial: PerRow | None = None,
    event: Label = None,
    weights: PerRow | None = None,
) -> "ComponentsFit":
    """Fit the principal component estimator, which is 0 along the directions with the least information.

    Parameters
    ----------
    formula : str or formulaic.Formula
        As in `lridge`, but without ``s()`` or ``(1 | g)``.
    data : DataFrame, dict or path
        As in `lridge`.
    drop : int
        How many components to delete. 0 gives maximum likelihood.
    iterative : bool
        True maximises the likelihood over the kept components (equations 17 to 19). False projects the maximum
        likelihood estimate on them (equation 16). The standard errors are the same.
    link : {"logit", "probit", "cloglog"}
        The scale on which the terms add up.
    nbinomial : str, int or array, optional
        The trials in each row.
    event : object, optional
        The response label modelled. By default, as in `lridge`.
    weights : str or array, optional
        Frequency weights.

    Returns
    -------
    ComponentsFit
        The fit.

    Raises
    ------
    SeparationError
        Where maximum likelihood does not exist.

    See Also
    --------
    lridge : The remedy for collinearity to prefer, which shrinks those directions by degrees.

    References
    ----------
    Marx and Smith (1990), Weighted multicollinearity in logistic regression, *Canadian Journal of Fisheries and
    Aquatic Sciences*, 47, 1128-1135.

    Examples
    --------
    >>> from lridge import datasets
    >>> principal_components("present ~ altitude + min_temp + max_temp", datasets.frogs()).drop
    1
    """
    drop, iterative = arguments.whole_number("drop", drop, 0), arguments.flag("iterative", iterative)
    components = Components(_maximum_likelihood(formula, data, link, nbinomial, event, weights))
    if drop >= components.count:
        raise LRidgeError(f"drop={drop} would delete all {components.count} components. Keep at least one.")
    kept = np.arange(len(components.eigenvalues)) < components.count - drop
    estimate = components.shrunk(kept, is_biased=drop > 0)
    if iterative:
        likelihood = estimate.likelihood
        basis = estimate.covariance.root[:, kept] * np.sqrt(likelihood.individuals)  # gives columns of about unit size
        matrix = (likelihood.design.rows.matrix @ basis)[likelihood.problem.outcomes.row]
        solution = newton(likelihood.problem.with_columns(matrix, np.zeros(basis.shape[1])), 0.0)
        with collect_warnings() as warnings:
            if not solution.converged:
                warn("The iterated component estimator did not converge. Try iterative=False.", ConvergenceWarning)
        estimate = replace(estimate, coef=basis @ solution.coef, notes=(*estimate.notes, *warnings))
    return ComponentsFit(estimate, drop, iterative)


def stein(
    formula: FormulaLike,
    data: Data,
    c: float | None = None,
    *,
    link: str = "logit",
    nbinomial: PerRow | None = None,
    event: Label = None,
    weights: PerRow | None = None,
) -> "SteinFit":
    """Fit Stein's estimator: every maximum likelihood coefficient, intercept included, times c.

    Parameters
    ----------
    formula : str or formulaic.Formula
        As in `lridge`, but without ``s()`` or ``(1 | g)``.
    data : DataFrame, dict or path
        As in `lridge`.
    c : float, optional
        From 0 to 1. By default ``b'b / (b'b + the sum of the variances)`` (equation 21), which depends on the
        units of the data.
    link : {"logit", "probit", "cloglog"}
        The scale on which the terms add up.
    nbinomial : str, int or array, optional
        The trials in each row.
    event : object, optional
        The response label modelled. By default, as in `lridge`.
    weights : str or array, optional
        Frequency weights.

    Returns
    -------
    SteinFit
        The fit.

    Raises
    ------
    SeparationError
        Where maximum likelihood does not exist.

    See Also
    --------
    lridge : The shrinkage to prefer, which does not depend on the units and spares the intercept.

    References
    ----------
    Marx and Smith (1990), Weighted multicollinearity in logistic regression, *Canadian Journal of Fisheries and
    Aquatic Sciences*, 47, 1128-1135.

    Examples
    --------
    >>> from lridge import datasets
    >>> stein("present ~ altitude", datasets.frogs(), c=0.8).c
    0.8
    """
    c = None if c is None else arguments.number("c", c, 0, 1)
    start = _maximum_likelihood(formula, data, link, nbinomial, event, weights)
    if c is None:
        size = float(np.sum(start.estimates[0] ** 2))
        c = size / (size + float(np.sum(start.standard_errors[0] ** 2)))
    return SteinFit(replace(start, coef=c * start.coef, origin=Adjusted(c * start.covariance.root), is_biased=c < 1), c)


def _maximum_likelihood(
    formula: FormulaLike, data: Data, link: str, nbinomial: PerRow | None, event: Label, weights: PerRow | None
) -> Estimate:
    link = arguments.option("link", link, LINKS)
    with collect_warnings() as warnings:
        design = build_design(formula, Table(data), nbinomial=nbinomial, event=event, weights=weights)
        refuse_learnt_terms(design, "This estimator")
        likelihood = Likelihood.of(design, LINKS[link])
        coef, root = likelihood.maximum_likelihood()
    return Estimate(likelihood, coef, Adjusted(root), tuple(warnings), is_biased=False)


class Components:
    """The eigenvectors of the information on centred, unit-length columns plus a constant (equation 9).

    Attributes
    ----------
    start : Estimate
        The maximum likelihood fit.
    eigenvalues, estimates : (rank,)
        The information, in descending order, and the maximum likelihood estimate along each component.
    count : int
        The number of components, with any whose eigenvalue is 0.
    """

    def __init__(self, start: Estimate) -> None:
        scaling = start.design.scaling
        if not scaling.intercept:
            raise LRidgeError(
                "This estimator centres the columns, so it needs an intercept. Remove the '- 1' or '0 +'."
            )
        to_unit_length = dense(scaling.contrasts(scaled=True))
        to_unit_length[1:] *= np.sqrt(start.likelihood.individuals - 1)
        # The covariance's root gives the small eigenvalues to full accuracy, where the information would not.
        vectors, deviations, _ = np.linalg.svd(to_unit_length @ start.covariance.root, full_matrices=False)
        vectors, self.eigenvalues = vectors[:, ::-1], deviations[::-1] ** -2.0
        self._directions = np.linalg.solve(to_unit_length, vectors)  # as coefficients of the stored design
        self._directions[scaling.empty] = 0
        self.start, self.estimates = start, to_unit_length @ start.coef @ vectors
        self.count = int((~scaling.empty).sum())

    def shrunk(self, shares: Array, *, is_biased: bool) -> Estimate:
        """The fit in which each component keeps this share of its estimate."""
        coef, root = (
            self._directions @ (shares * self.estimates),
            self._directions * (shares / np.sqrt(self.eigenvalues)),
        )
        return replace(self.start, coef=coef, origin=Adjusted(root), is_biased=is_biased)

    def ridged(self, k: float) -> Estimate:
        """Equation 10 and its sandwich covariance, which are diagonal in the components."""
        return self.shrunk(self.eigenvalues / (self.eigenvalues + k), is_biased=k != 0)


@dataclass(frozen=True)
class SchaeferTrace(Trace):
    components: Components

    @cached_property
    def coef(self) -> Array:
        return np.array([self.components.ridged(k).coef for k in self.grid])

    @cached_property
    def errors(self) -> tuple[Array, Array]:
        errors = np.array([self.components.ridged(k).standard_errors for k in self.grid])
        return errors[:, 0], errors[:, 1]


class SchaeferFit(Fit, Traced):
    """Schaefer's ridge estimator at one k, or along several, as `schaefer_ridge` returns it."""

    _title = "Schaefer's ridge estimator"

    def __init__(self, components: Components, grid: Array, k: float | None) -> None:
        own = None if k is None else (k, components.ridged(k))
        several = f"There are several values of k. Pick one with at(), as in fit.at({grid[-1]:g}).params."
        Fit.__init__(self, components.start.likelihood, own[1] if own else several)
        Traced.__init__(self, SchaeferTrace(components.start.design, "k", grid, own, components))
        self._components, self._k = components, k

    @property
    def k(self) -> float | Array:
        """The ridge parameter; for a trace, its values in ascending order."""
        return self._trace.grid.copy() if self._k is None else self._k

    @property
    def path(self) -> pd.DataFrame:
        """The deviance at each k."""
        return pd.DataFrame({"deviance": [self.at(k).deviance for k in self._trace.grid]}, self.coef_path.index)

    def at(self, k: float) -> "SchaeferFit":
        """Give the estimator at any one k.

        Parameters
        ----------
        k : float
            On or off the grid. 0 gives maximum likelihood.

        Returns
        -------
        SchaeferFit
            The fit there, with this one's trace.
        """
        return SchaeferFit(self._components, self._trace.grid, arguments.number("k", k))

    def _facts(self) -> list[tuple[str, str]]:
        if self._k is None:
            return [("k", summaries.grid_text(self._trace.grid))]
        return [("k", figure(self._k)), summaries.deviance_fact(self._estimate)]

    def _tables(self, words: set[str]) -> list[Part]:
        parts = summaries.tables(self._trace, words)
        return [*parts, tabulate("Deviance", self.path, "k")] if self._k is None else parts

    def _notes(self) -> Sequence[LRidgeWarning]:
        return self._components.start.notes


class ComponentsFit(SimpleFit):
    """The principal component estimator, as `principal_components` returns it."""

    def __init__(self, estimate: Estimate, drop: int, iterative: bool) -> None:
        facts = [("Components", f"{drop} dropped, {'iterated' if iterative else 'one step'}")]
        super().__init__(estimate, "Principal component estimator", facts)
        self._drop = drop

    @property
    def drop(self) -> int:
        """The number of components deleted."""
        return self._drop


class SteinFit(SimpleFit):
    """Stein's estimator, as `stein` returns it."""

    def __init__(self, estimate: Estimate, c: float) -> None:
        super().__init__(estimate, "Stein's estimator", [("c", figure(c))])
        self._c = c

    @property
    def c(self) -> float:
        """The factor that multiplies the maximum likelihood estimate."""
        return self._c
