"""A record as the fields of format 1, which docs/saving.md describes. Add to them, but change none."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from lridge.data.table import Table
from lridge.design.build import Design
from lridge.design.layout import CodedTerm, DesignTerm
from lridge.design.variables import Encoder, Factor, as_series, evaluate
from lridge.display.parts import Facts
from lridge.display.summary import Summary, parts_of, title_of
from lridge.formula.expression import Expression, Variable
from lridge.formula.serialisation import Plain, expression_from_data, expression_to_data, value_to_data
from lridge.formula.terms import term_label
from lridge.formula.vectors import texts
from lridge.model import coefficients
from lridge.model.estimate import Estimate
from lridge.saved.envelope import seal
from lridge.saved.reading import read_model
from lridge.support.errors import LRidgeError, listing, show
from lridge.support.types import Array

MOST_COLUMNS = 300  # whose covariance is stored, in about 1 MB
TRIAL_ROWS = 1000


def model_text(estimate: Estimate, summary: Summary) -> str:
    """The whole file. `summary` is the fit's own, of which only the title and the opening lines are kept."""
    design, encoding = estimate.design, estimate.design.encoding
    if encoding.unreplayable:
        raise LRidgeError(
            f"A row's value of {listing(encoding.unreplayable)} depends on the other rows, so a saved model could not "
            "predict. Use center(), scale(), mean() or sd(), which remember the training data, or compute the column "
            "before fitting."
        )
    response, places = encoding.response, {variable: at for at, variable in enumerate(encoding.encoders)}
    text = seal(
        {
            "formula": encoding.formula.text,
            "link": estimate.link.name,
            "response": {
                "name": str(response.variable),
                "event": value_to_data(response.labels[1]),
                "non_event": value_to_data(response.labels[0]),
                "in_words": response.description,
            },
            "about": _about(estimate, summary),
            "fills": {name: value_to_data(fill) for name, fill in encoding.fills.items()},
            "variables": [_variable(encoder, design) for encoder in encoding.encoders.values()],
            "terms": [_term(block, places) for block in encoding.layout.terms],
            "offsets": [_expression(offset, design) for offset in encoding.formula.offsets],
            "sparse": bool(encoding.layout.is_sparse),
            "baseline": float(estimate.coef[0]) if design.scaling.intercept else None,
            "coefficients": _coefficients(estimate),
            "t_df": estimate.t_df,
            "covariance_root": _covariance_root(estimate),
        }
    )
    expressions = [v for v in (*encoding.encoders, *encoding.formula.offsets) if isinstance(v, Expression)]
    functions = {name: value for expression in expressions for name, value in expression.borrowed.items()}
    read_model(text.encode(), "being written", functions)  # so that no file is made that would not load
    return text


def _about(estimate: Estimate, summary: Summary) -> dict[str, Plain]:
    """Warnings are only counted, as they may quote a row's label or its cells."""
    facts = next(part for part in parts_of(summary) if isinstance(part, Facts)).items
    return {
        "title": title_of(summary),
        "facts": [[name, text] for name, text in facts if name not in ("Formula", "Link")],
        "biased": bool(estimate.is_biased),
        "warnings": len(estimate.notes),
    }


def _variable(encoder: Encoder, design: Design) -> dict[str, Plain]:
    fields: dict[str, Plain] = {"name": str(encoder.variable)}
    if isinstance(encoder, Factor):
        fields |= {"levels": value_to_data(encoder.levels), "reference": int(encoder.reference)}
        if not encoder.seen.all():
            fields["unseen"] = np.flatnonzero(~encoder.seen).tolist()
        if encoder.contrasts is not None:
            names, matrix = list(map(str, encoder.contrasts.columns)), encoder.contrasts.to_numpy(dtype=float)
            fields["contrasts"] = {"names": names, "matrix": matrix.tolist()}
    else:
        fields["width"] = encoder.cells(False)
    if isinstance(encoder.variable, Expression):
        fields["expression"] = _expression(encoder.variable, design)
    return fields


def _expression(expression: Expression, design: Design) -> dict[str, Plain]:
    """A file is often opened when the fit is long gone, so what it will compute is tried now, on training rows."""
    data, total = expression_to_data(expression), len(design.rows.positions)
    rows = np.arange(0, total, -(-total // TRIAL_ROWS))
    columns = {name: design.kept[name].iloc[rows] for name in expression.types}
    table = Table(pd.DataFrame(columns, index=rows), "training data")
    expected = _values(expression, table)
    try:
        is_faithful = np.array_equal(_values(expression_from_data(data, expression.borrowed), table), expected)
    except LRidgeError:
        is_faithful = False
    if not is_faithful:
        raise LRidgeError(
            f"The term {show(expression.label)} holds a value that a file cannot keep exactly, so it cannot be saved. "
            "Compute the column before fitting."
        )
    return data


def _values(expression: Expression, table: Table) -> Array:
    values = evaluate(expression, table, np.arange(len(table)), quiet=True)
    return values if isinstance(values, np.ndarray) else texts(as_series(values))


def _term(block: DesignTerm, places: Mapping[Variable, int]) -> dict[str, Plain]:
    if not isinstance(block, CodedTerm):
        return {"columns": block.labels}
    return {
        "name": term_label(block.term),
        "variables": [places[variable] for variable in block.term],
        "every_level": list(map(bool, block.full)),
    }


def _coefficients(estimate: Estimate) -> list[dict[str, Plain]]:
    columns = {
        "estimate": coefficients.params(estimate),
        "std_error": coefficients.errors(estimate),
        "scaled_estimate": coefficients.params(estimate, scaled=True),
        "scaled_std_error": coefficients.errors(estimate, scaled=True),
        "center": estimate.design.scaling.center,
        "scale": estimate.design.scaling.scale,
    }
    table = pd.DataFrame(columns)
    if (wrong := ~np.isfinite(table).all(axis=1)).any():
        raise LRidgeError(
            f"The estimate or standard error of {listing(table.index[wrong])} is not finite, so the model cannot be "
            "saved. Rescale that column, or fit with a larger lambda."
        )
    return table.reset_index(names="name").to_dict("records")


def _covariance_root(estimate: Estimate) -> list[list[float]] | None:
    """Upper triangular. Unlike the covariance itself, a root keeps its accuracy when columns are collinear.

    A wide design's covariance is left out whatever its size, since it shows the space that the rows span.
    """
    width = len(estimate.coef)
    if width > MOST_COLUMNS or estimate.likelihood.coordinates.row_space is not None:
        return None
    root = estimate.pull(sparse.csr_array(sparse.identity(width))).working @ estimate.covariance.root
    square = np.pad(root, ((0, 0), (max(width - root.shape[1], 0), 0)))
    upper = np.flip(np.linalg.qr(np.flip(square).T)[1].T) + 0.0  # this leaves a triangular root as it is
    return [row[at:].tolist() for at, row in enumerate(upper)]
