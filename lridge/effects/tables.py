"""What the tables of effects, probabilities and doses have in common."""

from collections.abc import Collection, Mapping

import pandas as pd

from lridge.effects.predictors import Predictors
from lridge.model.estimate import Estimate
from lridge.model.penalties import where_to_test
from lridge.support.errors import InferenceWarning, warn
from lridge.support.types import Array

CANNOT_TELL = "terms are aliased or a combination of levels has no data. Simplify the model, or use a lambda above 0."


def warn_of_inestimable(is_estimable: Array) -> list[str]:
    """Say why some results are NaN, if any are, and return that as a table's note."""
    if is_estimable.all():
        return []
    note = f"{(~is_estimable).sum():,} of {len(is_estimable):,} results cannot be estimated, because {CANNOT_TELL}"
    warn(note, InferenceWarning)
    return [note]


def bias_notes(estimate: Estimate) -> list[str]:
    if not estimate.is_biased:
        return []
    return [f"Shrinkage biases these estimates. {where_to_test(estimate.design)}"]


def held_notes(predictors: Predictors, held: Mapping[str, float]) -> list[str]:
    return [f"Held at {predictors.settings_text(held)}."] if held else []


def key_columns(predictors: Predictors, values: Mapping[str, Array], taken: Collection[str]) -> pd.DataFrame:
    """Variables as the first columns of a table. One whose name is `taken` by another column gains an underscore."""
    return pd.DataFrame(
        {f"{name}_" if name in taken else name: predictors[name].labels(column) for name, column in values.items()}
    )
