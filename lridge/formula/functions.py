"""Every operator and function of the language, by the name that a tree holds.

Saved models hold these names, the names of their arguments and of what they learn: add to them, but change none.
"""

import inspect
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from lridge.formula import contrasts, factors, operators, splines, statistics
from lridge.formula.tree import Call, Node, children, walk
from lridge.formula.vectors import Learnt, Misuse, Value, kind_of, logical, numbers, texts, times, truths, vector, whole
from lridge.support.types import Array


@dataclass(frozen=True)
class Function:
    """With no `learn`, a row's value comes from that row's arguments alone.

    Otherwise `learn` takes the call's arguments on the training rows, and `compute` takes only the first `inputs`
    of them and, by name, what was learnt. Either way, no row's value can depend on the rows beside it.
    """

    compute: Callable[..., Value]
    learn: Callable[..., Learnt] | None = None
    inputs: int | None = 1  # None for all the unnamed arguments

    @property
    def signature(self) -> inspect.Signature:
        """The arguments that a formula may give it."""
        return inspect.signature(self.learn or self.compute)


def live_children(node: Node) -> list[Node]:
    """The nodes beneath this one that are computed for new rows too."""
    if isinstance(node, Call) and (function := FUNCTIONS[node.function]).learn:
        return list(node.arguments[: function.inputs])
    return children(node)


def live_nodes(node: Node) -> Iterator[Node]:
    """The nodes that are computed for new rows. The rest, such as the knots of a spline, were needed only once."""
    return walk(node, live_children)


def _numeric(apply: Callable[[Array], Array]) -> Function:
    return Function(lambda x: apply(numbers(x)))


def _summary(learn: Callable[..., Learnt]) -> Function:
    return Function(lambda value: value, learn, inputs=0)


def _as_int(x: Value) -> Array:
    """True integers where possible, since Python may go on to use them as positions or as text."""
    values = np.trunc(factors.as_numeric(x))
    return values.astype(int) if (np.abs(values) < 2**53).all() else values


def _as_date(x: Value, format: str = "ISO8601") -> Value:
    return times(vector(x), format).tz_localize(None).normalize()


def _learn_smooth(x: Value, *, k: Value = None) -> Learnt:
    if np.ndim(vector(x)) > 1 and np.shape(x)[1] > 1:
        raise ValueError("s() makes its own basis, so give it one column, as in s(x)")
    if k is not None and kind_of(vector(x)) in ("text", "factor"):
        raise Misuse("a factor has no knots; leave k out")
    return {"k": whole(8 if k is None else k, "k", 3, 100)}


def _date_part(x: Value, part: str) -> Array:
    if part not in DATE_PARTS or kind_of(vector(x)) != "time":
        raise TypeError(f"only dates and durations have a part such as {part!r}")
    return getattr(pd.Series(times(vector(x))).dt, part).to_numpy()


# The functions that make a factor of a column, and the position of their argument `levels`, if they have one.
FACTOR_MAKERS = {"factor": 1, "ordered": 1, "C": 2, "relevel": None, "droplevels": None, "interaction": None}
FACTOR_MAKERS |= {"random_intercept": None}
DATE_PARTS = ("year", "quarter", "month", "day", "hour", "minute", "dayofweek", "weekday", "dayofyear", "days")
ELEMENTARY = "log2 log10 log1p exp expm1 sqrt abs sign sin cos tan sinh cosh tanh floor trunc".split()  # noqa: SIM905
RENAMED = {"ceiling": "ceil", "asin": "arcsin", "acos": "arccos", "atan": "arctan", "asinh": "arcsinh"}
ARITHMETIC = {"*": operator.mul, "/": operator.truediv, "^": operator.pow}
ARITHMETIC |= {"%%": operators.unsigned_zero(operator.mod), "%/%": operators.unsigned_zero(operator.floordiv)}
COMPARISONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}

