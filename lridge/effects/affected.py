"""The columns of a design that depend on some variables, computed again without the others."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from lridge.data.table import Table
from lridge.design.encoding import Encoding
from lridge.design.layout import DesignTerm, Layout
from lridge.effects.variables import AVERAGE, Predictor
from lridge.engine.arrays import Matrix
from lridge.formula.expression import columns_of
from lridge.support.errors import LRidgeError, listing
from lridge.support.types import Array


@dataclass(frozen=True)
class AffectedColumns:
    encoding: Encoding
    plain: Mapping[str, int]  # the column of each number that is a main effect as it stands
    terms: Mapping[DesignTerm, range]  # the other terms, with their columns
    inputs: Mapping[str, Predictor]  # all the variables of those terms, and of the offsets if they are affected
    has_offset: bool
    trends: list[str]  # numbers whose shrunk levels stay at their average, so that their other terms can be read

    @cached_property
    def columns(self) -> Array:
        return np.array([*self.plain.values(), *(j for columns in self.terms.values() for j in columns)], dtype=int)

    def compute(self, values: Mapping[str, Array], rows: int) -> tuple[Matrix, Array | float]:
        """The standardised columns and the offset, given the value of each variable in each row."""
        scaling, own = self.encoding.scaling, self.columns[: len(self.plain)]
        plain = np.array([values[name] for name in self.plain]).reshape(len(own), rows).T
        plain = (plain - scaling.center[own]) / scaling.scale[own]
        if not self.inputs:
            return plain, 0.0
        frame = pd.DataFrame({name: variable.decode(values[name]) for name, variable in self.inputs.items()})
        coded = self._part.replay(Table(frame, "values asked for"))
        if len(coded.positions) < rows:
            raise LRidgeError(f"The terms in {listing(self.inputs)} are missing at these values. Choose others.")
        matrix = self._at_average_levels(coded.matrix, values)
        return beside(plain, matrix), 0.0 if coded.offset is None else coded.offset

    def _at_average_levels(self, matrix: Matrix, values: Mapping[str, Array]) -> Matrix:
        for term, columns in self._part.layout.placed:
            if term.penalty == "levels":
                is_average = [(values[name] == AVERAGE) | (name in self.trends) for name in names_in(term)]
                in_rows = sparse.diags_array(1.0 * np.any(is_average, axis=0))
                in_term = sparse.diags_array(1.0 * np.isin(np.arange(matrix.shape[1]), columns))
                matrix = matrix - in_rows @ matrix @ in_term
        return matrix

    @cached_property
    def _part(self) -> Encoding:
        """The encoding of `terms` alone."""
        whole, columns = self.encoding, self.columns[len(self.plain) :]
        per_column = ("mean", "center", "scale", "constant", "empty")
        return replace(
            whole,
            formula=replace(whole.formula, offsets=whole.formula.offsets if self.has_offset else []),
            encoders={encoder.variable: encoder for term in self.terms for encoder, _ in term.factors},
            layout=Layout(False, list(self.terms), whole.layout.is_sparse and bool(self.terms)),
            scaling=replace(
                whole.scaling, intercept=False, **{name: getattr(whole.scaling, name)[columns] for name in per_column}
            ),
        )


def names_in(term: DesignTerm) -> list[str]:
    """The columns of the data that a term's encoders read."""
    return list(dict.fromkeys(name for encoder, _ in term.factors for name in columns_of(encoder.variable)))


def beside(left: Matrix, right: Matrix) -> Matrix:
    if sparse.issparse(left) or sparse.issparse(right):
        return sparse.hstack([sparse.csr_array(left), sparse.csr_array(right)], format="csr")
    return np.hstack([left, right])
