"""Names for the types that several layers pass around."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray


class ForeignFrame(Protocol):
    """A polars frame, which is recognised without importing polars."""

    @property
    def columns(self) -> list[str]: ...


Array: TypeAlias = NDArray[Any]
FilePath: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = pd.DataFrame | ForeignFrame | Mapping[str, object] | FilePath
PerRow: TypeAlias = str | float | ArrayLike  # a column's name, one number, or a value for each row
Label: TypeAlias = object  # a level of a factor or of the response: text, a number, a truth value or a date
Seed: TypeAlias = int | np.random.Generator

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = Any  # matplotlib is slow to import
