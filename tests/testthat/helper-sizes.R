# Points with sizes, and plain R versions of their models.

skewed_births <- c(0.4, 0.5, 0.5, 0.7, 1, 1, 1.3, 2, 4)

# The distances between the points of `X` in an oracle `geometry`, as their sizes change them.
oracle_sized_distances <- function(geometry, X, mean, power) {
  oracle_distances(geometry, X, panels = 4) / (outer(X$marks, X$marks, `+`) / (2 * mean))^power
}

# The factor that a `template` without sizes puts on a new point, given as a list of `x`, `y` and
# `marks`.
oracle_sized_factor <- function(template, geometry, X, new, mean, power) {
  all <- list(x = c(new$x, X$x), y = c(new$y, X$y), marks = c(new$marks, X$marks))
  d <- oracle_sized_distances(geometry, all, mean, power)
  exp(oracle_log_factor(template, d) - oracle_log_factor(template, d[-1, -1, drop = FALSE]))
}

# About 150 points in the unit square, with sizes that are skewed and fall along x.
sized_pattern <- function(power = 1) {
  model <- ipp_model(
    sized(strauss(0.05, 260, 0.3), power, qlnorm(ppoints(200), 0, 0.4)),
    by_trend(~ x:log(marks), -2)
  )
  simulate(model)[[1]]
}

with_two_types <- function(X) {
  setmarks(X, data.frame(species = factor(sample(c("ash", "oak"), X$n, TRUE)), girth = X$marks))
}
