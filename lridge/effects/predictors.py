"""The variables of a fit: the data's columns as the rows used had them, and where each enters the design."""

import itertools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from lridge.data.spellings import composed
from lridge.data.table import Table
from lridge.design.build import Design
from lridge.design.encoding import Encoding
from lridge.design.layout import DesignTerm, Layout
from lridge.design.variables import Encoder, Factor
from lridge.effects.variables import AVERAGE, Category, Number, Predictor, ShrunkCategory, Time, is_outside
from lridge.engine.arrays import Matrix, dense, gram
from lridge.engine.existence import ALIASED_BELOW, is_well_conditioned
from lridge.engine.predictions import lower_quantiles
from lridge.formula import facts
from lridge.formula.expression import columns_of
from lridge.support.arguments import listed
from lridge.support.errors import LRidgeError, listing, show, suggestion
from lridge.support.types import Array

At = Mapping[str, object] | None  # the argument that holds variables at the user's values

MOST_SETTINGS = 12  # that a note lists


class Predictors:
    """All the variables of a design, and where each enters it. A variable is summarised when first asked for."""

    def __init__(self, design: Design) -> None:
        self.design, encoding = design, design.encoding
        self.plain: dict[str, int] = {}  # the column of each number that is a main effect as it stands
        self.coded: dict[str, dict[DesignTerm, range]] = {}  # the other terms that use each, with their columns
        self.in_terms: dict[str, None] = {}
        for term, columns in encoding.layout.placed:
            self.in_terms |= dict.fromkeys([*term.plain_columns, *names_in(term)])
            self.plain.update(zip(term.plain_columns, columns, strict=False))
            for name in names_in(term):
                self.coded.setdefault(name, {})[term] = columns
        self.in_offsets = dict.fromkeys(name for offset in encoding.formula.offsets for name in columns_of(offset))
        self.names = self.in_terms | self.in_offsets
        self._individuals = design.outcome.individuals
        self._summaries: dict[str, Predictor] = {}

    def __getitem__(self, name: str) -> Predictor:
        if name not in self._summaries:
            self._summaries[name] = self._summarise(name)
        return self._summaries[name]

    # What the user asks for

    def find(self, name: object) -> Predictor:
        """The variable that the user has named."""
        text = composed(str(name))
        if text in self.names:
            return self[text]
        uses = [columns_of(v) for v in self.design.encoding.encoders if str(v) == text and columns_of(v)]
        if uses:
            hint = f"Name the column of the data, {show(uses[0][0])}, and the formula will be applied to it."
        else:
            hint = suggestion(name, self.names) if self.names else "The model has none."
        raise LRidgeError(f"{show(name)} is not a variable of the model. {hint}")

    def find_pair(self, name: object, by: object) -> tuple[Predictor, Predictor | None]:
        """A variable, and the one, if any, at each of whose levels it is to be shown."""
        variable, group = self.find(name), None if by is None else self.find(by)
        if group is variable:
            raise LRidgeError(f"by names {show(by)} again. Name another variable, or leave it out.")
        return variable, group

    def read_at(self, at: At, lists: Iterable[str] | None = ()) -> dict[str, Array]:
        """The values that `at` gives. Only the variables in `lists`, or all if that is None, may have several."""
        if at is not None and not isinstance(at, Mapping):
            raise LRidgeError(f"at must be a dict of variables to values, such as {{'age': 50}}, not {show(at)}.")
        settings = {}
        for name, given in (at or {}).items():
            predictor, values = self.find(name), listed(given)
            if not values or (len(values) > 1 and lists is not None and predictor.name not in lists):
                raise LRidgeError(f"at gives {show(name)} {len(values)} values. Give it one.")
            settings[predictor.name] = predictor.read(values)
        return settings

    def levels_of(self, group: Predictor, given: Mapping[str, Array], most: float, limit: str) -> Array:
        """The values of `by` to show. `limit` is a clause that says why there can be no more than `most`."""
        levels = given.get(group.name, self.tabulated(group.name))
        if len(levels) > most:
            name = show(group.name)
            raise LRidgeError(f"{name} has {len(levels):,} levels, and {limit}. Choose some with at={{{name}: [...]}}.")
        return levels

    def settings_text(self, settings: Mapping[str, float]) -> str:
        """``age = 50, sex = f``."""
        return listing(settings, MOST_SETTINGS, lambda name: f"{name} = {self[name].text(settings[name])}")

    def held_notes(self, held: Mapping[str, float]) -> list[str]:
        return [f"Held at {self.settings_text(held)}."] if held else []

    def key_columns(self, values: Mapping[str, Array], taken: Collection[str]) -> pd.DataFrame:
        """Variables as the first columns of a table. One whose name is `taken` by another gains an underscore."""
        return pd.DataFrame({f"{name}_" if name in taken else name: self[name].labels(x) for name, x in values.items()})

    # Where a variable enters the design

    def partners(self, *names: str) -> list[str]:
        """The other variables in the terms that use these."""
        return [name for name in AffectedColumns(self, names).inputs if name not in names]

    def is_one_column(self, name: str) -> bool:
        return len(AffectedColumns(self, [name]).columns) == 1

    def is_logged(self, name: str) -> bool:
        """Whether the variable enters only through its logarithm."""
        uses = [encoder.variable for encoder in self._encoders(name)]
        is_bare = name in self.plain or not uses
        return not is_bare and all(not isinstance(use, str) and facts.is_logged(use, name) for use in uses)

    def thresholds(self, name: str, low: float, high: float) -> list[float]:
        """The values in this range at which the number's terms jump or bend."""
        uses = [] if isinstance(self[name], Time) else [encoder.variable for encoder in self._encoders(name)]
        return [x for use in uses if not isinstance(use, str) for x in facts.thresholds(use, name, low, high)]

    def factors(self, name: str) -> list[Factor]:
        """The factors that the formula makes from the variable."""
        return [encoder for encoder in self._encoders(name) if isinstance(encoder, Factor)]

    def _encoders(self, name: str) -> list[Encoder]:
        terms = self.coded.get(name, ())
        return [encoder for term in terms for encoder, _ in term.factors if name in columns_of(encoder.variable)]

    def is_unshrunk(self, name: str) -> bool:
        """Whether it has any use but in shrunk levels."""
        is_coded = any(term.penalty != "levels" for term in self.coded.get(name, ()))
        return is_coded or name in self.plain or name in self.in_offsets

    # The values at which to read a variable

    def comparison(self, name: str) -> Array:
        """The value that `effects` starts from, then those that it goes to.

        Where a number's terms are the same at both quartiles, as a threshold's can be, it goes instead between a
        quartile and the median of the individuals for whom the terms differ.
        """
        variable = self[name]
        if not isinstance(variable, Number) or name in self.plain:
            return variable.compared
        low, high = variable.compared
        if self._changed(name, low, high).sum():
            return variable.compared
        observed = self.observed(name)
        differs = self._changed(name, low, np.where(np.isnan(observed), low, observed)).sum(axis=1) > 0
        if not differs.any():
            return variable.compared
        above, below = (self._individuals * (differs & side) for side in (observed > low, observed < low))
        if above.sum() >= below.sum():
            return np.array([low, lower_quantiles(observed, above, 0.5)])
        return np.array([lower_quantiles(observed, below, 0.5), high])

    def unchanged_terms(self, name: str, start: float, end: float) -> list[str]:
        """The labels of the number's terms that are the same at both values, in every row."""
        affected = AffectedColumns(self, [name])
        moved = affected.columns[self._changed(name, start, end).sum(axis=0)[:-1] > 0]
        terms = [(term, columns) for term, columns in affected.terms.items() if term.penalty != "levels"]
        return [term.label for term, columns in terms if not np.isin(moved, columns).any()]

    def _changed(self, name: str, start: float, end: Array | float) -> Matrix:
        """(rows, affected columns and the offset): what changes as the variable goes from `start` to `end`."""
        affected = AffectedColumns(self, [name])
        partners = {other: self.observed(other) for other in self.partners(name)}
        rows = len(self._individuals) if partners else np.size(end)
        (first, one), (second, other) = (
            affected.compute(partners | {name: np.broadcast_to(value, rows)}, rows) for value in (start, end)
        )
        return abs(beside(second - first, np.broadcast_to(other - one, rows)[:, None])) > 1e-9

    def tabulated(self, name: str) -> Array:
        """The values that a table shows unless told otherwise."""
        variable = self[name]
        return variable.tabulated if variable.is_discrete else np.union1d(variable.tabulated, self.comparison(name))

    # The rows used

    def observed(self, name: str) -> Array:
        """A variable's value in each row used."""
        return self[name].encode(self.design.kept[name]) if name in self.design.kept else self._recover(name)

    def range_within(self, name: str, group: str, levels: Array) -> tuple[Array, Array]:
        """A number's least and greatest value at each of these levels of a group; NaN for one that has no rows."""
        found = pd.Series(self.observed(name)).groupby(self.observed(group))
        return found.min().reindex(levels).to_numpy(), found.max().reindex(levels).to_numpy()

    def untried(self, settings: Mapping[str, Array]) -> tuple[int, str] | None:
        """Whether some settings give a number a value that one level of a factor never has: how many, and where."""
        numbers = [name for name in settings if isinstance(self[name], Number) and not self[name].is_group]
        groups = [name for name in settings if self[name].is_group and not self[name].is_shrunk]
        for name, group in itertools.product(numbers, groups):
            outside = is_outside(settings[name], *self.range_within(name, group, settings[group]))
            if outside.any():
                first = self.settings_text({one: settings[one][outside.argmax()] for one in (group, name)})
                return outside.sum(), f"{name} is beyond its range for that {group}, as at {first}"
        return None

    @cached_property
    def by_column(self) -> Matrix:
        """The stored design, in a form from which columns are quick to take."""
        matrix = self.design.rows.matrix
        return sparse.csc_array(matrix) if sparse.issparse(matrix) else matrix

    @cached_property
    def row_space(self) -> Array | None:
        """An orthonormal basis of the design's rows, or None if no column is aliased."""
        return row_basis(self.design.rows.matrix)

    def _summarise(self, name: str) -> Predictor:
        if name not in self.design.kept:
            return Number(name, self._recover(name), self._individuals)
        column, is_shrunk = self.design.kept[name], not self.is_unshrunk(name)
        factors = [factor for factor in self.factors(name) if is_shrunk or not factor.penalty]
        # factor(k) gives each value of k a level, where cut(x, ...) leaves x a number.
        if column.dtype.kind not in "fiumM" or any(column.nunique() <= factor.seen.sum() for factor in factors):
            kind = ShrunkCategory if is_shrunk else Category
            return kind(name, column, self._individuals, factors[0] if factors else None)
        if column.dtype.kind in "mM":
            return Time(name, column, self._individuals)
        return Number(name, column.to_numpy(dtype=float), self._individuals)

    def _recover(self, name: str) -> Array:
        """A column that the design holds only standardised, without the round-off of the way there and back."""
        column, scaling = self.plain[name], self.design.scaling
        stored = dense(self.by_column[:, column : column + 1])[:, 0]
        values = stored * scaling.scale[column] + scaling.center[column]
        return np.round(values, 14 - int(np.ceil(np.log10(np.abs(values).max() + 1e-280)))) + 0.0


