"""`anova`: a type II Wald test of each term."""

import itertools
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse, special

from lridge.display.captioned import Caption, CaptionedFrame, captioned
from lridge.effects.estimable import row_basis
from lridge.effects.predictors import Predictors
from lridge.engine.arrays import Matrix
from lridge.formula.expression import Variable, columns_of
from lridge.formula.terms import term_label
from lridge.model.estimate import Estimate
from lridge.support.errors import InferenceWarning, listing, warn
from lridge.support.types import Array


def anova(estimate: Estimate) -> CaptionedFrame:
    terms = Terms(estimate)
    table = _table(estimate, map(terms.type_two, range(len(terms.labels))), pd.Index(terms.labels, name="term"))
    index, statistic, df, residual_df = table.index, table.statistic, table.df, estimate.t_df
    kind = "chi-square" if residual_df is None else f"F, with {residual_df:,.6g} residual df"
    notes = ["Each term is tested after all the others, except those that contain it."]
    if estimate.is_biased:
        notes.append(
            "With shrinkage the tests are approximate: mostly cautious, but a term can look significant only "
            "because it is correlated with one that matters."
        )
    if (df == 0).any():
        notes.append(f"There is no test of {listing(index[df == 0])}: constant, or aliased with other terms.")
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
    terms = Terms(estimate)
    return _table(
        estimate, map(terms.joint, terms.of_column.values()), pd.Index(list(terms.of_column), name="variable")
    )


def _table(estimate: Estimate, tests: Iterable[tuple[float, int]], index: pd.Index) -> pd.DataFrame:
    chi_square, df = np.array(list(tests)).reshape(-1, 2).T
    statistic = np.where(df > 0, np.maximum(chi_square, 0), np.nan)
    if estimate.t_df is None:
        p_value = special.chdtrc(df, statistic)
    else:
        statistic /= np.maximum(df, 1)
        p_value = special.fdtrc(df, estimate.t_df, statistic)
    return pd.DataFrame({"statistic": statistic, "df": df.astype(int), "p_value": p_value}, index)


class Terms:
    """A model's terms, by number, and which of them contain which."""

    def __init__(self, estimate: Estimate) -> None:
        self._estimate = estimate
        self.labels: list[str] = []
        self._columns: list[range] = []
        self._variables: list[frozenset[Variable]] = []
        self._using: dict[Variable, set[int]] = {}
        self.of_column: dict[str, set[int]] = {}  # the terms that use each column of the data
        for term, columns in estimate.design.encoding.layout.formula_terms:
            for variable in term:
                self._using.setdefault(variable, set()).add(len(self.labels))
                for name in columns_of(variable):
                    self.of_column.setdefault(name, set()).add(len(self.labels))
            self.labels.append(term_label(term))
            self._columns.append(columns)
            self._variables.append(frozenset(term))
        self._number = {variables: term for term, variables in enumerate(self._variables)}

    def type_two(self, term: int) -> tuple[float, int]:
        """The test of the term with all that contain it, less that of those alone."""
        together = set.intersection(*(self._using[variable] for variable in self._variables[term]))
        return self.joint(together, given=together - {term})

    def joint(self, terms: set[int], given: Iterable[int] = ()) -> tuple[float, int]:
        """The chi-square and degrees of freedom for these terms together, less those for the `given` among them."""
        columns, family = self._columns_of(terms), self._columns_of(self._within(terms))
        # Maximum likelihood cannot test what is aliased with any other term. A penalty can, and leaves untestable
        # only what the coding repeats of the terms within these, as a column for every level does.
        if self._estimate.is_biased:
            space = self._row_space(family) if len(family) > 1 else None
        else:
            space = self._whole_space
        if space is None and len(columns) == 1 and not given:
            return self._lone_statistics[columns[0]], 1
        both, rest = self._wald(columns, space), self._wald(self._columns_of(given), space)
        return both[0] - rest[0], both[1] - rest[1]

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

    def _wald(self, columns: Array, space: tuple[Array, Array] | None) -> tuple[float, int]:
        """The test that every function of these coefficients that the data can estimate is 0."""
        estimate = self._estimate
        if not len(columns):
            return 0.0, 0
        contrasts = sparse.csr_array(
            (np.ones(len(columns)), columns, np.arange(len(columns) + 1)), (len(columns), len(estimate.coef))
        )
        if space is not None:
            # A contrast is estimable if it lies in the row space, so that projecting it there leaves it whole.
            _, lengths, directions = np.linalg.svd(space[1][:, space[0].searchsorted(columns)], full_matrices=False)
            if not (lengths > 1 - 1e-10).any():
                return 0.0, 0
            contrasts = sparse.csr_array(directions[lengths > 1 - 1e-10]) @ contrasts
        return _chi_square(estimate, contrasts), contrasts.shape[0]

    def _row_space(self, columns: Array) -> tuple[Array, Array] | None:
        """These columns and an orthonormal basis of their rows, beside any intercept; None if none is aliased."""
        matrix = self._by_column[:, columns]
        if self._estimate.slopes.start:
            ones = np.ones((matrix.shape[0], 1))
            matrix = (
                sparse.csr_array(sparse.hstack([matrix, ones]))
                if sparse.issparse(matrix)
                else np.hstack([matrix, ones])
            )
        basis = row_basis(matrix)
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


def _chi_square(estimate: Estimate, contrasts: Matrix) -> float:
    """Wald's statistic for these contrasts, or NaN if their covariance is singular."""
    pulled = estimate.pull(contrasts)
    covariance = estimate.covariance.between(pulled, pulled)
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    if not errors.all():
        return np.nan
    sizes, vectors = np.linalg.eigh(covariance / errors / errors[:, None])
    if sizes[0] <= 1e-14 * sizes[-1]:
        return np.nan
    whitening = (vectors / np.sqrt(sizes)).T / errors
    if sizes[0] < 1e-6 * sizes[-1]:  # nearly independent contrasts win back the digits that collinearity costs
        return _chi_square(estimate, sparse.csr_array(whitening) @ contrasts)
    return float(np.sum((whitening @ (contrasts @ estimate.coef)) ** 2))
