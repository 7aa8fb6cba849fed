"""What the tables of this package have in common."""

from collections.abc import Collection, Mapping

import pandas as pd

from lridge.effects.predictors import Predictors
from lridge.model.estimate import Estimate
from lridge.support.types import Array


def bias_notes(estimate: Estimate) -> list[str]:
    return ["Shrinkage biases these estimates, and the intervals do not remove that bias."] * estimate.is_biased


def key_columns(predictors: Predictors, values: Mapping[str, Array], taken: Collection[str]) -> pd.DataFrame:
    """Variables as the first columns of a table. One whose name is `taken` by another column gains an underscore."""
    return pd.DataFrame(
        {name + "_" * (name in taken): predictors[name].labels(column) for name, column in values.items()}
    )
