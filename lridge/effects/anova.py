"""`anova`: a type II Wald test of each term, with its forms for a penalised curve and for shrunk levels."""

import bisect
import itertools
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, special

from lridge.display.summary import Caption, CaptionedFrame, captioned
from lridge.effects.predictors import Predictors, beside, row_basis
from lridge.engine.arrays import Matrix, dense, gram, squared_lengths
from lridge.formula.expression import Variable, columns_of
from lridge.formula.terms import term_label
from lridge.model.estimate import Estimate
from lridge.model.penalties import where_to_test
from lridge.support.errors import InferenceWarning, listing, warn
from lridge.support.types import Array


class ChiSquare(NamedTuple):
    """A statistic whose mean is `df` if the coefficients are 0, and whose variance is then ``2 df scale``.

    It is referred to `scale` times a chi-square on ``df / scale`` degrees of freedom (Satterthwaite's approximation).
    """

    statistic: float
    df: float
    scale: float = 1.0


def anova(estimate: Estimate) -> CaptionedFrame:
    estimate.warn_of_standard_errors()
    terms = TermTests(estimate)
    table = _table(estimate, map(terms.type_two, range(len(terms.labels))), pd.Index(terms.labels, name="term"))
    index, statistic, df, residual_df = table.index, table.statistic, table.df, estimate.t_df
    kind = "chi-square" if residual_df is None else f"F, with {residual_df:,.6g} residual df"
    notes = ["Each term is tested after all the others, except those that contain it."]
    if terms.curves or terms.shrunk:
        notes.append("A curve or a shrunk factor is tested on about its effective degrees of freedom.")
    if terms.shrunk and estimate.choice.inference.cov_type == "robust":
        notes.append("The test of a shrunk factor is not robust: it takes the model's own variances.")
    if estimate.is_biased:
        notes.append(
            "With shrinkage a term can look significant only because it is correlated with one that matters. "
            + where_to_test(estimate.design)
        )
    if (df == 0).any():
        untested = listing(index[df == 0])
        notes.append(f"There is no test of {untested}: constant, shrunk to nothing, or aliased with other terms.")
    if (singular := np.isnan(statistic) & (df > 0)).any():
        notes.append(
            f"There is no test of {listing(index[singular])}, whose covariance is singular, as a robust one is "
            "with too few groups. Fit fewer columns, or use another covariance."
        )
        warn(notes[-1], InferenceWarning)
    headings = {"statistic": "Chi-square" if residual_df is None else "F"}
    return captioned(table, Caption(f"Type II Wald tests ({kind})", notes, headings=headings))


def variable_tests(estimate: Estimate) -> pd.DataFrame:
    """For each variable, the joint test of all the terms that use it."""
    terms = TermTests(estimate)
    index = pd.Index(list(terms.of_column), name="variable")
    return _table(estimate, map(terms.joint, terms.of_column.values()), index)


def _table(estimate: Estimate, tests: Iterable[ChiSquare], index: pd.Index) -> pd.DataFrame:
    chi_square, df, scale = np.array(list(tests), dtype=float).reshape(-1, 3).T
    statistic = np.where(df > 0, np.maximum(chi_square, 0), np.nan)
    if estimate.t_df is None:
        p_value = special.chdtrc(df / scale, statistic / scale)
    else:
        statistic /= np.where(df > 0, df, 1)
        p_value = special.fdtrc(df / scale, estimate.t_df, statistic)
    shown_df = df if (df % 1).any() else df.astype(int)
    return pd.DataFrame({"statistic": statistic, "df": shown_df, "p_value": p_value}, index)


