"""How the coefficients and their standard errors were estimated, in a paper's words."""

import numpy as np

from lridge.display.parts import figure
from lridge.model.estimate import Estimate
from lridge.model.inference import clusters
from lridge.report import cross_validation
from lridge.report.phrases import LAMBDA, sentences, series, several, when


def of_coefficients(fit: Estimate) -> str:
    choice = sentences(cross_validation.choice_of_lambda(fit), cross_validation.folds_of_choice(fit))
    if not fit.is_biased:
        return sentences("The coefficients were estimated by maximum likelihood, with no penalty.", choice)
    return sentences(
        _penalty(fit), choice, f"The fit had {fit.choice.uncertainty.edf:.1f} effective degrees of freedom."
    )


def _penalty(fit: Estimate) -> str:
    penalty, design = fit.likelihood.penalty, fit.design
    labels, alone = np.array(design.labels, dtype=object), np.ones(len(design.labels), dtype=bool)
    alone[penalty.coupled], alone[: design.slopes.start] = False, False
    free = ["the intercept"] * design.scaling.intercept + list(labels[alone & (penalty.diagonal == 0)])
    weighted = np.flatnonzero(alone & (penalty.diagonal != 0) & (penalty.diagonal != 1))
    multipliers = [f"{penalty.diagonal[column]:g} for {labels[column]}" for column in weighted]
    scale = "each column standardised to unit variance" if penalty.is_standardised else "each column in its own units"
    return sentences(
        f"The coefficients minimised the deviance plus {LAMBDA} times the sum of their squares, with {scale}"
        + f" and no penalty on {series(free, 6)}" * bool(free)
        + ".",
        when(multipliers, f"The penalty was multiplied by {series(multipliers, 6)}."),
        when(
            len(penalty.coupled),
            f"For {series(labels[penalty.coupled], 3)}, a given quadratic form took the place of the sum of squares.",
        ),
    )


def of_errors(fit: Estimate) -> str:
    inference, uncertainty, is_grouped = fit.choice.inference, fit.choice.uncertainty, fit.design.groups is not None
    if inference.cov_type == "robust":
        units = several(int(clusters(fit.likelihood).max()) + 1, "group" if is_grouped else "row")
        errors = f"were robust (sandwich) estimates from the scores of the {units}, with no small-sample correction"
    else:
        errors = "came from the inverse of the information matrix"
        if fit.is_biased and inference.cov_type == "sandwich":
            errors = "came from the sampling (sandwich) covariance of the penalised estimates"
        elif fit.is_biased:
            errors = "came from the inverse of the penalised information matrix, an approximate posterior covariance"
        basis = "Pearson's chi-square" if inference.dispersion == "pearson" else "the residual deviance"
        if inference.estimates_dispersion:
            errors += f", scaled by a dispersion of {figure(uncertainty.dispersion, 3)} estimated from {basis}"
        elif inference.dispersion != 1:
            errors += f", scaled by a dispersion fixed at {inference.dispersion:g}"
    ignored = "the bias of shrinkage" + f" or the choice of {LAMBDA}" * cross_validation.is_retuned(fit)
    return sentences(
        f"Standard errors {errors}.",
        when(
            is_grouped and inference.cov_type != "robust",
            "They treat the rows of a group as independent, and so may be too small.",
        ),
        "" if fit.t_df is None else f"Intervals used Student's t on {figure(fit.t_df, 3)} degrees of freedom.",
        when(fit.is_biased, f"Intervals and p-values are approximate, since they do not allow for {ignored}."),
    )
