# Makes smooth_tests.json, mgcv's tests of curves and shrunk levels. Run from this folder: Rscript smooth_tests.R.
suppressMessages({library(mgcv); library(jsonlite)})
covid <- read.csv("../../lridge/datasets/covid.csv", stringsAsFactors = TRUE)
breast <- read.csv("../../lridge/datasets/breast.csv", stringsAsFactors = TRUE)
tests <- function(formula, data) {
  table <- summary(gam(formula, binomial, data, method = "REML"))$s.table
  list(edf = unname(table[, "edf"]), rank = unname(table[, "Ref.df"]), statistic = unname(table[, "Chi.sq"]),
       p_value = unname(table[, "p-value"]))
}
answers <- list(
  covid = tests(positive ~ s(age, bs = "cr", k = 8) + s(clinic, bs = "re"), covid),
  breast = tests(relapse ~ s(age, bs = "cr", k = 8) + s(nodes, bs = "cr", k = 8) + s(log1p(pgr), bs = "cr", k = 8) +
                   s(log1p(er), bs = "cr", k = 8), breast))
write_json(answers, "smooth_tests.json", digits = I(6))
