"""The choice of lambda, with the ridge trace and the buildup."""

from functools import partial

from lridge.display import path_plots
from lridge.display.parts import Note
from lridge.model.trace import RidgeTrace
from lridge.report.blocks import Block, picture
from lridge.report.cross_validation import choice_of_lambda, is_retuned
from lridge.report.findings import Findings
from lridge.report.phrases import LAMBDA, sentences
from lridge.results.lambda_choice import CRITERION_NAMES, fold_notes, plot_cv


def section(found: Findings) -> list[Block]:
    fit, tuning, lam = found.fit, found.fit.choice.tuning, found.fit.choice.lam
    if len(tuning.lambdas) == 1 or not fit.design.labels[fit.slopes]:
        return [Note(f"{LAMBDA} was set to {lam:.6g}, so there was no choice, and there is no path to draw.")] * (
            fit.is_biased
        )
    start = choice_of_lambda(fit) if is_retuned(fit) else f"{LAMBDA} was set to {lam:.6g} by hand."
    blocks: list[Block] = [
        Note(sentences(start, f"A larger {LAMBDA} shrinks the model more.", *map(str, fold_notes(tuning))))
    ]
    if tuning.can_judge(criterion := tuning.plan.criterion):
        curve = partial(plot_cv, tuning=tuning, criterion=None, lam=lam)
        blocks.append(picture(f"The {CRITERION_NAMES[criterion]} at each {LAMBDA}.", curve, height=2.8))
    path = RidgeTrace.of(tuning, fit.choice.inference, fit).drawn()
    paths = picture(
        f"Left: the ridge trace, which follows each standardised coefficient as {LAMBDA} grows. Right: the buildup, "
        "which sets the same coefficients against their total size. The dashed line marks this fit.",
        partial(path_plots.trace, path=path, chosen=lam, parameter="lambda"),
        partial(path_plots.buildup, path=path, chosen=lam),
    )
    return [*blocks, paths]
