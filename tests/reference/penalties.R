# Makes penalties.json, R's answers for tests/selection/test_learnt_penalties.py. Run from this folder.
# It needs mgcv, lme4 and jsonlite.
suppressMessages({library(mgcv); library(lme4); library(jsonlite)})
study <- read.csv("study.csv", stringsAsFactors = TRUE)
study$site <- factor((seq_len(nrow(study)) * 7) %% 11)
covid <- read.csv("../../lridge/datasets/covid.csv", stringsAsFactors = TRUE)
knots_of <- function(x, k) unname(quantile(unique(x), seq(0, 1, length = k)))

# mgcv's own cubic regression spline and its penalty, without the straight line and scaled to a total variance of 1.
bends <- function(x, k, individuals) {
  smooth <- smoothCon(s(x, bs = "cr", k = k), data.frame(x), knots = list(x = knots_of(x, k)))[[1]]
  penalty <- eigen(smooth$S[[1]], symmetric = TRUE)
  curves <- smooth$X %*% penalty$vectors[, 1:(k - 2)] %*% diag(penalty$values[1:(k - 2)]^-0.5)
  curves <- residuals(lm(curves ~ x, weights = individuals))
  curves / sqrt(sum(individuals * curves^2) / (sum(individuals) - 1))
}
standardised <- function(columns, individuals) {
  centred <- sweep(columns, 2, colSums(individuals * columns) / sum(individuals))
  sweep(centred, 2, sqrt(colSums(individuals * centred^2) / (sum(individuals) - 1)), "/")
}

# y ~ s(x) + s(log(u), k = 5) + z + g + (1 | site) + offset(o), with g as a block.
given <- function(link, grouped) {
  lambdas <- c(ridge = 2, block = 0.7, x = 5, u = 0.3, site = 3)
  individuals <- study$w * if (grouped) study$n else 1
  parts <- list(
    ridge = standardised(cbind(study$x, log(study$u), study$z), individuals),
    block = standardised(model.matrix(~g, study)[, -1], individuals),
    x = bends(study$x, 8, individuals), u = bends(log(study$u), 5, individuals), site = model.matrix(~ site - 1, study)
  )
  data <- c(parts, list(share = if (grouped) study$r / study$n else study$y, o = study$o, individuals = individuals))
  fit <- suppressWarnings(gam(
    share ~ ridge + block + x + u + site + offset(o), binomial(link), data, weights = individuals, method = "REML",
    paraPen = Map(function(part, lambda) list(diag(ncol(part)), sp = lambda), parts, lambdas),
    control = gam.control(epsilon = 1e-14)
  ))
  band <- predict(fit, se.fit = TRUE)
  edf <- tapply(fit$edf[-1], rep(seq_along(parts), sapply(parts, ncol)), sum)
  list(link = link, grouped = grouped, lambdas = unname(lambdas), eta = as.vector(band$fit),
       error = as.vector(band$se.fit), edf = as.vector(edf))
}

learnt <- function() {
  fit <- gam(positive ~ s(age, bs = "cr", k = 8) + gender + day + s(clinic, bs = "re"), binomial, covid,
             knots = list(age = knots_of(covid$age, 8)), method = "REML")
  mixed <- glmer(positive ~ scale(age) + gender + scale(day) + (1 | clinic), covid, binomial)
  every <- seq(1, nrow(covid), 20)
  list(gam = list(fitted = fitted(fit)[every], edf = unname(summary(fit)$edf)),
       glmer = list(fitted = unname(fitted(mixed)[every]), sd = sqrt(VarCorr(mixed)$clinic[1])))
}

cases <- expand.grid(link = c("logit", "probit", "cloglog"), grouped = c(FALSE, TRUE), stringsAsFactors = FALSE)
answers <- list(given = unname(Map(given, cases$link, cases$grouped)), learnt = learnt())
write_json(answers, "penalties.json", digits = 10, auto_unbox = TRUE)
