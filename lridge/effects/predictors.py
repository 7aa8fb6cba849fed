"""The variables of a fit: the data's columns as the rows used had them, and where each enters the design."""

import itertools
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from lridge.design.build import Design
from lridge.design.layout import DesignTerm
from lridge.design.variables import Encoder, Factor
from lridge.effects.affected import AffectedColumns, beside, names_in
from lridge.effects.estimable import row_basis
from lridge.effects.variables import Category, Number, Predictor, ShrunkCategory, Time, is_outside
from lridge.engine.arrays import Matrix, dense
from lridge.formula import facts
from lridge.formula.expression import columns_of
from lridge.support.errors import LRidgeError, show, suggestion
from lridge.support.types import Array, Label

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
        text = unicodedata.normalize("NFC", str(name))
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

    def read_at(self, at: Mapping[str, object] | None, lists: Iterable[str] | None = ()) -> dict[str, Array]:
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

    def settings_text(self, settings: Mapping[str, float]) -> str:
        """``age = 50, sex = f``."""
        text = ", ".join(f"{name} = {self[name].text(settings[name])}" for name in list(settings)[:MOST_SETTINGS])
        return f"{text} and {len(settings) - MOST_SETTINGS:,} more" if len(settings) > MOST_SETTINGS else text

    # Where a variable enters the design

    def affected(self, names: Collection[str]) -> AffectedColumns:
        """The columns that change when these variables are set."""
        terms = {term: columns for name in names for term, columns in self.coded.get(name, {}).items()}
        has_offset = any(name in self.in_offsets for name in names)
        inputs = [*(name for term in terms for name in names_in(term)), *(self.in_offsets if has_offset else ())]
        return AffectedColumns(
            self.design.encoding,
            {name: self.plain[name] for name in names if name in self.plain},
            terms,
            {name: self[name] for name in inputs},
            has_offset,
            [name for name in inputs if name in names and isinstance(self[name], Number) and self._is_unshrunk(name)],
        )

    def partners(self, *names: str) -> list[str]:
        """The other variables in the terms that use these."""
        return [name for name in self.affected(names).inputs if name not in names]

    def is_one_column(self, name: str) -> bool:
        return len(self.affected([name]).columns) == 1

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

    def _is_unshrunk(self, name: str) -> bool:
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
        above, below = (self._individuals * (differs & side) for side in (observed > low, observed < low))
        if not differs.any():
            return variable.compared
        if above.sum() >= below.sum():
            return np.array([low, _lower_median(observed, above)])
        return np.array([_lower_median(observed, below), high])

    def unchanged_terms(self, name: str, start: float, end: float) -> list[str]:
        """The labels of the number's terms that are the same at both values, in every row."""
        affected = self.affected([name])
        moved = affected.columns[self._changed(name, start, end).sum(axis=0)[:-1] > 0]
        terms = [(term, columns) for term, columns in affected.terms.items() if term.penalty != "levels"]
        return [term.label for term, columns in terms if not np.isin(moved, columns).any()]

    def _changed(self, name: str, start: float, end: Array | float) -> Matrix:
        """(rows, affected columns and the offset): what changes as the variable goes from `start` to `end`."""
        affected = self.affected([name])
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
        column, is_shrunk = self.design.kept[name], not self._is_unshrunk(name)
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


def listed(given: object) -> list[Label]:
    """One value or several, as a list."""
    if isinstance(given, np.ndarray) and not given.ndim:
        return [given[()]]
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]


def _lower_median(values: Array, weights: Array) -> float:
    order = values.argsort()
    totals = np.cumsum(weights[order])
    return float(values[order[totals.searchsorted(totals[-1] / 2)]])
