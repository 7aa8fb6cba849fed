"""The public surface of the package, as plain data. ``python -m tests.released`` prints it, to pin a release."""

import inspect
import json
import tempfile
from functools import cached_property
from pathlib import Path

import lridge
from lridge import cli, datasets
from lridge.sklearn import LRidgeClassifier
from tests.support import quietly, study

LABELLED = [
    "y ~ x + log(u) + g * h",
    "y ~ 0 + g + x:g",
    "y ~ g / x + I(z^2) + I( x > 0 )",
    "y ~ poly(x, 2) + POL(z; 2) + bs(u, df=4)",
    "y ~ cr(x, df=4) + cc(z, df=3) - 1",
    "y ~ C(g, contr.sum) + C(h, contr.helmert) + scale(x) + center(z)",
    "y ~ C(g, contr.poly) + np.log(u) + {x * z}",
    "y ~ relevel(g, 'b') + factor(w) + cut(z, c(-999, 0, 999))",
    "y ~ cut(x, 3) + ifelse(z > 0, 'up', 'down') + factor(u > 1)",
    "y ~ (x + g + h)^2 + offset(o)",
    "y ~ ns(x, 2) + rcs(z, 3) + interaction(g, h) + (u > 1)",
    "y ~ s(x) + s(log(u), k=4) + s(g) + (1 | w) + (1 | g:h)",
]


def arguments(function):
    """Each argument's name, kind and default."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, "" if p.default is p.empty else repr(p.default)] for p in parameters]


def members(result):
    """A method's arguments, or None for an attribute."""
    found = {}
    for name in (name for name in dir(type(result)) if not name.startswith("_")):
        member = inspect.getattr_static(type(result), name)
        found[name] = None if isinstance(member, property | cached_property) else arguments(getattr(result, name))
    return found


def results():
    formula, frogs, credit = "present ~ altitude + rain", datasets.frogs(), datasets.credit()
    fit = lridge.lridge(formula, frogs, lambdas=1)
    levels = lridge.shrink_levels("defaults ~ occupation", credit, "occupation", nbinomial="n")
    cells = lridge.shrink_cells("killed ~ dose", datasets.beetles(), nbinomial="exposed")
    with tempfile.TemporaryDirectory() as folder:
        loaded = lridge.load_model(fit.save(Path(folder, "model.json")))
    return {
        "lridge": fit,
        "validate": fit.validate(repeats=1),
        "stability": fit.stability(5),
        "load_model": loaded,
        "firth": fit.firth(),
        "summary": fit.summary(),
        "roc": fit.roc(),
        "calibration": fit.calibration(),
        "collinearity": fit.collinearity(),
        "schaefer_ridge": lridge.schaefer_ridge(formula, frogs),
        "principal_components": lridge.principal_components(formula, frogs),
        "stein": lridge.stein(formula, frogs),
        "shrink_levels": levels,
        "compare_areas": levels.compare_areas(replicates=2),
        "shrink_cells": cells,
        "shrink_cells.model": cells.model,
    }


def surface():
    functions = {name: getattr(lridge, name) for name in lridge.__all__}
    functions |= {f"datasets.{name}": getattr(datasets, name) for name in datasets.__all__}
    calls = {name: arguments(value) for name, value in functions.items() if inspect.isfunction(value)}
    calls["LRidgeClassifier"] = arguments(LRidgeClassifier)
    for name in ("fit", "predict", "predict_proba", "predict_log_proba", "decision_function"):
        calls[f"LRidgeClassifier.{name}"] = arguments(getattr(LRidgeClassifier, name))
    for result, value in results().items():
        calls |= {f"{result}().{name}": signature for name, signature in members(value).items()}
    with quietly():
        labels = {formula: lridge.lridge(formula, study(), lambdas=1).params.index.tolist() for formula in LABELLED}
    flags = sorted(flag for action in cli._parser()._actions for flag in action.option_strings)
    return {"names": sorted(functions), "calls": calls, "flags": flags, "labels": labels}


if __name__ == "__main__":
    sections = (
        f'"{name}": '
        + (
            "{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items()) + "\n}"
            if isinstance(part, dict)
            else json.dumps(part)
        )
        for name, part in surface().items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
