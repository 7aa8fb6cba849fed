# Times gam, bam or glmer on a table. Starting R and reading the table are not timed, and no summary is made.
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "smooth_terms.R"))
method <- commandArgs(TRUE)[1]
suppressMessages(if (method == "glmer") library(lme4) else library(mgcv))
data <- read.csv(commandArgs(TRUE)[2], stringsAsFactors = TRUE, na.strings = "")
fit <- function() switch(method,
  gam = gam(smooth_formula(data), binomial, data, method = "REML"),
  bam = bam(smooth_formula(data), binomial, data, discrete = TRUE),
  glmer = glmer(y ~ x0 + x1 + x2 + x3 + x4 + (1 | g), data, binomial)
)
times <- c()
setTimeLimit(elapsed = 120)
try(silent = TRUE, while (sum(times) < 1 && length(times) < 100) {
  start <- Sys.time()
  suppressWarnings(fit())
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
})
cat(if (length(times)) median(if (length(times) > 1) times[-1] else times) else "nan")
