# The test log loss of glmnet and mgcv on each numbered file in a folder.
suppressMessages({library(glmnet); library(mgcv)})
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "smooth_terms.R"))
folder <- commandArgs(TRUE)[1]

losses <- function(number) {
  data <- read.csv(file.path(folder, paste0(number, ".csv")), stringsAsFactors = TRUE, na.strings = "")
  test <- data$test == 1
  data$test <- NULL
  x <- model.matrix(y ~ ., data)[, -1]
  loss <- function(p) tryCatch(-mean(log(pmax(ifelse(data$y[test] == 1, p, 1 - p), 1e-15))), error = function(e) NA)
  net <- function(alpha) {
    set.seed(number)
    fit <- cv.glmnet(x[!test, ], data$y[!test], family = "binomial", alpha = alpha)
    predict(fit, x[test, ], s = "lambda.min", type = "response")
  }
  additive <- function() {
    setTimeLimit(cpu = 60, transient = TRUE)
    on.exit(setTimeLimit())
    fit <- gam(smooth_formula(data[!test, ]), binomial, data[!test, ], method = "REML")
    predict(fit, data[test, ], type = "response")
  }
  c(ridge = loss(net(0)), lasso = loss(net(1)), mgcv = loss(additive()))
}

found <- suppressWarnings(t(sapply(seq_along(list.files(folder, "csv$")) - 1, losses)))
write.csv(found, file.path(folder, "losses.txt"), row.names = FALSE)
