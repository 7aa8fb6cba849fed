"""Arrays in, arrays out: links, solvers and covariances. Nothing here knows a column's name."""
