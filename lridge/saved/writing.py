"""A model as the fields of format 2, which docs/saving.md describes. Add to them, but change none."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd

from lridge.design.encoding import Encoding
from lridge.design.layout import DesignTerm
from lridge.design.variables import Encoder, Factor, Numeric, ShrunkFactor, Smooth
from lridge.formula.expression import Expression, Variable
from lridge.formula.serialisation import Plain, expression_to_data, value_to_data
from lridge.model.model import Model
from lridge.saved.envelope import seal
from lridge.saved.inputs import write_inputs
from lridge.saved.reading import FORMS, About, read_model
from lridge.support.errors import LRidgeError, listing
from lridge.support.types import Array


def model_text(model: Model, about: About) -> str:
    """The whole file."""
    encoding = model.encoding
    encoding.require_replayable("to a saved model")
    places = {variable: at for at, variable in enumerate(encoding.encoders)}
    facts = list(map(list, about.facts))
    fields = {
        "formula": encoding.formula.text,
        "link": model.link.name,
        "response": _response(encoding),
        "about": {"title": about.title, "facts": facts, "biased": bool(model.is_biased), "warnings": about.warnings},
        "recalibrations": list(map(asdict, model.recalibrations)),
        "inputs": write_inputs(encoding.schema),
        "fills": {name: value_to_data(fill) for name, fill in encoding.fills.items()},
        "variables": list(map(_variable, encoding.encoders.values())),
        "terms": [_term(term, places) for term in encoding.layout.terms],
        "offsets": list(map(expression_to_data, encoding.formula.offsets)),
        "sparse": bool(encoding.layout.is_sparse),
        "penalties": None if model.penalties is None else _records(model.penalties),
        "null_intercept": model.null_intercept,
        "whole_rows": model.whole_rows,
        "baseline": float(model.coef[0]) if encoding.scaling.intercept else None,
        "coefficients": _coefficients(model),
        "cautions": list(map(str, model.cautions)),
        "t_df": model.t_df,
        "covariance_root": _triangle(model.covariance_root),
    }
    if model.inexact_terms:
        raise LRidgeError(
            f"The term {listing(model.inexact_terms)} holds a value that a file cannot keep exactly, so it cannot be "
            "saved. Compute the column before fitting."
        )
    text = seal(fields)
    expressions = [v for v in (*encoding.encoders, *encoding.formula.offsets) if isinstance(v, Expression)]
    functions = {name: value for expression in expressions for name, value in expression.borrowed.items()}
    read_model(text.encode(), "being written", functions)  # so that no file is made that would not load
    return text


def _response(encoding: Encoding) -> dict[str, Plain]:
    response, variable = encoding.response, encoding.response.variable
    fields = {
        "name": str(variable),
        "event": value_to_data(response.labels[1]),
        "non_event": value_to_data(response.labels[0]),
        "in_words": response.description,
        "form": FORMS[response.is_counts + response.is_proportion],
        "given": encoding.arguments,
    }
    if not isinstance(variable, Expression):
        return fields
    # A model whose response is Python code can still predict.
    return fields | ({"given": None} if variable.opaque else {"expression": expression_to_data(variable)})


def _variable(encoder: Encoder) -> dict[str, Plain]:
    fields: dict[str, Plain] = {"name": str(encoder.variable)}
    match encoder:
        case Smooth(_, knots, values):
            fields |= {"knots": knots.tolist(), "curves": values.tolist()}
        case ShrunkFactor(_, levels):
            fields |= {"levels": value_to_data(levels), "shrunk": True}
        case Factor(_, levels, seen, reference, contrasts):
            fields |= {"levels": value_to_data(levels), "reference": int(reference)}
            if not seen.all():
                fields["unseen"] = np.flatnonzero(~seen).tolist()
            if contrasts is not None:
                names, matrix = list(map(str, contrasts.columns)), contrasts.to_numpy(dtype=float).tolist()
                fields["contrasts"] = {"names": names, "matrix": matrix}
        case Numeric(_, width):
            fields["width"] = width
    if isinstance(encoder.variable, Expression):
        fields["expression"] = expression_to_data(encoder.variable)
    return fields


def _term(term: DesignTerm, places: Mapping[Variable, int]) -> dict[str, Plain]:
    if term.plain_columns:
        return {"columns": term.labels}
    return {
        "name": term.label,
        "variables": [places[encoder.variable] for encoder, _ in term.factors],
        "every_level": [bool(full) for _, full in term.factors],
    }


def _coefficients(model: Model) -> list[dict[str, Plain]]:
    scaling, (estimates, scaled), (errors, scaled_errors) = (
        model.encoding.scaling,
        model.estimates,
        model.standard_errors,
    )
    in_units = pd.DataFrame({"estimate": estimates, "std_error": errors}, model.labels)
    wrong = ~np.isfinite(estimates if model.recalibrations else estimates + errors + scaled_errors)
    if wrong.any():
        raise LRidgeError(
            f"The estimate or standard error of {listing(in_units.index[wrong])} is not finite, so the model cannot be "
            "saved. Rescale that column, or fit with a larger lambda."
        )
    table = in_units.assign(
        scaled_estimate=scaled, scaled_std_error=scaled_errors, center=scaling.center, scale=scaling.scale
    )
    # The levels of a shrunk factor may be thousands, and are not standardised.
    rows = zip(model.encoding.layout.has_own_penalty, _records(in_units), _records(table), strict=True)
    return [short if is_unscaled else whole for is_unscaled, short, whole in rows]


def _records(table: pd.DataFrame) -> list[dict[str, Plain]]:
    """Each row with its name, and with null for what is not finite."""
    return table.astype(object).where(np.isfinite(table), None).reset_index(names="name").to_dict("records")


def _triangle(root: Array | None) -> list[list[float]] | None:
    """An upper triangular root. Unlike the covariance itself, it keeps its accuracy when columns are collinear."""
    if root is None:
        return None
    square = np.pad(root, ((0, 0), (max(len(root) - root.shape[1], 0), 0)))
    upper = np.flip(np.linalg.qr(np.flip(square).T)[1].T) + 0.0  # this leaves a triangular root as it is
    return [row[at:].tolist() for at, row in enumerate(upper)]
