# Makes the data and the answers that the tests compare with, so that the tests need no R.
# Run from this folder: Rscript make.R. It needs mgcv, rms, glmnet, pROC and jsonlite.
suppressMessages({library(mgcv); library(rms); library(glmnet); library(pROC); library(jsonlite)})
set.seed(1992)

n <- 150
binary <- data.frame(x = round(rnorm(n, 10, 3), 3), u = round(rexp(n) + 0.1, 3), o = round(rnorm(n, 0, 0.3), 3),
                     g = sample(c("a", "b", "c"), n, TRUE), h = sample(c("p", "q"), n, TRUE), w = sample(1:3, n, TRUE))
binary$z <- round(0.3 * binary$x + rnorm(n, 0, 0.5), 3)
eta <- with(binary, -2.5 + 0.2 * x + 0.5 * log(u) + 0.8 * (g == "b") - 0.5 * (h == "q") + o)
binary$y <- rbinom(n, 1, plogis(eta))
binary$n <- sample(2:12, n, TRUE)
binary$r <- rbinom(n, binary$n, plogis(eta))
write.csv(binary, "study.csv", row.names = FALSE)
study <- read.csv("study.csv", stringsAsFactors = TRUE)
frogs <- read.csv("../../lridge/datasets/frogs.csv")
tight <- glm.control(epsilon = 1e-15, maxit = 200)
links <- c("logit", "probit", "cloglog")
terms <- ~ x + z + log(u) + g * h

standardise <- function(X, count) {
  centre <- colSums(count * X) / sum(count)
  spread <- sqrt(colSums(count * sweep(X, 2, centre)^2) / (sum(count) - 1))
  list(Z = scale(X, centre, spread), to_units = rbind(c(1, -centre / spread), cbind(0, diag(1 / spread))))
}

ridge <- function(link, grouped, lambda, S = NULL) {
  trials <- if (grouped) study$n else rep(1, n)
  events <- if (grouped) study$r else study$y
  s <- standardise(model.matrix(terms, study)[, -1], trials)
  Z <- s$Z
  o <- study$o
  if (is.null(S)) S <- diag(ncol(Z))
  fit <- gam(cbind(events, trials - events) ~ Z + offset(o), family = binomial(link), method = "REML",
             paraPen = list(Z = list(S, sp = lambda)), control = gam.control(epsilon = 1e-14))
  list(link = link, grouped = grouped, lambda = lambda, scaled = unname(coef(fit)),
       params = drop(s$to_units %*% coef(fit)), posterior = s$to_units %*% fit$Vp %*% t(s$to_units),
       sandwich = s$to_units %*% fit$Ve %*% t(s$to_units), scaled_se = sqrt(diag(fit$Vp)),
       edf = sum(fit$edf), deviance = deviance(fit))
}

likelihood <- function(link, grouped) {
  formula <- update(terms, if (grouped) cbind(r, n - r) ~ . + offset(o) else y ~ . + offset(o))
  fit <- suppressWarnings(glm(formula, binomial(link), study, control = tight))
  fit <- suppressWarnings(update(fit, start = coef(fit)))  # so that the weights are those of the final estimate
  band <- predict(fit, se.fit = TRUE)
  dispersion <- deviance(fit) / df.residual(fit)
  list(link = link, grouped = grouped, params = unname(coef(fit)), se = unname(sqrt(diag(vcov(fit)))),
       p = unname(coef(summary(fit))[, 4]), deviance = deviance(fit), null_deviance = fit$null.deviance,
       llf = as.numeric(logLik(fit)), aic = AIC(fit), df_resid = df.residual(fit), dispersion = dispersion,
       t_low = unname(coef(fit) - qt(0.975, df.residual(fit)) * sqrt(dispersion * diag(vcov(fit)))),
       pearson = unname(residuals(fit, "pearson")), deviance_residuals = unname(residuals(fit, "deviance")),
       band_low = unname(fit$family$linkinv(band$fit - qnorm(0.975) * band$se.fit)))
}

