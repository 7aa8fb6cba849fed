"""What each part of the penalty does to a fit: its size, and the degrees of freedom that it leaves."""

import numpy as np
import pandas as pd
from scipy import sparse

from lridge.design.build import Design
from lridge.design.likelihood import Likelihood
from lridge.design.penalty import RIDGE
from lridge.engine.penalty import Block
from lridge.model.inference import Maximum
from lridge.support.errors import LRidgeError, listing
from lridge.support.types import Array


def column_edf(maximum: Maximum) -> Array:
    """Each design column's effective degrees of freedom: the diagonal of ``1 - lambda P H^-1``."""
    likelihood, lam, inverse = maximum.likelihood, maximum.lam, maximum.inverse_hessian
    penalty, to_working = likelihood.penalty, likelihood.coordinates.to_working
    contrasts = sparse.diags_array(1 / penalty.units, format="csr")
    shrunk = penalty.diagonal * inverse.variances(to_working(contrasts))
    if len(penalty.coupled):
        coupled = to_working(contrasts[penalty.coupled])
        shrunk[penalty.coupled] = (penalty.matrix * inverse.between(coupled, coupled)).sum(axis=1)
    is_left_out = likelihood.design.scaling.empty.copy()
    is_left_out[penalty.coupled] = False
    edf = np.where(is_left_out, 0, 1 - lam * penalty.sizes[penalty.block_of] * shrunk)
    if lam == 0:  # aliased columns share what they have
        edf *= maximum.edf / edf.sum()
    return edf


def penalty_table(likelihood: Likelihood, lam: float, edf: Array) -> pd.DataFrame:
    penalty = likelihood.penalty
    penalised = np.flatnonzero(penalty.is_penalised & ~likelihood.design.scaling.empty)
    blocks = penalty.blocks or ([Block(RIDGE, "ridge", penalised)] if len(penalised) else [])
    lambdas = np.array([lam * block.size for block in blocks])
    with np.errstate(divide="ignore"):
        columns = {
            "columns": np.array([len(block.columns) for block in blocks], dtype=int),
            "lambda": lambdas,
            "edf": np.array([max(edf[block.columns].sum(), 0.0) for block in blocks]),
            "sd": 1 / np.sqrt(lambdas),
        }
    return pd.DataFrame(columns, pd.Index([block.name for block in blocks], name="penalty"))


def refuse_learnt_terms(design: Design, method: str) -> None:
    if labels := [term.label for term in design.encoding.layout.terms if term.penalty]:
        raise LRidgeError(
            f"{method} learns no penalties, so it cannot take {listing(labels)}. Write ns(x, 3) in place of s(x) and "
            "factor(g) in place of (1 | g), or fit with lridge()."
        )


def where_to_test(design: Design) -> str:
    """One sentence, for any table of a penalised fit that shows p-values or intervals."""
    if design.is_too_wide_to_test:
        return "With so many columns no test of one term is honest: compare whole models with validate(against=)."
    if design.encoding.layout.has_own_penalty.any():
        return "For tests that hold their size, use firth(), with ns() and factor() in place of s() and (1 | g)."
    return "For tests and intervals that hold their level, use firth()."
