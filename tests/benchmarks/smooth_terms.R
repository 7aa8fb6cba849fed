# The terms of y ~ s(.), as mgcv writes them.
smooth_formula <- function(data) {
  term <- function(name) {
    distinct <- length(unique(data[[name]]))
    if (is.factor(data[[name]]) && distinct >= 3) return(sprintf("s(%s, bs = 're')", name))
    if (is.numeric(data[[name]]) && distinct >= 10) return(sprintf("s(%s, bs = 'cr', k = 8)", name))
    name
  }
  reformulate(sapply(setdiff(names(data), "y"), term), "y")
}
