"""The plots of the effects: which variables get a panel, and which share one."""

from functools import partial

from lridge.display.parts import Note
from lridge.effects.plots import plot_effect
from lridge.effects.variables import Category, Number, Predictor
from lridge.report.bioassay import Assay
from lridge.report.blocks import Block, Draw, picture
from lridge.report.findings import ALPHA, Findings, Lacking, attempt

FEWEST_PLOTS, MOST_PLOTS = 3, 6
MOST_LINES = 4
MOST_LEVELS_DRAWN = 20


def plots(found: Findings) -> list[Block]:
    if Assay.of(found) is not None:
        return []  # its curve is on the first screen
    panels: dict[frozenset[str], Draw] = {}
    for name in found.leading:
        most = MOST_PLOTS if found.tests.p_value[name] < ALPHA else FEWEST_PLOTS
        if len(panels) < most:
            shown, by = _pair(found, name)
            if isinstance(shown, Number) or shown.count <= MOST_LEVELS_DRAWN:
                panels.setdefault(frozenset(v.name for v in (shown, by) if v), _panel(found, shown, by))
    if not panels:
        return []
    is_all = len(set().union(*panels)) == len(found.tests)
    which = "each variable" if is_all else f"the variable{'s' * (len(panels) > 1)} with the strongest evidence"
    caption = (
        f"The fitted probability against {which}, with 95% intervals, averaged over the individuals. Open marks are "
        "observed proportions. They are not adjusted for the other variables, so they need not follow the fit."
    )
    columns, height = (2, 3.2) if len(panels) in (1, 2, 4) else (3, 2.7)
    drawn = attempt(lambda: picture(caption, *panels.values(), columns=columns, height=height, common_scale=True))
    return [Note(f"The effects could not be drawn. {drawn.reason}") if isinstance(drawn, Lacking) else drawn]


def _pair(found: Findings, name: str) -> tuple[Predictor, Predictor | None]:
    """What to put on the axis, and the variable, if it interacts with any, that gets a line for each level."""
    variable = found.predictors[name]
    partners = set(found.predictors.partners(name))
    for other in (found.predictors[other] for other in found.tests.index if other in partners):
        shown, by = sorted((variable, other), key=lambda one: (isinstance(one, Category), -one.count, one.name))
        if isinstance(by, Number) or by.count <= MOST_LINES:
            return shown, by
    return variable, None


def _panel(found: Findings, shown: Predictor, by: Predictor | None) -> Draw:
    at = {by.name: list(by.labels(by.compared))} if by is not None and len(by.tabulated) > MOST_LINES else None
    return partial(plot_effect, estimate=found.fit, variable=shown.name, by=by.name if by else None, at=at)
