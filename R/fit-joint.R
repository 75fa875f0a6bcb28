# The joint estimate of a theta that changes the distances. The objective jumps as pairs come into
# range, so it is searched without derivatives. A *shift* is a move from the Poisson estimate, in
# its standard errors.

# The joint pseudolikelihood estimate for a problem's one candidate, from its two-step one, `start`.
joint_pseudolikelihood <- function(problem, start) {
  if (start$objective == -Inf) {
    return(start)
  }
  weightings_at_shift <- weighting_shifter(problem)
  # The border and the dummy points stay where the two-step estimate put them.
  estimate_at <- function(shift) {
    shifted <- with_weightings(problem, weightings_at_shift(shift))
    pseudolikelihood_estimates(shifted, start$quadrature$refinement)[[1]]
  }
  dimension <- length(problem$weightings[[1]]$mechanism$theta)
  found <- compass_search(function(shift) estimate_at(shift)$objective, dimension, start$objective)
  estimate <- estimate_at(found$at)
  estimate$converged <- estimate$converged && found$converged
  estimate$quadrature <- start$quadrature
  estimate
}

# Returns a function that gives the weightings of a problem's patterns at a shift.
weighting_shifter <- function(problem) {
  design <- problem$trend_fit$design
  slopes <- whitened_slopes(design$whitener, problem$weightings[[1]])
  counts <- unlist(Map(block_counts, problem$weightings, lapply(problem$patterns, as_batch)))
  information <- slope_information(do.call(c, design$blocks), counts, slopes)
  spectrum <- eigen(information, symmetric = TRUE)
  # The floor keeps a step finite along a direction of which the data say nothing.
  axes <- spectrum$vectors %*% (t(spectrum$vectors) / sqrt(pmax(spectrum$values, 1e-6)))
  function(shift) with_slopes(design, problem$weightings, slopes + drop(axes %*% shift))
}

# The compass search first scans each axis at these shifts, which steps over small jumps. Its steps
# are then halved from the first size to the last, in at most so many sweeps.
compass_scan <- c(-12:-1, 1:12) / 4
compass_steps <- c(first = 0.5, last = 0.01)
most_compass_sweeps <- 100

# Climbs an `objective` from the origin, where it has this `value`. Returns the place `at` which it
# ended, and whether it `converged`.
compass_search <- function(objective, dimension, value) {
  best <- sweep_axes(objective, list(at = numeric(dimension), value = value), compass_scan)
  step <- compass_steps[["first"]]
  for (sweep in seq_len(most_compass_sweeps)) {
    better <- sweep_axes(objective, best, c(-step, step))
    if (identical(better, best)) step <- step / 2
    best <- better
    if (step < compass_steps[["last"]]) break
  }
  list(at = best$at, converged = step < compass_steps[["last"]])
}

# Tries the `moves` along each axis in turn, and returns the `best` place `at` with its `value`.
sweep_axes <- function(objective, best, moves) {
  for (axis in seq_along(best$at)) {
    places <- lapply(best$at[axis] + moves, replace, x = best$at, list = axis)
    values <- vapply(places, objective, 0)
    top <- which.max(values)
    # A gain that is only rounding would keep the search going.
    if (values[top] > best$value + 1e-9) best <- list(at = places[[top]], value = values[top])
  }
  best
}
