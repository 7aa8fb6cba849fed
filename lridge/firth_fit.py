"""`firth`: the fit to use for tests and intervals."""

from collections.abc import Iterable

import pandas as pd

from lridge.data.table import Table
from lridge.design.build import build_design
from lridge.design.missing import MISSING_RULES
from lridge.display.parts import Note, Part
from lridge.display.summary import Caption, captioned
from lridge.engine.links import LINKS
from lridge.formula.terms import FormulaLike
from lridge.likelihood_fit import LikelihoodFit
from lridge.model.estimate import Estimate
from lridge.model.firth import firth_estimate, firth_likelihood, profile
from lridge.model.inference import Inference
from lridge.results import summaries
from lridge.selection.folds import Units
from lridge.support import arguments
from lridge.support.errors import collect_warnings
from lridge.support.types import Data, Label, PerRow


class FirthFit(LikelihoodFit):
    """A fit by Firth's method, as `firth` returns it. It is read-only.

    Its summary, `tidy`, `anova` and `effects` give Wald tests and intervals. Under separation prefer `profile`.
    """

    _title = "Firth's penalised likelihood fit"

    def __init__(self, estimate: Estimate) -> None:
        super().__init__(estimate.likelihood, estimate)

    @property
    def converged(self) -> bool:
        """Whether the fit met its convergence test."""
        return self._estimate.maximum.solution.converged

    def profile(self, terms: str | Iterable[str] | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """Give intervals and tests from the profile of the penalised likelihood.

        Prefer these to the Wald ones of `tidy` under separation or with few events, where the likelihood is skewed.
        Each coefficient costs several fits. An estimated dispersion widens the intervals, as it does Wald's.

        Parameters
        ----------
        terms : str or list of str, optional
            Coefficients, or whole terms such as a factor. By default, all of them.
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient, in the data's units: estimate, conf_low, conf_high, p_value. An aliased
            coefficient has no interval and no test.

        Raises
        ------
        LRidgeError
            With ``cov_type="robust"``, which has no likelihood to profile.

        See Also
        --------
        tidy : Wald intervals, which are symmetric and cost nothing.

        References
        ----------
        Heinze and Schemper (2002), A solution to the problem of separation in logistic regression, *Statistics in
        Medicine*, 21, 2409-2419.

        Examples
        --------
        >>> fit = firth("y ~ x", {"y": [0, 0, 0, 0, 1, 1, 1, 1], "x": [0, 0, 0, 0, 1, 1, 1, 1]})
        >>> fit.profile("x").round(2).loc["x"].to_dict()
        {'estimate': 4.39, 'conf_low': 1.05, 'conf_high': 10.22, 'p_value': 0.01}
        """
        table = profile(self._estimate, terms, alpha)
        return captioned(table, Caption("Profile penalised likelihood intervals and tests", alpha=alpha))

    def _facts(self) -> list[tuple[str, str]]:
        return summaries.likelihood_facts(self._estimate)

    def _tables(self, words: set[str]) -> list[Part]:
        parts = super()._tables(words)
        if parts and "standarderrors" in words and self._estimate.maximum.inference.cov_type != "robust":
            advice = "These are Wald tests and intervals. Under separation or with few events, use profile()."
            parts.append(Note(advice))
        return parts


@arguments.checks_keywords
def firth(
    formula: FormulaLike,
    data: Data,
    *,
    link: str = "logit",
    nbinomial: PerRow | None = None,
    event: Label = None,
    groups: PerRow | None = None,
    factorial: int = 3,
    weights: PerRow | None = None,
    dispersion: float | str = 1.0,
    cov_type: str = "posterior",
    missing: str = "drop",
) -> FirthFit:
    """Fit by Firth's method, for tests and intervals that hold their level.

    The fit maximises ``loglik + log det(information) / 2``. It is finite under separation and, unlike a ridge, does
    not move one variable's effect onto another. It pulls rare risks upward, so predict with `lridge`.

    Parameters
    ----------
    formula : str or formulaic.Formula
        As in `lridge`, but without ``s()`` or ``(1 | g)``: write ``ns(x, 3)`` and ``factor(g)``.
    data : pandas or polars DataFrame, dict of columns, or path
        Never altered.
    link : {"logit", "probit", "cloglog"}
        The scale on which the terms add up.
    nbinomial : str, int or array, optional
        The trials in each row.
    event : object, optional
        The response label modelled. By default, as in `lridge`.
    groups : str or array, optional
        The cluster of each row. It changes the standard errors only with ``cov_type="robust"``.
    factorial : int
        Terms with more variables than this are left out, with a warning.
    weights : str or array, optional
        Frequency weights: a row of weight 3 counts as three rows.
    dispersion : float, "estimate" or "pearson"
        Scales the covariance, and leaves the estimates as they are. Use ``"pearson"`` for overdispersed counts.
    cov_type : {"posterior", "sandwich", "robust"}
        The first two are both the inverse information. The last is the sandwich of the rows or of the `groups`.
    missing : {"drop", "raise", "impute"}
        As in `lridge`. The standard errors take imputed values as known.

    Returns
    -------
    FirthFit
        The fit, with its tests, effects, doses, residuals and report.

    Raises
    ------
    LRidgeError
        For bad arguments or data, and unless there are fewer columns than individuals. Beyond half as many, it warns.

    See Also
    --------
    lridge : The fit to use for prediction, and on wide data.
    RidgeResult.firth : The same, for the terms and rows of a ridge fit.
    FirthFit.profile : The intervals to trust under separation.

    References
    ----------
    Firth (1993), Bias reduction of maximum likelihood estimates, *Biometrika*, 80, 27-38.

    Kosmidis and Firth (2021), Jeffreys-prior penalty, finiteness and shrinkage in binomial-response generalized linear
    models, *Biometrika*, 108, 71-82.

    Examples
    --------
    >>> from lridge import datasets
    >>> fit = firth("killed ~ dose", datasets.beetles(), nbinomial="exposed")
    >>> fit.params.round(2).to_dict()
    {'Intercept': -60.11, 'dose': 33.93}
    """
    link = arguments.option("link", link, LINKS)
    missing = arguments.option("missing", missing, MISSING_RULES)
    factorial = arguments.whole_number("factorial", factorial, 1)
    inference = Inference.read(cov_type, dispersion)
    with collect_warnings() as warnings:
        design = build_design(
            formula,
            Table(data),
            nbinomial=nbinomial,
            event=event,
            weights=weights,
            groups=groups,
            factorial=factorial,
            missing=missing,
        )
        likelihood = firth_likelihood(design, LINKS[link])
    return FirthFit(firth_estimate(likelihood, inference, Units.of(likelihood, None, groups), warnings))