class TermTests:
    """A model's terms, by number, and which of them contain which."""

    def __init__(self, estimate: Estimate) -> None:
        self._estimate, placed = estimate, estimate.encoding.layout.formula_terms
        self.labels = [term_label(term) for term, _ in placed]
        self._columns = [columns for _, columns in placed]
        self._variables = [frozenset(term) for term, _ in placed]
        self._using: dict[Variable, set[int]] = {}  # the terms that hold each variable of the formula
        self.of_column: dict[str, set[int]] = {}  # and those that use each column of the data
        for number, (term, _) in enumerate(placed):
            for variable in term:
                self._using.setdefault(variable, set()).add(number)
                for name in columns_of(variable):
                    self.of_column.setdefault(name, set()).add(number)
        self._number = {variables: term for term, variables in enumerate(self._variables)}
        self.curves, self.shrunk = self._with_penalty("smooth"), self._with_penalty("levels")

    def _with_penalty(self, kind: str) -> set[int]:
        """The terms that have this kind of penalty, unless it has been switched off."""
        blocks = self._estimate.likelihood.penalty.blocks if self._estimate.is_biased else ()
        starts = [columns.start for columns in self._columns]
        return {bisect.bisect(starts, block.columns[0]) - 1 for block in blocks if block.kind == kind}

    def type_two(self, term: int) -> ChiSquare:
        """The test of the term with all that contain it, less that of those alone."""
        together = set.intersection(*(self._using[variable] for variable in self._variables[term]))
        return self.joint(together, given=together - {term})

    def joint(self, terms: set[int], given: Iterable[int] = ()) -> ChiSquare:
        """The test of these terms together, less that of the `given` among them."""
        if terms <= self.shrunk:
            return levels_test(self._estimate, self._columns_of(terms))
        terms = terms - self.shrunk  # a variable with other terms is tested at the average of its shrunk levels
        if terms & self.curves:
            return curve_test(self._estimate, self._by_column, self._columns_of(terms))
        columns, family = self._columns_of(terms), self._columns_of(self._within(terms))
        # Maximum likelihood cannot test what is aliased with any other term. A penalty can, and leaves untestable
        # only what the coding repeats of the terms within these, as a column for every level does.
        if self._estimate.is_biased:
            space = self._row_space(family) if len(family) > 1 else None
        else:
            space = self._whole_space
        if space is None and len(columns) == 1 and not given:
            return ChiSquare(self._lone_statistics[columns[0]], 1)
        both, rest = self._wald(columns, space), self._wald(self._columns_of(given), space)
        return ChiSquare(both.statistic - rest.statistic, both.df - rest.df)

    def _within(self, terms: Iterable[int]) -> set[int]:
        """These terms, and all that they contain."""
        subsets = (
            frozenset(subset)
            for variables in (self._variables[term] for term in terms)
            for size in range(len(variables))
            for subset in itertools.combinations(variables, size + 1)
        )
        return {self._number[subset] for subset in subsets if subset in self._number}

    def _columns_of(self, terms: Iterable[int]) -> Array:
        empty = self._estimate.design.scaling.empty
        return np.array([j for term in sorted(terms) for j in self._columns[term] if not empty[j]], dtype=int)

    def _wald(self, columns: Array, space: tuple[Array, Array] | None) -> ChiSquare:
        """The test that every function of these coefficients that the data can estimate is 0."""
        if not len(columns):
            return ChiSquare(0, 0)
        contrasts = selecting(columns, len(self._estimate.coef))
        if space is not None:
            # A contrast is estimable if it lies in the row space, so that projecting it there leaves it whole.
            _, lengths, directions = np.linalg.svd(space[1][:, space[0].searchsorted(columns)], full_matrices=False)
            if not (lengths > 1 - 1e-10).any():
                return ChiSquare(0, 0)
            contrasts = sparse.csr_array(directions[lengths > 1 - 1e-10]) @ contrasts
        return wald_test(self._estimate, contrasts)

    def _row_space(self, columns: Array) -> tuple[Array, Array] | None:
        """These columns and an orthonormal basis of their rows, beside any intercept; None if none is aliased."""
        ones = np.ones((self._by_column.shape[0], min(self._estimate.slopes.start, 1)))
        basis = row_basis(beside(self._by_column[:, columns], ones))
        return None if basis is None else (columns, basis)

    @cached_property
    def _whole_space(self) -> tuple[Array, Array] | None:
        return self._row_space(self._columns_of(range(len(self.labels))))

    @cached_property
    def _by_column(self) -> Matrix:
        return Predictors(self._estimate.design).by_column

    @cached_property
    def _lone_statistics(self) -> Array:
        variances = self._estimate.variances(sparse.eye_array(len(self._estimate.coef), format="csr"))
        return self._estimate.coef**2 / np.where(variances > 0, variances, np.nan)


def selecting(columns: Array, width: int) -> Matrix:
    """The contrasts that pick out these coefficients."""
    return sparse.csr_array((np.ones(len(columns)), columns, np.arange(len(columns) + 1)), (len(columns), width))


