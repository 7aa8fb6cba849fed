# Recalibration by glm. Run from this folder: Rscript recalibration.R. It needs jsonlite.
library(jsonlite)
study <- read.csv("study.csv", stringsAsFactors = TRUE)
tight <- glm.control(epsilon = 1e-15, maxit = 200)

answer <- function(response, link, weighted, terms) {
  study$weight <- if (weighted) study$w else 1
  old <- study[1:80, ]
  new <- study[81:150, ]
  fit <- function(right, data) {
    formula <- as.formula(paste(response, "~", right))
    first <- glm(formula, binomial(link), data, weights = weight, control = tight)
    glm(formula, binomial(link), data, weights = weight, control = tight, start = coef(first))
  }
  new$eta <- predict(fit(terms, old), new)
  list(response = response, link = link, weighted = weighted, terms = terms,
       intercept = unname(coef(fit("1 + offset(eta)", new))), line = unname(coef(fit("eta", new))))
}

cases <- expand.grid(response = c("y", "cbind(r, n - r)"), link = c("logit", "probit", "cloglog"),
                     weighted = c(FALSE, TRUE), terms = c("x + z + g", "0 + x + z + offset(o)"), stringsAsFactors = FALSE)
write_json(unname(do.call(Map, c(answer, cases))), "recalibration.json", digits = NA, auto_unbox = TRUE)
