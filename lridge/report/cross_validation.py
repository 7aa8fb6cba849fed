"""Ways of holding data out, in a paper's words."""

import re

from lridge.display.parts import figure
from lridge.model.estimate import Estimate
from lridge.report.phrases import LAMBDA, amounts, several
from lridge.results.lambda_choice import CRITERION_NAMES
from lridge.selection.criteria import INFORMATION_CRITERIA
from lridge.selection.schemes import IndependentData, KFold


def is_retuned(fit: Estimate) -> bool:
    return fit.choice.fixed_lambda is None


def bare(description: str) -> str:
    """A scheme's name without the details that a summary packs after it, which prose gives their own sentences."""
    name = re.split(r" \(|, with |, at ", description)[0].replace(", repeated", " repeated")
    return name + " on given folds" * ("given folds" in description)


def choice_of_lambda(fit: Estimate) -> str:
    tuning, lam = fit.choice.tuning, fit.choice.lam
    plan, grid = tuning.plan, tuning.lambdas
    if not is_retuned(fit):
        return f"We set {LAMBDA} to {lam:.6g}." if fit.is_biased else ""
    measure = f"the {CRITERION_NAMES[plan.criterion]}" + " (Göksülük 2011)" * (plan.criterion == "ssle")
    if isinstance(plan.scheme, IndependentData) and plan.criterion not in INFORMATION_CRITERIA:
        measure += f" in a separate tuning set of {several(len(plan.scheme.rows.positions), 'row')}"
    elif plan.scheme is not None and plan.criterion not in INFORMATION_CRITERIA:
        measure += f" in {bare(plan.scheme.description)}"
    if plan.rule == "1se":
        rule = f"the largest at which {measure} was within one standard error of its best"
    else:
        rule = f"the one that {'maximised' if plan.criterion == 'auc' else 'minimised'} {measure}"
    low, high = (amounts([float(f"{end:.3g}")], 0)[0] for end in grid[[0, -1]])
    return (
        f"From {len(grid):,} values of {LAMBDA} between {low} and {high}, we chose {rule}; "
        f"this was {LAMBDA} = {figure(lam)}."
    )


def folds_of_choice(fit: Estimate) -> str:
    plan = fit.choice.tuning.plan
    if plan.scheme is None or not is_retuned(fit) or plan.criterion in INFORMATION_CRITERIA:
        return ""
    unit = holding_out(fit, plan.scheme.description)
    if plan.scheme.leaves_one_out:
        return f"Each fit left out one {plan.units.noun}." if unit else ""
    if isinstance(plan.scheme, KFold) and plan.scheme.is_random:
        seed = f" (seed {plan.seed})" if isinstance(plan.seed, int) else ""
        return f"The folds were drawn at random{seed} and stratified by outcome{unit}."
    return ""


def holding_out(fit: Estimate, description: str) -> str:
    """A clause that says what was held out as one piece, where a reader could be in doubt."""
    noun = fit.choice.tuning.plan.units.noun
    if "given folds" in description:
        return ", each kept whole"
    if "given split" in description:
        return ""
    if noun != "individual":
        return f", holding out whole {noun}s"
    return ", holding out individuals and not whole rows" if (fit.design.outcome.individuals != 1).any() else ""
