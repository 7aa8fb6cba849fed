# Times cv.glmnet on the job in the file that race.py wrote. Starting R and reading the file are not timed.
suppressMessages(library(glmnet))
input <- file(commandArgs(TRUE)[1], "rb")
take <- function(count) readBin(input, "double", count)
shape <- take(2)
n <- shape[1]
lambdas <- take(50)
y <- take(n)
folds <- take(n)
z <- matrix(take(prod(shape)), n)

times <- c()
while (sum(times) < 3 && length(times) < 100) {
  start <- Sys.time()
  fit <- cv.glmnet(z, y, family = "binomial", alpha = 0, lambda = lambdas / n, foldid = folds, standardize = FALSE)
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
seconds <- median(if (length(times) > 1) times[-1] else times)
cat(sprintf("%.17g", c(seconds, fit$lambda.min * n, as.numeric(coef(fit, s = "lambda.min"))[-1])))
