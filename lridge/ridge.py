"""`lridge`: the method from top to bottom."""

from collections.abc import Iterable, Mapping

import pandas as pd

from lridge.data.table import Table
from lridge.design.build import build_design
from lridge.design.likelihood import Likelihood
from lridge.design.missing import MISSING_RULES
from lridge.design.penalty import read_penalty
from lridge.engine.links import LINKS
from lridge.formula.terms import FormulaLike
from lridge.model.estimate import Choice
from lridge.model.inference import Inference
from lridge.ridge_fit import RidgeResult
from lridge.selection.criteria import INFORMATION_CRITERIA
from lridge.selection.folds import Units, read_holdout
from lridge.selection.plan import (
    CRITERIA,
    DEFAULT_FOLDS,
    Cv,
    Plan,
    check_criterion,
    given_scheme,
    read_cv,
    read_repeats,
    seeded_folds,
)
from lridge.selection.search import tune
from lridge.support import arguments
from lridge.support.errors import LRidgeError, collect_warnings
from lridge.support.types import Data, Label, PerRow, Seed


@arguments.checks_keywords
def lridge(
    formula: FormulaLike,
    data: Data,
    *,
    lambdas: float | Iterable[float] | None = None,
    link: str = "logit",
    nbinomial: PerRow | None = None,
    event: Label = None,
    cv: Cv = None,
    folds: PerRow | None = None,
    groups: PerRow | None = None,
    holdout: str | None = None,
    repeats: int = 1,
    validation: Data | None = None,
    criterion: str = "deviance",
    rule: str = "min",
    seed: Seed = 0,
    penalty: Mapping[str, float] | pd.DataFrame | None = None,
    blocks: Mapping[str, str | Iterable[str]] | None = None,
    coding: str = "reference",
    standardize: bool = True,
    factorial: int = 3,
    weights: PerRow | None = None,
    dispersion: float | str = 1.0,
    cov_type: str = "posterior",
    missing: str = "drop",
    progress: bool | None = None,
) -> RidgeResult:
    """Fit a logistic ridge regression, choosing lambda by cross-validation.

    The fit minimises ``deviance + lambda * sum(b**2)`` over the coefficients b of the standardised columns,
    leaving the intercept unpenalised. Smooth curves, shrunk levels and `blocks` each have a penalty of their own:
    marginal likelihood learns their relative sizes, and lambda scales them all. Option values ignore letter case and
    accept Genstat's spellings.

    Parameters
    ----------
    formula : str or formulaic.Formula
        As in R or Genstat. The response is 0/1, truth values, two labels, counts with `nbinomial`,
        ``cbind(successes, failures)``, or a proportion with its trials in `weights`. ``s(x)`` is a smooth curve,
        ``(1 | g)`` shrinks the levels of g toward their average, and ``s(.)`` does one or the other to each column
        that it suits. A formula can run Python code.
    data : pandas or polars DataFrame, dict of columns, or path
        Never altered.
    lambdas : float or sequence of float, optional
        One value, or a grid in any order. By default, about 50 values scaled to the data.
    link : {"logit", "probit", "cloglog"}
        The function of the probability that is linear in the terms.
    nbinomial : str, int or array, optional
        The trials in each row. A row of n trials counts as n individuals throughout.
    event : label, optional
        The response label modelled. By default 1, True, a Categorical's second level, or else the later label
        in sorted order.
    cv : int, "loo", "aloo", False, splitter or list, optional
        A number of folds, exact or one-step leave-one-out, or none. By default 10 folds, or none for a single
        lambda or a criterion that needs none. A scikit-learn splitter, or a list of (train, test) positions in the
        data as given, sets the splits yourself: in time order, for instance.
    folds : str or array, optional
        A fold label for each row, in place of random folds. Rows stay whole.
    groups : str or array, optional
        The cluster of each row, such as its patient or hospital. A group's rows are always held out together, and
        its column is not part of ``.``.
    holdout : {"individuals", "rows"}, optional
        Whether a row's trials or weight may be split between folds, or the row stays whole. By default it stays
        whole if any weight is fractional. Use ``"rows"`` for class weights, survey weights and overdispersed counts.
    repeats : int
        Average the errors over this many random fold assignments.
    validation : DataFrame, dict or path, optional
        Independent data with the same columns, in place of folds.
    criterion : {"deviance", "squared", "counting", "auc", "ssle", "aic", "bic", "gcv", "acv", "reml"}
        What chooses lambda. ``"ssle"`` needs leave-one-out, and the last five need no resampling. ``"reml"`` takes the
        penalties just as marginal likelihood learns them.
    rule : {"min", "1se"}
        The best lambda, or the largest within one standard error of it. Ties go to the larger.
    seed : int or numpy.random.Generator
        For the random folds, which are stratified by outcome.
    penalty : dict or DataFrame, optional
        ``{term: multiplier}``, where 0 leaves the term unpenalised; or a square matrix labelled by coefficient
        names, such as `differences` makes. Whatever it does not name keeps the plain ridge.
    blocks : dict, optional
        ``{name: terms}``. Each set of terms gets a ridge penalty of its own size, which is learnt. A term may be
        given as a pattern, as in ``{"genes": "gene_*"}``. Terms that it does not name form the block ``ridge``.
    coding : {"reference", "full"}
        ``"full"`` gives every factor level a column, so that no result depends on a reference level.
    standardize : bool
        False penalises the coefficients in their own units.
    factorial : int
        Terms with more variables than this are left out, with a warning.
    weights : str or array, optional
        Frequency weights: a row of weight 3 counts as three rows.
    dispersion : float, "estimate" or "pearson"
        Scales the covariance. It may be estimated from the deviance or from Pearson's statistic, and intervals
        then use Student's t.
    cov_type : {"posterior", "sandwich", "robust"}
        With I the information and ``H = I + lambda P``: ``H^-1``; ``H^-1 I H^-1``; or the same with the scores of
        the rows, or of the `groups`, in place of I.
    missing : {"drop", "raise", "impute"}
        What to do about a missing value. ``"impute"`` gives a missing predictor the training median or commonest
        level, in new data too.
    progress : bool, optional
        By default a bar appears on a terminal or in a notebook once the work passes two seconds.

    Returns
    -------
    RidgeResult
        The fit at the chosen lambda, with the whole path.

    Raises
    ------
    LRidgeError
        For bad arguments or data. Its subclass `SeparationError` means that no finite estimate exists.

    See Also
    --------
    firth : The fit to use for tests and intervals. A ridge fit is for prediction.
    RidgeResult.validate : How well the fit predicts.

    References
    ----------
    le Cessie, S. and van Houwelingen, J. C. (1992). Ridge estimators in logistic regression. *Applied Statistics*,
    41, 191-201.

    Wood, S. N. and Fasiolo, M. (2017). A generalized Fellner-Schall method for smoothing parameter optimization.
    *Biometrics*, 73, 1071-1081.

    Examples
    --------
    >>> from lridge import datasets
    >>> fit = lridge("killed ~ dose", datasets.beetles(), nbinomial="exposed", lambdas=0)
    >>> fit.params.round(2).to_dict()
    {'Intercept': -60.72, 'dose': 34.27}
    >>> fit = lridge("relapse ~ s(age) + grade + (1 | size)", datasets.breast())
    >>> fit.penalties.index.tolist()
    ['ridge', 's(age)', '(1 | size)']
    """
    grid = None if lambdas is None else arguments.grid("lambdas", lambdas)
    link = arguments.option("link", link, LINKS)
    criterion = arguments.option("criterion", criterion, CRITERIA)
    rule = arguments.option("rule", rule, ("min", "1se"))
    coding = arguments.option("coding", coding, ("reference", "full"))
    missing = arguments.option("missing", missing, MISSING_RULES)
    factorial = arguments.whole_number("factorial", factorial, 1)
    standardize = arguments.flag("standardize", standardize)
    progress = arguments.progress(progress)
    inference, cv, seed = Inference.read(cov_type, dispersion), read_cv(cv), arguments.seed(seed)
    holdout, repeats = read_holdout(holdout), read_repeats(repeats)

    if criterion == "reml" and grid is not None:
        raise LRidgeError("criterion='reml' learns lambda itself. Give lambdas or that criterion, not both.")

    with collect_warnings() as warnings:
        table = Table(data)
        design = build_design(
            formula,
            table,
            nbinomial=nbinomial,
            event=event,
            weights=weights,
            folds=folds,
            groups=groups,
            coding=coding,
            factorial=factorial,
            missing=missing,
        )
        penalties = read_penalty(penalty, design, standardize, blocks, learn=criterion == "reml")
        likelihood = Likelihood.of(design, LINKS[link], penalties)

        units = Units.of(likelihood, holdout, groups)
        scheme = given_scheme(likelihood, table, units, cv, groups, validation, missing)
        del table  # it may hold a copy of the numbers
        has_choice = (grid is None or len(grid) > 1) and criterion not in (*INFORMATION_CRITERIA, "reml")
        if scheme is None and (cv or (cv is None and (has_choice or repeats > 1))):
            scheme = seeded_folds(likelihood, cv if isinstance(cv, int) else DEFAULT_FOLDS, seed, units, repeats)
        elif repeats > 1:
            raise LRidgeError("repeats draws the random folds again, and this fit has none. Leave repeats out.")
        check_criterion(criterion, rule, scheme)

        tuning = tune(likelihood, Plan(scheme, criterion, rule, seed, progress, units), grid)
        choice = None
        if tuning.solution is not None:
            choice = Choice.of(tuning, inference, float(tuning.lambdas[tuning.chosen]), tuning.solution)
        if choice and (inference.estimates_dispersion or inference.cov_type == "robust"):
            choice.check()

    return RidgeResult(tuning, inference, choice, warnings)
