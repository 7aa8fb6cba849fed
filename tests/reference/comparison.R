# R's answers for comparing two models on independent data: Rscript comparison.R, in this folder.
suppressMessages({library(pROC); library(sandwich); library(jsonlite)})
study <- read.csv("study.csv")
study$site <- (seq_len(nrow(study)) - 1) %/% 5
exact <- glm.control(epsilon = 1e-14, maxit = 100)

# One row for each individual.
individuals <- function(rows, grouped) {
  if (!grouped) return(rows)
  each <- rows[rep(seq_len(nrow(rows)), rows$n), ]
  each$y <- as.numeric(sequence(rows$n) <= each$r)
  each
}

compare <- function(own, other, link, grouped) {
  train <- individuals(study[1:80, ], grouped)
  test <- individuals(study[81:150, ], grouped)
  risk <- function(terms) {
    predict(glm(paste("y ~", terms), binomial(link), train, control = exact), test, type = "response")
  }
  p <- risk(own)
  q <- risk(other)
  y <- test$y
  # Round-off gives copies of one row risks that differ in the last bit, and they must stay tied.
  curve <- function(p) roc(y, round(p, 12), levels = 0:1, direction = "<")
  delong <- roc.test(curve(p), curve(q), method = "delong", paired = TRUE)
  means <- list(
    deviance = lm(-2 * (dbinom(y, 1, p, log = TRUE) - dbinom(y, 1, q, log = TRUE)) ~ 1),
    brier = lm((y - p)^2 - (y - q)^2 ~ 1)
  )
  interval <- function(model, variance, quantile) unname(coef(model) + c(0, -1, 1) * quantile * sqrt(c(variance)))
  list(
    own = own, other = other, link = link, grouped = grouped,
    difference = c(
      list(auc = unname(c(-diff(delong$estimate), delong$conf.int))),
      lapply(means, function(m) interval(m, vcov(m), qnorm(0.975)))
    ),
    by_site = lapply(means, function(m) interval(m, vcovCL(m, test$site, type = "HC0"), qt(0.975, 13)))
  )
}

answers <- list(
  compare("x + z + g", "x", "logit", FALSE), compare("g", "z + h", "probit", FALSE),
  compare("x + z + g", "g + h", "logit", TRUE), compare("x + z", "1", "logit", FALSE)
)
write_json(answers, "comparison.json", digits = 12, auto_unbox = TRUE)