class AffectedColumns:
    """The columns of the design that change when some variables are set, to be computed again without the others."""

    def __init__(self, predictors: Predictors, names: Collection[str]) -> None:
        self.encoding = predictors.design.encoding
        self.plain = {name: predictors.plain[name] for name in names if name in predictors.plain}
        self.terms = {term: columns for name in names for term, columns in predictors.coded.get(name, {}).items()}
        self.columns = np.array([*self.plain.values(), *itertools.chain(*self.terms.values())], dtype=int)
        self.has_offset = any(name in predictors.in_offsets for name in names)
        read = [*itertools.chain(*map(names_in, self.terms)), *(predictors.in_offsets if self.has_offset else ())]
        self.inputs = {name: predictors[name] for name in read}
        # The shrunk levels of these numbers stay at their average, so that their other terms can be read.
        numbers = [name for name in names if isinstance(self.inputs.get(name), Number)]
        self._trends = [name for name in numbers if predictors.is_unshrunk(name)]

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
                is_average = [(values[name] == AVERAGE) | (name in self._trends) for name in names_in(term)]
                in_rows = sparse.diags_array(1.0 * np.any(is_average, axis=0))
                in_term = sparse.diags_array(1.0 * np.isin(np.arange(matrix.shape[1]), columns))
                matrix = matrix - in_rows @ matrix @ in_term
        return matrix

    @cached_property
    def _part(self) -> Encoding:
        """The encoding of `terms` alone."""
        whole, columns = self.encoding, self.columns[len(self.plain) :]
        per_column = ("mean", "center", "scale", "constant", "empty")
        scales = {name: getattr(whole.scaling, name)[columns] for name in per_column}
        return replace(
            whole,
            formula=replace(whole.formula, offsets=whole.formula.offsets if self.has_offset else []),
            encoders={encoder.variable: encoder for term in self.terms for encoder, _ in term.factors},
            layout=Layout(False, list(self.terms), whole.layout.is_sparse and bool(self.terms)),
            scaling=replace(whole.scaling, intercept=False, **scales),
        )


def names_in(term: DesignTerm) -> list[str]:
    """The columns of the data that a term's encoders read."""
    return list(dict.fromkeys(name for encoder, _ in term.factors for name in columns_of(encoder.variable)))


def beside(left: Matrix, right: Matrix) -> Matrix:
    if sparse.issparse(left) or sparse.issparse(right):
        return sparse.hstack([sparse.csr_array(left), sparse.csr_array(right)], format="csr")
    return np.hstack([left, right])


def row_basis(matrix: Matrix) -> Array | None:
    """An orthonormal basis of the rows, or None if they span every direction.

    Where columns are aliased, maximum likelihood can estimate only what lies in this span.
    """
    rows, width = matrix.shape
    if width <= rows:
        products = gram(matrix, np.ones(rows))
        if is_well_conditioned(products, rows):
            return None
        if sparse.issparse(matrix):
            values, vectors = np.linalg.eigh(products)
            return vectors[:, values > 1e-11 * values[-1]].T
    _, sizes, directions = np.linalg.svd(np.linalg.qr(dense(matrix), mode="r"), full_matrices=False)
    kept = sizes > ALIASED_BELOW * sizes[0]
    return None if kept.sum() == width else directions[kept]
