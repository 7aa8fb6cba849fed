"""The methods, written to be pasted into a paper, and the works that they cite."""

import platform
from collections.abc import Iterator
from importlib.metadata import version

from lridge.accuracy.intervals import CROSS_VALIDATION_WIDENING
from lridge.design.variables import Numeric, ShrunkFactor, Smooth
from lridge.display.numbers import LAMBDA, figure, value_text
from lridge.formula.expression import Expression
from lridge.report import accuracy, data
from lridge.report.analyses import Analyses, Unavailable
from lridge.report.model import how_lambda_was_chosen
from lridge.report.wording import has_own_penalties, model_name, probability_of, sentences, series, when
from lridge.results.summaries import penalty_multipliers
from lridge.selection.criteria import INFORMATION_CRITERIA
from lridge.support.errors import count_text, counted
from lridge.version import __version__

CURVES = {
    "ns": "a natural cubic spline",
    "rcs": "a restricted cubic spline",
    "bs": "a B-spline",
    "cr": "a cubic regression spline",
    "cc": "a cyclic cubic spline",
    "poly": "a polynomial",
}
MOST_NAMED = 11


class Methods:
    """The paragraphs on the model, its estimation and its validation, with a record of what they cite."""

    def __init__(self, found: Analyses) -> None:
        self._found, self._fit, self._design = found, found.fit, found.fit.design
        self.cited: set[str] = set()

    def paragraphs(self) -> Iterator[str]:
        libraries = series(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "pandas"))
        software = f"The analysis used lridge {__version__} under Python {platform.python_version()}, with {libraries}."
        yield sentences(*self._sample(), *self._model(), *self._terms(), data.events_per_coefficient(self._found))
        yield sentences(*self._estimation(), *self._errors(), *self._tests())
        yield sentences(*self._validation(), *self._stability(), software)

    def cite(self, *citations: str) -> str:
        """Each is a key of the list of references in sections.html."""
        self.cited.update(citations)
        return f"({'; '.join(citations)})"

    def _sample(self) -> Iterator[str]:
        design, column = self._design, self._found.procedure.units.column
        yield data.flow(self._found)
        if (design.outcome.weights != 1).any():
            yield "The predicted risks refer to the data as weighted."
        if design.groups is not None:
            groups = counted(design.groups.nunique(), "group")
            yield f"The rows fell into {groups}{when(column, f', defined by {column}')}."
        if filled := [
            f"{one.column} by {value_text(design.encoding.fills[one.column])} in {counted(one.filled, 'row')}"
            for one in design.missing_values
            if one.filled
        ]:
            yield f"We replaced missing numbers by the median and missing levels by the commonest: {series(filled, 6)}."
            yield "The intervals do not allow for this single imputation."

    def _model(self) -> Iterator[str]:
        fit, names = self._fit, self._found.predictors.in_terms
        start = f"We modelled {probability_of(fit)} by {model_name(fit)}"
        if fit.is_biased:
            start += " " + self.cite("le Cessie and van Houwelingen 1992")
        on = series(names) if len(names) <= MOST_NAMED else counted(len(names), "variable")
        yield f"{start} on {on}." if names else f"{start}, with no predictors."

    def _terms(self) -> Iterator[str]:
        formula, computed = self._design.encoding.formula, []
        forms: dict[str, list[str]] = {}
        for variable, encoder in self._design.encoding.encoders.items():
            if not isinstance(variable, Expression):
                continue
            if isinstance(encoder, Smooth):
                form = f"a natural cubic spline with {len(encoder.knots)} knots and a penalty on its roughness"
            elif isinstance(encoder, ShrunkFactor):
                form = f"an effect for each of its {len(encoder.levels):,} levels, shrunk toward their average"
            elif isinstance(encoder, Numeric) and variable.function in CURVES:
                form = f"{CURVES[variable.function]} with {counted(encoder.width, 'degree')} of freedom"
            else:
                computed.append(variable)
                continue
            forms.setdefault(form, []).append(str(variable.grouping or variable.argument or variable))
        for form, names in forms.items():
            yield f"We entered {series(names, 6)}{when(len(names) > 1, ' each')} as {form}."
        crossed = [" with ".join(map(str, term)) for term in formula.terms if len(term) > 1]
        included = [
            when(computed, f"the term{when(len(computed) > 1, 's')} {series(computed, 6)}"),
            when(crossed, f"the interaction{when(len(crossed) > 1, 's')} of {series(crossed, 6)}"),
            when(formula.offsets, f"{series(formula.offsets)} with its coefficient fixed at 1"),
        ]
        yield when(any(included), f"The formula included {', and '.join(filter(None, included))}.")
        yield when(not self._design.scaling.intercept, "It had no intercept.")
        yield when(len(formula.terms) > 1, "All terms were kept, whatever their significance.")

    def _estimation(self) -> Iterator[str]:
        fit = self._fit
        if fit.is_firth:
            yield f"The coefficients {self._firth()}."
            yield "That keeps them finite under separation, but raises the predicted risk of a rare event."
            return
        if fit.is_biased:
            yield from self._penalty()
        else:
            yield "The coefficients were estimated by maximum likelihood, with no penalty."
        yield how_lambda_was_chosen(fit)
        plan = fit.choice.tuning.plan
        if plan.scheme and self._found.procedure.retunes and plan.criterion not in (*INFORMATION_CRITERIA, "reml"):
            if plan.criterion == "ssle":
                yield f"The criterion was the SSLE {self.cite('Göksülük 2011')}."
            if plan.scheme.is_random:
                seed = when(isinstance(plan.seed, int), f" (seed {plan.seed})")
                yield f"The folds were drawn at random{seed} and stratified by outcome{self._held_out()}."
            elif plan.scheme.leaves_one_out and self._held_out():
                yield f"Each fit left out one {plan.units.noun}."
        yield when(fit.is_biased, f"The fit had {count_text(fit.choice.edf)} effective degrees of freedom.")

    def _firth(self) -> str:
        citation = self.cite("Firth 1993", "Kosmidis and Firth 2021")
        return f"maximised the log-likelihood plus half the log determinant of the information matrix {citation}"

    def _penalty(self) -> Iterator[str]:
        penalty, design = self._fit.likelihood.penalty, self._design
        multipliers = penalty_multipliers(self._fit.likelihood)
        unpenalised = [label for label, multiplier in multipliers.items() if not multiplier]
        exempt = series([when(design.scaling.intercept, "the intercept"), *unpenalised], 6)
        scale = "standardised to unit variance" if penalty.is_standardised else "in its own units"
        scale = f"each {when(has_own_penalties(self._fit), 'ordinary ')}column {scale}"
        total = f"{LAMBDA} times {'a weighted' if len(penalty.blocks) > 1 else 'the'} sum of their squares"
        yield (
            f"The coefficients minimised the deviance plus {total}, with {scale}"
            f"{when(exempt, f' and no penalty on {exempt}')}."
        )
        if weighted := [f"{multiplier:g} for {label}" for label, multiplier in multipliers.items() if multiplier]:
            yield f"The penalty was multiplied by {series(weighted, 6)}."
        if coupled := series((design.labels[column] for column in penalty.coupled), 3):
            yield f"For {coupled}, a given quadratic form replaced the sum of squares."
        if len(penalty.blocks) > 1:
            names = {"ridge": "the other columns", "block": "the block '{}'"}
            blocks = sorted(penalty.blocks, key=lambda block: block.kind == "ridge")
            parts = series((names.get(block.kind, "{}").format(block.name) for block in blocks), 8)
            yield f"Separate weights applied to {parts}."
        if len(penalty.blocks) > 1 or (penalty.blocks and self._found.procedure.retunes):
            yield (
                "The penalty was learnt from the Laplace approximation to the marginal likelihood, under a weak prior "
                f"{self.cite('MacKay 1992', 'Wood and Fasiolo 2017')}."
            )

    def _held_out(self) -> str:
        """A clause that says what was held out as one piece, where a reader could be in doubt."""
        if (noun := self._found.procedure.units.noun) != "individual":
            return f", holding out whole {noun}s"
        return when((self._design.outcome.individuals != 1).any(), ", holding out individuals and not whole rows")

    def _errors(self) -> Iterator[str]:
        fit, inference, is_grouped = self._fit, self._fit.maximum.inference, self._design.groups is not None
        if inference.cov_type == "robust":
            units = fit.maximum.clusters_text
            yield f"Standard errors were robust (sandwich) estimates from the scores of the {units}."
            yield "They had no small-sample correction."
        else:
            source = "the inverse of the information matrix"
            if fit.is_biased and inference.cov_type == "sandwich":
                source = "the sampling (sandwich) covariance of the penalised estimates"
            elif fit.is_biased:
                source = "the inverse of the penalised information matrix, an approximate posterior covariance"
            if inference.estimates_dispersion:
                basis = "Pearson's chi-square" if inference.dispersion == "pearson" else "the residual deviance"
                dispersion = figure(fit.maximum.dispersion, 3)
                source += f", scaled by a dispersion of {dispersion} estimated from {basis}"
            elif inference.dispersion != 1:
                source += f", scaled by a dispersion fixed at {inference.dispersion:g}"
            yield f"Standard errors came from {source}."
            yield when(is_grouped, "They treat the rows of a group as independent, and so may be too small.")
        if fit.t_df is not None:
            yield f"Intervals used Student's t on {figure(fit.t_df, 3)} degrees of freedom."
        if fit.is_biased:
            yield "The intervals of this model allow neither for the bias of shrinkage nor for the choice of penalty."

    def _tests(self) -> Iterator[str]:
        found, names = self._found, self._found.predictors.in_terms
        if not found.varying:
            return
        if isinstance(found.tested, Unavailable):
            yield "We did not test the variables, and their effects describe the fitted model only."
        else:
            if found.tested is not self._fit:
                yield f"For the effects and tests we fitted the same terms by Firth's method, which {self._firth()}."
            joint = "each variable by a joint Wald test of its terms, with no adjustment for multiple testing"
            yield f"We tested {joint}." if len(names) > 1 else f"We tested {series(names)} by a Wald test."
        yield "Risk differences were averaged over the individuals, with intervals by the delta method."
        if found.assay:
            yield f"Effective doses had Fieller's limits {self.cite('Fieller 1954')}."
        if not isinstance(found.collinearity, Unavailable):
            yield f"Collinearity was assessed by weighted condition indices {self.cite('Marx and Smith 1990')}."

    def _validation(self) -> Iterator[str]:
        found = self._found
        if isinstance(found.validation, Unavailable):
            yield "Predictive accuracy could not be estimated."
            return
        details = found.validation._findings.details
        if found.new is None:
            random = when(not details.given_folds, f", with folds stratified by outcome (seed 0){self._held_out()}")
            yield f"We estimated predictive accuracy by {accuracy.scheme_name(details)}{random}."
            yield from self._in_each_training_set()
        else:
            yield "We evaluated the model in new data, without refitting or recalibrating it."
            yield data.new_flow(found)
        yield (
            "We measured discrimination by the area under the ROC curve (AUC), overall accuracy by the mean deviance "
            f"and the Brier score, and calibration by its intercept and slope. The null model had {details.null_model}."
        )
        if found.guides_decisions:
            yield f"We measured usefulness by net benefit {self.cite('Vickers and Elkin 2006')}."
        if found.new is None:
            yield "The AUC compared only predictions from the same fold."
            yield f"As the training sets overlap, standard errors were multiplied by {CROSS_VALIDATION_WIDENING:.2f}."
            if (widening := details.slope_widening) >= 1.005:
                yield f"As they shrank unequally, the slope's upper limit was also multiplied by {widening:.2f}."
            yield "There was no external validation."
        elif details.clusters is None:
            yield f"The AUC had DeLong's interval {self.cite('DeLong et al. 1988')}."

    def _in_each_training_set(self) -> Iterator[str]:
        fit, encoders = self._fit, self._design.encoding.encoders
        functions = {v.function for v in encoders if isinstance(v, Expression) and encoders[v].penalty != "levels"}
        if fit.is_biased and len(fit.likelihood.penalty.blocks) > 1:
            yield "The weights of the penalties were learnt again in each training set."
        if self._found.procedure.retunes:
            yield f"Each training set chose {LAMBDA} again from its own rows, so the estimates allow for that choice."
        elif fit.is_biased:
            yield f"Every training set kept the same {LAMBDA}, so the estimates do not allow for how it was picked."
        shared = [
            when(fit.is_biased and fit.likelihood.penalty.is_standardised, "scales of the columns"),
            when(functions & {"s", *CURVES}, "bases of the curves"),
            when(any(column.filled for column in self._design.missing_values), "imputed values"),
        ]
        yield when(any(shared), f"The {series(shared)}, which ignore the outcome, were taken from all the rows.")

    def _stability(self) -> Iterator[str]:
        if not isinstance(result := self._found.stability, Unavailable):
            samples = accuracy.bootstrap(self._found, result)
            yield f"We assessed stability by refitting to {samples} {self.cite('Riley and Collins 2023')}."