FUNCTIONS: dict[str, Function] = {
    "+": Function(operators.add),
    "-": Function(operators.subtract),
    **{symbol: Function(operators.arithmetic(apply)) for symbol, apply in ARITHMETIC.items()},
    **{symbol: Function(operators.comparison(getattr(operator, name))) for symbol, name in COMPARISONS.items()},
    "&": Function(operators.both),
    "|": Function(operators.either),
    "!": Function(operators.negate),
    "%in%": Function(operators.among, operators.learn_choices),
    ":": Function(operators.sequence),
    "I": Function(lambda x: x),
    "offset": Function(lambda x: x),
    "c": Function(operators.combine),
    "seq": Function(operators.sequence),
    "cbind": Function(lambda x, *others: np.column_stack([numbers(column) for column in (x, *others)])),
    # Row by row.
    **{name: _numeric(getattr(np, RENAMED.get(name, name))) for name in (*ELEMENTARY, *RENAMED)},
    "log": Function(operators.log),
    "round": Function(operators.nearest),
    "qlogis": _numeric(special.logit),
    "plogis": _numeric(special.expit),
    "qnorm": _numeric(special.ndtri),
    "pnorm": _numeric(special.ndtr),
    "pmin": Function(operators.extreme("min")),
    "pmax": Function(operators.extreme("max")),
    "ifelse": Function(operators.ifelse),
    "is.na": Function(operators.is_missing),
    "as.numeric": Function(factors.as_numeric, factors.learn_numeric),
    "as.integer": Function(lambda x, levels: np.trunc(factors.as_numeric(x, levels)) + 0.0, factors.learn_codes),
    "as.logical": Function(lambda x: logical(truths(x))),
    "as.character": Function(lambda x: texts(x)),
    "as.Date": Function(_as_date),
    # Summaries of the training rows.
    **{name: _summary(statistics.summary(name)) for name in ("mean", "median", "min", "max", "sum")},
    "sd": _summary(statistics.deviation),
    "var": _summary(statistics.variance),
    "quantile": _summary(statistics.quantile),
    "IQR": _summary(statistics.interquartile_range),
    "unique": _summary(lambda x: {"value": pd.Series(vector(x)).drop_duplicates().tolist()}),
    "scale": Function(statistics.rescale, statistics.learn_scale),
    "center": Function(statistics.rescale, lambda x: statistics.learn_scale(x, scale=False)),
    "standardize": Function(
        statistics.rescale,
        lambda x, center=True, rescale=True, ddof=0: statistics.learn_scale(x, center, rescale, ddof),
    ),
    # Bases.
    "POL": Function(splines.powers),
    "poly": Function(splines.poly, splines.learn_poly),
    "bs": Function(splines.bs, splines.learn_bs),
    "ns": Function(splines.ns, splines.learn_ns),
    "rcs": Function(splines.rcs, splines.learn_rcs),
    "cr": Function(splines.cubic, splines.learn_cubic(cyclic=False)),
    "cc": Function(splines.cubic, splines.learn_cubic(cyclic=True)),
    # Terms with a penalty of their own, whose columns `lridge.design.variables` makes.
    "s": Function(lambda x, k: x, _learn_smooth),
    "random_intercept": Function(factors.groups),
    # Factors.
    "factor": Function(factors.factor, factors.learn_factor),
    "ordered": Function(
        factors.factor, lambda x, levels=None, labels=None: factors.learn_factor(x, levels, labels, ordered=True)
    ),
    "relevel": Function(factors.factor, factors.learn_relevel),
    "droplevels": Function(factors.factor, factors.learn_droplevels),
    "interaction": Function(factors.interaction, factors.learn_interaction, inputs=None),
    "cut": Function(factors.cut, factors.learn_cut),
    "C": Function(contrasts.with_contrasts, contrasts.learn_contrasts),
    **{name: Function(coding) for name, coding in contrasts.CODINGS.items()},
    # What Python's spellings mean, where no function of R means the same.
    "np.where": Function(operators.where),
    "np.round": Function(lambda x, decimals=0: np.round(numbers(x), whole(decimals, "decimals", -300, 300))),
    "np.nan_to_num": _numeric(np.nan_to_num),
    "pd.cut": Function(factors.bins, factors.learn_bins),
    "pd.qcut": Function(factors.bins, factors.learn_quantile_bins),
    "pd.Timestamp": Function(lambda text: pd.Timestamp(text)),
    ".fillna": Function(operators.fill),
    ".astype(float)": Function(lambda x: factors.as_numeric(x)),
    ".astype(int)": Function(_as_int),
    ".map": Function(factors.recode, factors.learn_recoding),
    ".dt": Function(_date_part),
}
