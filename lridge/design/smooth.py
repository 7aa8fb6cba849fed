"""The basis of ``s(x)``: natural cubic splines, rotated so that the roughness penalty is their sum of squares."""

import numpy as np

from lridge.support.types import Array


def smooth_basis(x: Array, individuals: Array, knots: Array) -> Array:
    """The values at the knots, (k, k - 2), of the curves that a smooth adds to a straight line.

    Over the individuals the curves are orthogonal to 1, to x and to each other, and their variances add up to 1.
    The integral of the squared second derivative of ``curves @ b`` is proportional to ``b @ b``.
    """
    # Green and Silverman (1994), section 2.1: with second derivatives g at the inner knots, the integral is g'Rg.
    differences, gram = _band_matrices(knots)
    values = np.zeros((len(knots), len(knots) - 2))
    values[1:-1] = np.linalg.solve(differences[:, 1:-1], np.linalg.cholesky(gram))

    curves, share = natural_spline(x, knots, values), individuals / individuals.sum()
    centred, means = x - share @ x, share @ curves
    slopes = (share * centred) @ curves / (share @ centred**2)
    curves -= means + centred[:, None] * slopes
    values -= means + (knots - share @ x)[:, None] * slopes

    variances, rotation = np.linalg.eigh(curves.T * individuals @ curves / (individuals.sum() - 1))
    values = values @ rotation[:, ::-1] / np.sqrt(variances.sum())
    return values * np.where(values[-1] < 0, -1, 1)


def natural_spline(x: Array, knots: Array, values: Array) -> Array:
    """The natural cubic splines through each column of `values`, which stay level beyond the outer knots."""
    coefficients = cubic_pieces(knots, values)
    x = np.clip(x, knots[0], knots[-1])
    piece = np.searchsorted(knots[1:-1], x, side="right")
    distance, curves = (x - knots[piece])[:, None], coefficients[3][piece]
    for power in (2, 1, 0):
        curves *= distance
        curves += coefficients[power][piece]
    return curves


def cubic_pieces(knots: Array, values: Array) -> Array:
    """(4, k - 1, columns): between knots j and j + 1, the coefficients of the powers 0 to 3 of ``x - knots[j]``."""
    differences, gram = _band_matrices(knots)
    second, width = np.zeros(values.shape), np.diff(knots)[:, None]
    second[1:-1] = np.linalg.solve(gram, differences @ values)
    slope = np.diff(values, axis=0) / width - width * (2 * second[:-1] + second[1:]) / 6
    return np.array([values[:-1], slope, second[:-1] / 2, np.diff(second, axis=0) / (6 * width)])


def _band_matrices(knots: Array) -> tuple[Array, Array]:
    """Q' and R, which tie a natural spline's values v to its second derivatives g by ``Q'v = Rg``."""
    width = np.diff(knots)
    differences = np.diff(np.diff(np.eye(len(knots)), axis=0) / width[:, None], axis=0)
    beside = np.diag(width[1:-1] / 6, 1)
    return differences, np.diag((width[:-1] + width[1:]) / 3) + beside + beside.T
