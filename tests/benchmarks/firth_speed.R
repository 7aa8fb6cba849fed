# Times brglm2 on a table, and prints the median seconds and the coefficients. Starting R and reading are not timed.
suppressMessages(library(brglm2))
data <- read.csv(commandArgs(TRUE)[1])
times <- c()
for (round in 1:3) {
  times[round] <- system.time({
    fit <- glm(y ~ ., binomial(commandArgs(TRUE)[2]), data, method = "brglmFit", type = "MPL_Jeffreys")
    errors <- sqrt(diag(vcov(fit)))
  })[["elapsed"]]
}
cat(format(c(median(times), coef(fit)), digits = 15))
