"""The basis of ``s(x)``: natural cubic splines, rotated so that the roughness penalty is their sum of squares."""

import numpy as np
import scipy  # it loads interpolate, which is slow to import, on first use

from lridge.support.types import Array


def smooth_basis(x: Array, individuals: Array, knots: Array) -> Array:
    """The values at the knots, (k, k - 2), of the curves that a smooth adds to a straight line.

    Over the individuals the curves are orthogonal to 1, to x and to each other, and their variances add up to 1.
    The integral of the squared second derivative of ``curves @ b`` is proportional to ``b @ b``.
    """
    # Green and Silverman (1994), section 2.1: the values v at the knots and the second derivatives g at the inner
    # ones are tied by Q'v = Rg, and the integral is g'Rg. Q' is `differences`, and R is `gram`.
    width = np.diff(knots)
    differences = np.diff(np.diff(np.eye(len(knots)), axis=0) / width[:, None], axis=0)
    beside = np.diag(width[1:-1] / 6, 1)
    gram = np.diag((width[:-1] + width[1:]) / 3) + beside + beside.T
    values = np.zeros((len(knots), len(knots) - 2))
    values[1:-1] = np.linalg.solve(differences[:, 1:-1], np.linalg.cholesky(gram))

    curves, share = scipy.interpolate.CubicSpline(knots, values, bc_type="natural")(x), individuals / individuals.sum()
    centred, means = x - share @ x, share @ curves
    slopes = (share * centred) @ curves / (share @ centred**2)
    curves -= means + centred[:, None] * slopes
    values -= means + (knots - share @ x)[:, None] * slopes

    variances, rotation = np.linalg.eigh(curves.T * individuals @ curves / (individuals.sum() - 1))
    values = values @ rotation[:, ::-1] / np.sqrt(variances.sum())
    return values * np.where(values[-1] < 0, -1, 1)
