"""The variables of a fit: the data's columns as the rows used had them, and where each enters the design."""

import unicodedata
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from scipy import sparse

from lridge.design.build import Design
from lridge.design.layout import CodedTerm
from lridge.design.variables import Factor
from lridge.display.parts import value_text
from lridge.effects.kinds import Category, Number, Predictor, Time
from lridge.engine.arrays import Matrix, dense
from lridge.formula.expression import columns_of
from lridge.support.errors import LRidgeError, show, suggestion
from lridge.support.types import Array, Label


class Predictors:
    """All the variables of a design, and where each enters it. A variable is summarised when first asked for."""

    def __init__(self, design: Design) -> None:
        self.design, encoding = design, design.encoding
        self.plain: dict[str, int] = {}  # the column of each number that is a main effect as it stands
        self.coded: dict[str, list[tuple[CodedTerm, range]]] = {}  # the other terms that use each, with their columns
        self.in_terms: dict[str, None] = {}
        for block, columns in encoding.layout.placed:
            if not isinstance(block, CodedTerm):
                self.plain.update(zip(block.labels, columns, strict=True))
                self.in_terms.update(dict.fromkeys(block.labels))
                continue
            for name in dict.fromkeys(name for variable in block.term for name in columns_of(variable)):
                self.coded.setdefault(name, []).append((block, columns))
                self.in_terms[name] = None
        self.in_offsets = dict.fromkeys(name for offset in encoding.formula.offsets for name in columns_of(offset))
        self.names = self.in_terms | self.in_offsets
        self._individuals = design.outcome.individuals
        self._summaries: dict[str, Predictor] = {}

    def __getitem__(self, name: str) -> Predictor:
        if name not in self._summaries:
            self._summaries[name] = self._learn(name)
        return self._summaries[name]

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

    def observed(self, name: str) -> Array:
        """A variable's value in each row used."""
        if name not in self.design.kept:
            return self._recover(name)
        predictor, column = self[name], self.design.kept[name]
        if isinstance(predictor, Category):
            return predictor.positions(column)
        return predictor.days(column) if isinstance(predictor, Time) else column.to_numpy(dtype=float)

    def settings_text(self, settings: Mapping[str, float], most: int = 12) -> str:
        """``age = 50, sex = f``."""
        names = list(settings)[:most]
        text = ", ".join(f"{name} = {value_text(self[name].labels(np.array([settings[name]]))[0])}" for name in names)
        return text + f" and {len(settings) - most:,} more" * (len(settings) > most)

    def _learn(self, name: str) -> Predictor:
        if name not in self.design.kept:
            return Number(name, self._recover(name), self._individuals)
        column, encoders = self.design.kept[name], self.design.encoding.encoders
        users = (v for block, _ in self.coded.get(name, ()) for v in block.term if name in columns_of(v))
        factors = [encoder for v in users if isinstance(encoder := encoders[v], Factor)]
        # factor(k) gives each value of k a level, where cut(x, ...) leaves x a number.
        if column.dtype.kind not in "fiumM" or any(column.nunique() <= factor.seen.sum() for factor in factors):
            return Category(name, column, self._individuals, factors[0] if factors else None)
        if column.dtype.kind in "mM":
            return Time(name, column, self._individuals)
        return Number(name, column.to_numpy(dtype=float), self._individuals)

    def _recover(self, name: str) -> Array:
        """A column that the design holds only standardised, without the round-off of the way there and back."""
        column, scaling = self.plain[name], self.design.scaling
        stored = dense(self.by_column[:, column : column + 1])[:, 0]
        values = stored * scaling.scale[column] + scaling.center[column]
        return np.round(values, 14 - int(np.ceil(np.log10(np.abs(values).max() + 1e-280)))) + 0.0

    @cached_property
    def by_column(self) -> Matrix:
        """The stored design, in a form from which columns are quick to take."""
        matrix = self.design.rows.matrix
        return sparse.csc_array(matrix) if sparse.issparse(matrix) else matrix


def listed(given: object) -> list[Label]:
    """One value or several, as a list."""
    if isinstance(given, np.ndarray) and not given.ndim:
        return [given[()]]
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
