# Makes firth.json, brglm2's answers for tests/test_firth.py. Run from this folder: Rscript firth.R.
# It needs brglm2, sandwich and jsonlite.
suppressMessages({library(brglm2); library(sandwich); library(jsonlite)})
study <- read.csv("study.csv", stringsAsFactors = TRUE)
study$above <- as.numeric(study$x > 10)  # x separates it completely
study$sparse <- study$y * (study$g != levels(study$g)[2])  # one level has no events

case <- function(link, formula, weighted = FALSE) {
  study$prior <- if (weighted) study$w else rep(1, nrow(study))
  fit <- glm(as.formula(formula), binomial(link), study, weights = prior, method = "brglmFit",
             type = "MPL_Jeffreys", epsilon = 1e-12, maxit = 5000, slowit = 0.3)
  stopifnot(fit$converged)
  list(link = link, formula = formula, weighted = weighted, params = as.list(coef(fit)),
       bse = as.list(sqrt(diag(vcov(fit)))), deviance = deviance(fit), leverage = unname(head(hatvalues(fit), 5)),
       pearson = sum(residuals(fit, "pearson")^2) / df.residual(fit))
}
cases <- list()
for (link in c("logit", "probit", "cloglog")) {
  cases <- c(cases, list(
    case(link, "y ~ x + z + log(u) + g * h"),
    case(link, "cbind(r, n - r) ~ x + z + g + offset(o)"),
    case(link, "y ~ x + z + g + offset(o)", weighted = TRUE),
    case(link, "above ~ x"),
    case(link, "sparse ~ z + g * h"),
    case(link, "y ~ 0 + g + z")
  ))
}
write_json(cases, "firth.json", digits = 12, auto_unbox = TRUE)