def wald_test(estimate: Estimate, contrasts: Matrix) -> ChiSquare:
    """The statistic is NaN if the covariance of the contrasts is singular."""
    working, df = estimate.to_working(contrasts), contrasts.shape[0]
    covariance = estimate.covariance.between(working, working)
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    if not errors.all():
        return ChiSquare(np.nan, df)
    sizes, vectors = np.linalg.eigh(covariance / errors / errors[:, None])
    if sizes[0] <= 1e-14 * sizes[-1]:
        return ChiSquare(np.nan, df)
    whitening = (vectors / np.sqrt(sizes)).T / errors
    if sizes[0] < 1e-6 * sizes[-1]:  # nearly independent contrasts win back the digits that collinearity costs
        return wald_test(estimate, sparse.csr_array(whitening) @ contrasts)
    return ChiSquare(float(np.sum((whitening @ (contrasts @ estimate.coef)) ** 2)), df)


def curve_test(estimate: Estimate, design: Matrix, columns: Array) -> ChiSquare:
    """The test that a smooth is flat, from the r principal components of its fitted values that vary most.

    The rank r is ``tr(2F - F^2)``, a little above the edf ``tr(F)``, and at least 1 (Wood 2013, Biometrika 100,
    221-228). Its fractional part is the weight of the last component.
    """
    individuals, values = estimate.design.outcome.individuals, dense(design[:, columns])
    sizes, vectors = np.linalg.eigh(gram(values - np.average(values, 0, individuals), individuals))
    to_fitted = (vectors * np.sqrt(np.maximum(sizes, 0))).T
    working = estimate.to_working(selecting(columns, len(estimate.coef)))
    variances, components = np.linalg.eigh(to_fitted @ estimate.covariance.between(working, working) @ to_fitted.T)

    # F = I - H^-1 P, so that tr(2F - F^2) is the number of columns less tr((H^-1 P)^2).
    inverse = estimate.choice.inverse_hessian.between(working, working)
    shrinkage = inverse * (1 - estimate.choice.column_edf[columns]) / np.diag(inverse)
    rank = max(len(columns) - float(np.sum(shrinkage * shrinkage.T)), 1.0)
    weights = np.clip(rank - np.arange(len(columns))[::-1], 0, 1)
    used = weights > 1e-9
    if variances[used][0] <= 1e-14 * variances[-1]:
        return ChiSquare(np.nan, rank)
    squares = (to_fitted @ estimate.coef[columns] @ components[:, used]) ** 2 / variances[used]
    return ChiSquare(weights[used] @ squares, rank, weights @ weights / rank)


def levels_test(estimate: Estimate, columns: Array) -> ChiSquare:
    """The test that shrunk levels are all alike: ``b' V^-1 b``, with V their posterior covariance.

    If they are, it is a sum of chi-squares weighted by the eigenvalues of ``F = I - V P``, whose trace is the edf.
    As the penalty grows it becomes the score test. With a sparse root of V the cost is linear in the levels.
    """
    from scipy.sparse.linalg import lsqr  # slow to import

    working, edf = estimate.to_working(selecting(columns, len(estimate.coef))), estimate.choice.column_edf[columns]
    if edf.sum() < 1e-4:  # no effect is left to test, and tr(F^2) is lost in round-off
        return ChiSquare(0, 0)
    inverse_hessian = estimate.choice.inverse_hessian
    if sparse.issparse(inverse_hessian.root):
        root = working.matrix @ inverse_hessian.root
    else:
        root = np.linalg.cholesky(inverse_hessian.between(working, working))
    errors = np.sqrt(squared_lengths(root))
    root = sparse.diags_array(1 / errors) @ root
    whitened = lsqr(root, estimate.coef[columns] / errors, atol=1e-12, btol=1e-12, conlim=0, iter_lim=10_000)[0]

    # F has the edf on its diagonal, and off it the correlations of the levels, times the roots of 1 - edf.
    shrunk = sparse.diags_array(np.sqrt(np.maximum(1 - edf, 0))) @ root
    off_diagonal = squared_lengths(shrunk.T @ shrunk).sum() - np.sum(squared_lengths(shrunk) ** 2)
    scale = (edf @ edf + max(off_diagonal, 0)) / edf.sum()
    return ChiSquare(whitened @ whitened / estimate.choice.dispersion, edf.sum(), scale)
