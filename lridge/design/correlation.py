"""Correlations among columns, over individuals."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lridge.design.build import Design
from lridge.engine.arrays import chunks, dense
from lridge.support.memory import require_memory
from lridge.support.types import Array


def centred_products(read: Callable[[slice], Array], width: int, individuals: Array) -> Array:
    """The cross-products about their means of the columns that `read` yields for each run of rows."""
    require_memory(32.0 * width**2, f"The correlations of {width:,} columns", "Fit fewer terms to see them.")
    runs = list(chunks(len(individuals), width, least=2048))
    mean = sum(individuals[rows] @ read(rows) for rows in runs) / individuals.sum()
    products = np.zeros((width, width))
    for rows in runs:
        part = (read(rows) - mean) * np.sqrt(individuals[rows, None])
        products += part.T @ part
    return products


def to_correlation(products: Array, varies: Array) -> Array:
    """In place. A column that does not vary has no correlations: they are NaN."""
    lengths = np.where(varies, np.sqrt(np.diag(products)), np.nan)
    products /= lengths
    products /= lengths[:, None]
    np.fill_diagonal(products, np.where(varies, 1, np.nan))
    return np.clip(products, -1, 1, out=products)


def column_correlation(design: Design, most: int | None = None, among: Array | None = None) -> pd.DataFrame:
    """Of the columns `among`, by default all but the intercept, or of the first `most` of them."""
    columns = (np.arange(len(design.labels))[design.slopes] if among is None else among)[:most]
    labels = [design.labels[column] for column in columns]
    products = centred_products(
        lambda rows: dense(design.rows.matrix[rows][:, columns]), len(labels), design.outcome.individuals
    )
    return pd.DataFrame(to_correlation(products, ~design.scaling.constant[columns]), labels, labels, copy=False)
