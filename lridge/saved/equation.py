"""A model as text from which a reader can compute a prediction by hand."""

import itertools
import math
import textwrap
from collections.abc import Iterator, Mapping

import numpy as np

from lridge.design.encoding import Encoding
from lridge.design.layout import DesignTerm
from lridge.design.variables import Encoder, Factor, Numeric, ShrunkFactor, Smooth
from lridge.display.markup import TEXT_WIDTH, one_line
from lridge.formula.expression import Variable, columns_of
from lridge.model.model import Model
from lridge.saved.curves import DIGITS, natural_cubic
from lridge.saved.notation import RCode, constant, join, signed, weighted_sum
from lridge.saved.steps import Steps
from lridge.support.types import Array

INVERSE_LINKS = {"logit": "1 / (1 + exp(-{}))", "probit": "pnorm({})", "cloglog": "1 - exp(-exp({}))"}
DECIMALS = 9  # to which the linear predictor of an ordinary row comes out
COMMENT_COLUMN = 64


def equation(model: Model, most_levels: float = math.inf) -> str:
    """A shrunk factor with more than `most_levels` is put at its average."""
    encoding, params, link = model.encoding, model.estimates[0], model.link
    formula = encoding.formula
    steps = Steps(name for variable in (*formula.variables, *formula.offsets) for name in columns_of(variable))
    eta, p = steps.free_name("eta"), steps.free_name("p")
    steps.head("A missing value is filled in")
    for name, fill in encoding.fills.items():
        steps.column(name, fill)
    values = {variable: _values(encoder, encoding, steps) for variable, encoder in encoding.encoders.items()}

    digits = _digits(encoding, params)
    lines = [(signed(params[0], [], digits), "")] if encoding.layout.intercept else []
    for term, columns in encoding.layout.placed:
        if term.penalty == "levels" and term.width > most_levels:
            lines.append(("+ 0", f"{term.label} at its average: add the level's own effect here"))
        else:
            lines += _lines(term, params[columns], values, encoding, steps, digits)
    lines += [(signed(1, steps.columns(offset, 1), None), offset.label) for offset in formula.offsets]
    width = max((len(text) for text, comment in lines if comment and len(text) <= COMMENT_COLUMN), default=0)
    body = [f"    {text:{width}}  # {one_line(comment)}" if comment else f"    {text}" for text, comment in lines]

    remarks = [
        f"{p} is the probability of {encoding.response.description}.",
        "The notation is R's. A comparison counts as 1 if it is true, and as 0 if it is false.",
        *(["pnorm() is the standard normal distribution function."] if link.name == "probit" else []),
        *(f"A row's value of {term} depends on the other rows of the training data." for term in encoding.unreplayable),
        *dict.fromkeys(steps.remarks),
    ]
    wrapper = textwrap.TextWrapper(TEXT_WIDTH, "# ", "#   ", break_long_words=False, break_on_hyphens=False)
    heading = "\n".join(wrapper.fill(one_line(remark)) for remark in remarks)
    result = "\n".join([f"{eta} = (", *body, ")", f"{p} = {INVERSE_LINKS[link.name].format(eta)}"])
    return "\n\n".join([heading, *steps.blocks, result])


def _values(encoder: Encoder, encoding: Encoding, steps: Steps) -> list[RCode]:
    """A number's columns, a smooth's argument, or a factor's one label."""
    variable = encoder.variable
    if isinstance(variable, str):
        values = [steps.column(variable, encoding.fills.get(variable))]
    else:
        values = steps.columns(variable, encoder.width if isinstance(encoder, Numeric) else 1)
    match encoder:
        case ShrunkFactor():
            values = [steps.short(values[0])]
            steps.remarks.append(f"A level of {values[0]} that is not listed adds nothing: it is taken to be average.")
        case Factor(_, levels, seen):
            values = [steps.short(values[0])]
            known = ", ".join(constant(level).text for level in itertools.compress(levels, seen))
            steps.remarks.append(f"{values[0]} must be one of {known}.")
    return values


def _lines(
    term: DesignTerm,
    weights: Array,
    values: Mapping[Variable, list[RCode]],
    encoding: Encoding,
    steps: Steps,
    digits: int,
) -> Iterator[tuple[str, str]]:
    """A term's parts of the linear predictor, each with a comment that names its coefficient if the text does not."""
    match term.factors:
        case [(Smooth() as smooth, _)]:
            yield signed(1, [_curve(smooth, weights, values[smooth.variable][0], steps)], None), term.label
            return
        case []:
            products = [[steps.column(column, encoding.fills.get(column))] for column in term.plain_columns]
        case factors:
            parts = [_coded(encoder, values[encoder.variable], full, steps) for encoder, full in factors]
            products = [list(product[::-1]) for product in itertools.product(*parts[::-1])]
    for label, weight, product in zip(term.labels, weights, products, strict=True):
        is_evident = all(factor.text == part for factor, part in zip(product, label.split(":"), strict=False))
        yield signed(weight, product, digits), "" if is_evident or term.penalty else label


def _curve(smooth: Smooth, weights: Array, x: RCode, steps: Steps) -> RCode:
    """All the columns of a smooth as one curve, since nobody needs them one by one."""
    steps.head(f"{smooth.variable}: a cubic between each pair of knots, and level beyond the ends")
    heights = weights[0] * smooth.knots + smooth.values @ weights[1:]
    x = steps.short(x)
    return steps.define(steps.stem("curve"), natural_cubic(x, smooth.knots, heights))


def _coded(encoder: Encoder, values: list[RCode], full: bool, steps: Steps) -> list[RCode]:
    if not isinstance(encoder, Factor):
        return values
    tests = [join("==", values[0], constant(level)) for level in encoder.levels]
    if encoder.is_full(full):
        return tests
    if encoder.contrasts is None:
        return [test for at, test in enumerate(tests) if at != encoder.reference]
    steps.head(f"The contrasts of {encoder.variable}")
    stem, factors = steps.stem("contrast"), [[test] for test in tests]
    return [
        steps.define(f"{stem}_{k + 1}", weighted_sum(zip(column, factors, strict=True), DIGITS))
        for k, column in enumerate(encoder.contrasts.to_numpy(dtype=float).round(15).T)
    ]


def _digits(encoding: Encoding, params: Array) -> int:
    """More where large parts cancel, as the powers of a calendar year do."""
    size = np.abs(params) @ (np.abs(encoding.scaling.center) + encoding.scaling.scale)
    return DECIMALS + math.ceil(math.log10(np.clip(size, 10, 1e8)))
