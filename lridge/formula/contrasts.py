"""``C()``: a factor with its contrasts, in R's spellings and patsy's. formulaic makes the matrices."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from formulaic.transforms.contrasts import Contrasts, ContrastsRegistry, SASContrasts, TreatmentContrasts

from lridge.data.columns import level_label
from lridge.formula.factors import factor, find_reference, learn_factor, levels_used
from lridge.formula.vectors import Labels, Learnt, Value, whole
from lridge.support.types import Label


@dataclass(frozen=True, eq=False)
class Coding:
    """A kind of contrasts, before it has met the levels."""

    kind: str  # as formulaic names it
    level: Label = None  # the reference, or the level that sum contrasts leave out
    first: int = 1  # the number of the first level, if `level` is a place: 1 in R, 0 in patsy
    size: Value = None  # R's way is to say how many levels there are
    options: dict[str, Value] = field(default_factory=dict)


def _helmert(reverse: Value = True, scale: Value = False) -> Coding:
    size = None if reverse in (0, 1) else reverse  # R's contr.helmert(3)
    return Coding("helmert", size=size, options={"reverse": bool(reverse), "scale": scale})


def _polynomial(scores: Value = None) -> Coding:
    return Coding("poly", options={"scores": list(scores)}) if np.ndim(scores) else Coding("poly", size=scores)


CODINGS: dict[str, Callable[..., Coding]] = {
    "contr.treatment": lambda n=None, base=None: Coding("treatment", base, size=n),
    "contr.SAS": lambda n=None, base=None: Coding("SAS", base, size=n),
    "contr.sum": lambda n=None: Coding("sum", size=n),
    "contr.custom": lambda contrasts, names=None: Coding("custom", options={"contrasts": contrasts, "names": names}),
    "Treatment": lambda reference=None: Coding("treatment", reference, first=0),
    "Sum": lambda omit=None: Coding("sum", omit, first=0),
    **dict.fromkeys(("contr.helmert", "Helmert"), _helmert),
    **dict.fromkeys(("contr.poly", "Poly"), _polynomial),
    **dict.fromkeys(("contr.diff", "Diff"), lambda backward=True: Coding("diff", options={"backward": backward})),
}


def _as_coding(given: Value) -> Coding:
    if isinstance(given, str):
        if (name := "contr." + given.removeprefix("contr.")) not in CODINGS:
            raise ValueError(f"{given!r} is no kind of contrasts")
        return CODINGS[name]()
    given = given() if isinstance(given, type) else given
    if isinstance(given, TreatmentContrasts):
        kind = "SAS" if isinstance(given, SASContrasts) else "treatment"
        return Coding(kind, given.base if isinstance(given.base, str | int | float) else None, first=0)
    if isinstance(given, Contrasts):
        return Coding("made", options={"contrasts": given})
    return given if isinstance(given, Coding) else Coding("custom", options={"contrasts": given})


def learn_contrasts(x: Value, contrasts: Value = "treatment", levels: Value = None, *, base: Value = None) -> Learnt:
    coding, levels = _as_coding("treatment" if contrasts is None else contrasts), learn_factor(x, levels)["levels"]
    used, size, level = levels_used(x, levels), coding.size, coding.level if base is None else base
    is_treatment = coding.kind in ("treatment", "SAS")
    if base is not None and not is_treatment:
        raise ValueError("only treatment contrasts have a base")
    if is_treatment and level is None and size is not None and (size != len(used) or size in used):
        level, size = size, None  # formulaic's contr.treatment("b")
    if size is not None and whole(size, "the number of levels", 1) != len(used):
        raise ValueError(f"the contrasts are for {size} levels, but there are {len(used)}")
    level = None if level is None else find_reference(x, levels, level, coding.first)
    if is_treatment:
        return {"levels": levels, "reference": used[-1] if level is None and coding.kind == "SAS" else level}

    labels = list(map(level_label, used))
    order = labels if level is None else sorted(labels, key=level_label(level).__eq__)  # the omitted level goes last
    made = getattr(ContrastsRegistry, coding.kind, lambda contrasts: contrasts)(**coding.options)
    matrix = made.get_coding_matrix(order, reduced_rank=True).loc[labels]
    return {"levels": used, "columns": list(map(str, matrix.columns)), "matrix": matrix.to_numpy(float).tolist()}


def with_contrasts(
    x: Value, levels: list[Label], reference: Label = None, columns: list[str] | None = None, matrix: Value = None
) -> Labels:
    coding = None if matrix is None else pd.DataFrame(np.array(matrix, dtype=float), columns=columns)
    return Labels(factor(x, levels).values, reference, coding)
