"""A model as text from which a reader can compute a prediction by hand."""

import itertools
import math
import textwrap
from collections.abc import Iterator, Mapping

import numpy as np

from lridge.design.encoding import Encoding
from lridge.design.layout import CodedTerm
from lridge.design.variables import Encoder, Factor
from lridge.display.markup import TEXT_WIDTH, one_line
from lridge.engine.links import Link
from lridge.formula.expression import Variable, columns_of
from lridge.model import coefficients
from lridge.model.estimate import Estimate
from lridge.saved.curves import DIGITS
from lridge.saved.notation import Text, constant, join, signed, weighted_sum
from lridge.saved.steps import Steps
from lridge.support.types import Array

INVERSE_LINKS = {"logit": "1 / (1 + exp(-{}))", "probit": "pnorm({})", "cloglog": "1 - exp(-exp({}))"}
DECIMALS = 9  # to which the linear predictor of an ordinary row comes out
COMMENT_COLUMN = 64


def equation(estimate: Estimate) -> str:
    encoding = estimate.design.encoding
    params = coefficients.params(estimate).to_numpy()
    return write_equation(encoding, params, estimate.link, encoding.response.description)


def write_equation(encoding: Encoding, params: Array, link: Link, event: str) -> str:
    formula = encoding.formula
    steps = Steps(name for variable in (*formula.variables, *formula.offsets) for name in columns_of(variable))
    eta, p = steps.free_name("eta"), steps.free_name("p")
    steps.head("A missing value is filled in")
    for name, fill in encoding.fills.items():
        steps.column(name, fill)
    values = {variable: _values(encoder, encoding, steps) for variable, encoder in encoding.encoders.items()}

    digits, lines = _digits(encoding, params), []
    for label, weight, factors in zip(encoding.layout.labels, params, _columns(encoding, values, steps), strict=True):
        is_evident = all(factor.text == part for factor, part in zip(factors, label.split(":"), strict=False))
        lines.append((signed(weight, factors, digits), "" if is_evident else label))
    lines += [(signed(1, steps.columns(offset, 1), None), offset.label) for offset in formula.offsets]
    width = max((len(text) for text, comment in lines if comment and len(text) <= COMMENT_COLUMN), default=0)
    body = [f"    {text:{width}}  # {one_line(comment)}" if comment else f"    {text}" for text, comment in lines]

    remarks = [
        f"{p} is the probability of {event}.",
        "The notation is R's. A comparison counts as 1 if it is true, and as 0 if it is false.",
        *["pnorm() is the standard normal distribution function."] * (link.name == "probit"),
        *(
            f"A row's value of {label} depends on the other rows of the training data."
            for label in encoding.unreplayable
        ),
        *dict.fromkeys(steps.remarks),
    ]
    wrapper = textwrap.TextWrapper(TEXT_WIDTH, "# ", "#   ", break_long_words=False, break_on_hyphens=False)
    heading = "\n".join(wrapper.fill(one_line(remark)) for remark in remarks)
    result = "\n".join([f"{eta} = (", *body, ")", f"{p} = {INVERSE_LINKS[link.name].format(eta)}"])
    return "\n\n".join([heading, *steps.blocks, result])


def _values(encoder: Encoder, encoding: Encoding, steps: Steps) -> list[Text]:
    """A number's columns, or a factor's one label."""
    variable = encoder.variable
    if isinstance(variable, str):
        values = [steps.column(variable, encoding.fills.get(variable))]
    else:
        values = steps.columns(variable, 1 if isinstance(encoder, Factor) else encoder.cells(False))
    if not isinstance(encoder, Factor):
        return values
    label = steps.short(values[0])
    levels = ", ".join(constant(level).text for level in itertools.compress(encoder.levels, encoder.seen))
    steps.remarks.append(f"{label} must be one of {levels}.")
    return [label]


def _columns(encoding: Encoding, values: Mapping[Variable, list[Text]], steps: Steps) -> Iterator[list[Text]]:
    """For each column of the design, the factors whose product it is."""
    if encoding.layout.intercept:
        yield []
    for block in encoding.layout.terms:
        if not isinstance(block, CodedTerm):
            yield from ([steps.column(name, encoding.fills.get(name))] for name in block.labels)
            continue
        coding = zip(block.term, block.full, strict=True)
        parts = [_coded(encoding.encoders[variable], values[variable], full, steps) for variable, full in coding]
        yield from (list(product[::-1]) for product in itertools.product(*parts[::-1]))


def _coded(encoder: Encoder, values: list[Text], full: bool, steps: Steps) -> list[Text]:
    if not isinstance(encoder, Factor):
        return values
    tests = [join("==", values[0], constant(level)) for level in encoder.levels]
    if full or len(tests) == 1:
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
