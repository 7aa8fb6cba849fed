"""The works that a report may cite, and what its author must add for TRIPOD+AI."""

REFERENCES = {
    "Collins et al. 2024": (
        "Collins, G. S., Moons, K. G. M., Dhiman, P. et al. (2024). TRIPOD+AI statement: updated guidance for "
        "reporting clinical prediction models that use regression or machine learning methods. BMJ, 385, e078378."
    ),
    "DeLong et al. 1988": (
        "DeLong, E. R., DeLong, D. M. and Clarke-Pearson, D. L. (1988). Comparing the areas under two or more "
        "correlated receiver operating characteristic curves: a nonparametric approach. Biometrics, 44, 837-845."
    ),
    "Fieller 1954": (
        "Fieller, E. C. (1954). Some problems in interval estimation. Journal of the Royal Statistical Society, "
        "Series B, 16, 175-185."
    ),
    "Firth 1993": "Firth, D. (1993). Bias reduction of maximum likelihood estimates. Biometrika, 80, 27-38.",
    "Göksülük 2011": "Göksülük, D. (2011). Penalized logistic regression. MSc thesis, Dokuz Eylül University.",
    "Kosmidis and Firth 2021": (
        "Kosmidis, I. and Firth, D. (2021). Jeffreys-prior penalty, finiteness and shrinkage in binomial-response "
        "generalized linear models. Biometrika, 108, 71-82."
    ),
    "le Cessie and van Houwelingen 1992": (
        "le Cessie, S. and van Houwelingen, J. C. (1992). Ridge estimators in logistic regression. "
        "Applied Statistics, 41, 191-201."
    ),
    "MacKay 1992": "MacKay, D. J. C. (1992). Bayesian interpolation. Neural Computation, 4, 415-447.",
    "Marx and Smith 1990": (
        "Marx, B. D. and Smith, E. P. (1990). Weighted multicollinearity in logistic regression: diagnostics and "
        "biased estimation techniques with an example from lake acidification. Canadian Journal of Fisheries and "
        "Aquatic Sciences, 47, 1128-1135."
    ),
    "Riley and Collins 2023": (
        "Riley, R. D. and Collins, G. S. (2023). Stability of clinical prediction models developed using statistical "
        "or machine learning methods. Biometrical Journal, 65, 2200302."
    ),
    "Vickers and Elkin 2006": (
        "Vickers, A. J. and Elkin, E. B. (2006). Decision curve analysis: a novel method for evaluating prediction "
        "models. Medical Decision Making, 26, 565-574."
    ),
    "Wood and Fasiolo 2017": (
        "Wood, S. N. and Fasiolo, M. (2017). A generalized Fellner-Schall method for smoothing parameter optimization "
        "with application to Tweedie location, scale and shape models. Biometrics, 73, 1071-1081."
    ),
}
FOR_THE_AUTHOR = (
    "Purpose: the decision that the model should inform, who would use it and for whom, and any existing models.",
    "Source: where and when the data were collected, who was eligible, and what treatment they had.",
    "Outcome and predictors: how and when each was measured, and whether the assessors were blind to the other.",
    "Sample size: how it was decided, and why it is enough.",
    "Earlier steps: how the data were cleaned or rebalanced, and how the formula was arrived at. Choices made by "
    "looking at the outcome are not covered by the validation here, and make it optimistic.",
    "Fairness: whether the data represent the people concerned, and how accuracy differs between their subgroups.",
    "Use: why a cut-off was chosen, and what a user should do about poor or missing inputs.",
    "Limitations, and what evaluation should come next.",
    "Openness: ethical approval, funding, conflicts of interest, protocol, registration, access to data and code, "
    "and the part played by patients or the public.",
)