# Marx and Smith (1990), straight from the equations, on one row for each individual.
marx_smith <- function(link, grouped) {
  rows <- if (grouped) rep(1:n, study$n) else 1:n
  y <- if (grouped) unlist(Map(function(r, k) rep(1:0, c(r, k - r)), study$r, study$n)) else study$y
  X <- model.matrix(terms, study)[rows, ]
  family <- binomial(link)
  ml <- function(X) suppressWarnings(glm.fit(X, y, family = family, control = tight))
  centre <- colMeans(X[, -1])
  q <- sqrt(colSums(sweep(X[, -1], 2, centre)^2))
  star <- cbind(1, scale(X[, -1], centre, q))
  to_units <- rbind(c(1, -centre / q), cbind(0, diag(1 / q)))
  fit <- ml(star)
  b <- coef(fit)
  v <- family$mu.eta(fit$linear.predictors)^2 / family$variance(fitted(fit))
  info <- crossprod(star * sqrt(v))
  report <- function(b, V) list(params = drop(to_units %*% b), se = sqrt(diag(to_units %*% V %*% t(to_units))),
                                deviance = sum(family$dev.resids(y, family$linkinv(drop(star %*% b)), 1)))
  schaefer <- function(k) {
    inverse <- solve(info + k * diag(ncol(X)))
    c(k = k, report(inverse %*% info %*% b, inverse %*% info %*% inverse))
  }
  e <- eigen(info, symmetric = TRUE)
  kept <- 1:(ncol(X) - 2)
  Fs <- e$vectors[, kept]
  plus <- Fs %*% diag(1 / e$values[kept]) %*% t(Fs)
  units <- drop(to_units %*% b)
  shrink <- sum(units^2) / (sum(units^2) + sum(diag(to_units %*% solve(info) %*% t(to_units))))
  weighted <- cor(sqrt(v) * X)
  w <- eigen(weighted, symmetric = TRUE)
  shares <- t(w$vectors^2) / w$values
  list(link = link, grouped = grouped, default_k = schaefer(ncol(X) / sum(b^2)), given_k = schaefer(0.02),
       one_step = report(plus %*% info %*% b, plus), iterated = report(Fs %*% coef(ml(star %*% Fs)), plus),
       stein = c(c = shrink, report(shrink * b, shrink^2 * solve(info))),
       correlation = unname(weighted), wvif = unname(diag(solve(weighted))), eigenvalues = w$values,
       proportions = sweep(shares, 2, colSums(shares), "/"))
}

each_case <- function(f, ...) unlist(lapply(links, function(link) lapply(c(FALSE, TRUE), function(g) f(link, g, ...))), FALSE)

frog_terms <- present ~ sites + altitude + rain + max_temp + min_temp + log(pools) + log(distance)
frog_matrix <- model.matrix(frog_terms, frogs)[, -1]

area <- function(y, score) {
  curve <- roc(y, score, direction = "<", quiet = TRUE)
  list(auc = as.numeric(auc(curve)), se = sqrt(var(curve, method = "delong")),
       fpr = rev(1 - curve$specificities), tpr = rev(curve$sensitivities))
}
tied <- glm(cbind(r, n - r) ~ g + h, binomial, study)
tied_score <- round(predict(tied), 10)

smooth <- diag(8)
smooth[1:3, 1:3] <- crossprod(diff(diag(3)))

formulas <- c("g * h", "x * g", "g / x", "g:h", "x:g", "g + x %in% g", "h + g %in% h", "(x + z + g)^2", "g + h - 1",
              "0 + x:g + h", "0 + g:h", "x + x:g:h", "g * h - g", "(g + h) / x", "poly(x, 2) * h", "I(x^2) + log(u)",
              "factor(w) + relevel(g, ref = 'c')", "scale(x):g", "I(x > 10 & z < 3) + I(g %in% c('a', 'b'))",
              "log(u, 10) + I(-x^2 / 2) + I(w %% 2)", "poly(z, 3, raw = TRUE)", "x:g + x:h - 1", "x * g * h - x:g:h",
              "ifelse(h == 'p', x, 0) + I(x - mean(x))", "x:z + g:x")

write_json(list(
  versions = c(list(R = R.version.string), sapply(c("mgcv", "rms", "glmnet", "pROC"), packageDescription, fields = "Version", simplify = FALSE)),
  mgcv = c(each_case(ridge, lambda = 0.7), each_case(ridge, lambda = 40)),
  mgcv_differences = each_case(ridge, lambda = 25, S = smooth),
  glm = each_case(likelihood),
  rms = unname(coef(lrm(frogs$present ~ frog_matrix, penalty = 3, eps = 1e-12))),
  glmnet = as.numeric(coef(glmnet(frog_matrix, frogs$present, "binomial", alpha = 0, lambda = 3 / 211, thresh = 1e-22, maxit = 1e7))),
  marx_smith = each_case(marx_smith),
  roc = list(frogs = area(frogs$present, predict(glm(frog_terms, binomial, frogs))),
             tied = area(rep(rep(1:0, each = n), c(study$r, study$n - study$r)), rep(rep(tied_score, 2), c(study$r, study$n - study$r)))),
  designs = sapply(formulas, function(f) unname(model.matrix(as.formula(paste("~", f)), study)[1:25, ]), simplify = FALSE)
), "answers.json", digits = I(13), auto_unbox = TRUE)
