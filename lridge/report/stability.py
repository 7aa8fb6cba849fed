"""How far another sample would move the model."""

import numpy as np

from lridge.display.parts import Note, figure
from lridge.display.summary import parts_of
from lridge.report.blocks import Beside, Block, notes_of, picture
from lridge.report.budget import SAMPLES
from lridge.report.cross_validation import is_retuned
from lridge.report.findings import Findings, Lacking
from lridge.report.phrases import LAMBDA, percent, sentences, significant, when


def section(found: Findings) -> list[Block]:
    fit, result = found.fit, found.stability
    if isinstance(result, Lacking):
        return [Note(f"Not available. {result.reason}")]
    table, lambdas, individuals = result.table, result.lambdas, fit.design.outcome.individuals
    mean, rate = (np.average(column, weights=individuals) for column in (table.mape, table.estimate))
    low, middle, high = np.quantile(lambdas, [0.25, 0.5, 0.75], method="nearest")
    noun, budget = fit.choice.tuning.plan.units.noun, found.budget
    again = f", choosing {LAMBDA} again in each" if budget.retunes else ""
    method = (
        f"To see how far another sample would change the model, we fitted it again to {len(lambdas):,} bootstrap "
        f"samples of the {noun}s{again}."
    )
    moved = sentences(
        f"A predicted risk moved by {significant(100 * mean, 2)} percentage points on average, where the mean risk is "
        f"{percent(rate)}. The least stable moved by {significant(100 * table.mape.max(), 2)} points.",
        when(
            budget.retunes,
            f"The median {LAMBDA} was {figure(middle, 3)}, with quartiles {figure(low, 3)} and {figure(high, 3)}.",
        ),
        *notes_of(parts_of(result.summary()))[1:],
    )
    cuts = [f"the samples were cut to {budget.samples} from the usual {SAMPLES[0]}"] * (budget.samples < SAMPLES[0])
    cuts += [f"{LAMBDA} was kept and not chosen again, which understates the instability"] * (
        is_retuned(fit) and not budget.retunes
    )
    cut = Note(f"To keep the report quick, {', and '.join(cuts)}. stability() does it in full.", "aside")
    caption = "Risks from the refitted models against this model's. A stable model keeps to the diagonal."
    return [Beside([Note(method), Note(moved), *[cut] * bool(cuts)], picture(caption, result.plot, width=0.5))]
