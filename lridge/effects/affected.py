"""The part of a formula that some variables touch, which can be computed without the rest."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from lridge.data.table import Table
from lridge.design.encoding import Encoding
from lridge.design.layout import Layout
from lridge.effects.predictors import Predictors
from lridge.engine.arrays import Matrix
from lridge.formula.expression import columns_of
from lridge.support.errors import LRidgeError, listing
from lridge.support.types import Array


class AffectedColumns:
    """The columns of the design that depend on some variables, and the part of the formula that makes them."""

    def __init__(self, predictors: Predictors, names: Collection[str]) -> None:
        self._predictors = predictors
        self._plain = [name for name in names if name in predictors.plain]
        self._coded = dict(pair for name in names for pair in predictors.coded.get(name, ()))
        self.has_offset = any(name in predictors.in_offsets for name in names)
        own = [predictors.plain[name] for name in self._plain]
        self.columns = np.array([*own, *(j for columns in self._coded.values() for j in columns)], dtype=int)
        used = [name for block in self._coded for variable in block.term for name in columns_of(variable)]
        self._inputs = list(dict.fromkeys([*used, *(predictors.in_offsets if self.has_offset else ())]))
        self.partners = [name for name in self._inputs if name not in names]  # the other variables in those terms

    def compute(self, values: Mapping[str, Array], rows: int) -> tuple[Matrix, Array | float]:
        """The standardised columns and the offset, given the variables and their partners."""
        scaling, own = self._predictors.design.scaling, self.columns[: len(self._plain)]
        plain = np.array([values[name] for name in self._plain]).reshape(len(own), rows).T
        plain = (plain - scaling.center[own]) / scaling.scale[own]
        if not self._inputs:
            return plain, 0.0
        frame = pd.DataFrame({name: self._predictors[name].labels(values[name]) for name in self._inputs})
        coded = self._encoding.replay(Table(frame, "values asked for"))
        if len(coded.positions) < rows:
            raise LRidgeError(f"The terms in {listing(self._inputs)} are missing at these values. Choose others.")
        if sparse.issparse(coded.matrix):
            matrix = sparse.csr_array(sparse.hstack([sparse.csr_array(plain), coded.matrix]))
        else:
            matrix = np.hstack([plain, coded.matrix]) if self._plain else coded.matrix
        return matrix, 0.0 if coded.offset is None else coded.offset

    @cached_property
    def _encoding(self) -> Encoding:
        whole, columns = self._predictors.design.encoding, self.columns[len(self._plain) :]
        per_column = ("mean", "center", "scale", "constant", "empty")
        return replace(
            whole,
            formula=replace(whole.formula, offsets=whole.formula.offsets if self.has_offset else []),
            encoders={variable: whole.encoders[variable] for block in self._coded for variable in block.term},
            layout=Layout(False, list(self._coded), whole.layout.is_sparse and bool(self._coded)),
            scaling=replace(
                whole.scaling, intercept=False, **{name: getattr(whole.scaling, name)[columns] for name in per_column}
            ),
        )
