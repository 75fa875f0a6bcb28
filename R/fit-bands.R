# The bands of a multiscale template, chosen from the data by forward selection.

# The most bands that are chosen. More could follow a finer interaction, but each costs a round of
# fits and leaves fewer pairs for each strength.
max_bands <- 5

# A band costs an end and a strength, so by Akaike's rule it must add 2 to the log likelihood. The
# pseudolikelihood counts each pair twice.
band_price <- 4

# A hard core lifts the ceiling on attraction, so it needs more evidence: three missing pairs.
core_price <- 6

# The *pressure* of a fit is the log of beta over the intensity. Where it is high the
# pseudolikelihood goes on gaining by models that are close to crystals, whose chains hardly move
# and whose patterns are unlike the data. These rules of thumb stop the search short of those:
#   packed   past this pressure no band may attract, as the next shell of a crystal would
#   most     no fit is taken whose pressure is further from 0
pressure_limits <- c(packed = 2, most = 4)

# The places at which a band may end: their `count`, the `reach` of the last in mean spacings, and
# the `power` that sets them closer together at short distances, where an interaction changes
# fastest. Each costs a fit in every round, and bands that reach further see mostly the trend.
band_grid <- c(count = 14, reach = 1.3, power = 1.3)

# The number of dummy points on which bands are compared, for `n` data points. It is 50 a point, so
# that a narrow band holds some, with a floor for small patterns. Large ones get fewer, to save
# time.
band_dummy_count <- function(n) min(max(50 * n, 8000), 4e5 + 4 * n)

# Returns the `breaks` of the multiscale template that suits the patterns of a problem.
choose_bands <- function(problem) {
  closest <- closest_distance(problem)
  if (!is.finite(closest)) {
    abort_inhompp(c("Bands cannot be chosen from one point.", i = "Give {.arg breaks}."))
  }
  best_of <- band_fitter(problem)
  core <- fair_core(estimated_core(closest, total_count(problem)), problem)
  if (is_hidden_core(core, problem_lattice(problem))) core <- 0
  best <- poisson <- best_of(list(NULL))
  if (core > 0) best <- best_of(list(core))
  cored <- best$value >= poisson$value + core_price
  ends <- usable_ranges(band_ends(problem$patterns, closest), strauss(), problem)
  add_bands(if (cored) best else poisson, ends, best_of) %||% ends[1]
}

# Returns a function that fits several `sets` of equally many breaks, and gives the best: its
# `breaks`, the `value` of its log pseudolikelihood, and its `pressure`. All sets share their dummy
# points. The model is that of the whole window, with the trend held.
band_fitter <- function(problem) {
  n <- total_count(problem)
  space <- space_of(problem$patterns[[1]])
  side <- ceiling(band_dummy_count(n)^(1 / space_rank(space)))
  effort <- new_effort(replace(ipp_control(), "quadrature", side), rough = TRUE)
  specification <- with_specification(problem$specification, capped = TRUE)
  problem <- new_problem(problem$patterns, specification, effort, new_trend_fit(problem$weightings))
  function(sets, packed = FALSE) {
    templates <- lapply(sets, function(set) if (length(set)) multiscale(set) else no_interaction())
    estimates <- pseudolikelihood_estimates(with_candidates(problem, templates))
    fits <- lapply(estimates, function(estimate) {
      template <- fitted_template(estimate)
      activities <- vapply(estimate$models, function(model) {
        total_beta(model$template) * space_measure(model$space)
      }, 0)
      pressure <- log(sum(activities) / n)
      usable <- estimate$converged && is_plausible(template$parameters$gamma, pressure, packed) &&
        !condenses(template, space)
      value <- if (usable) estimate$objective else -Inf
      list(breaks = template$parameters$breaks, value = value, pressure = pressure)
    })
    fits[[which.max(vapply(fits, `[[`, 0, "value"))]]
  }
}

# Whether bands with the strengths `gamma` may be chosen: only the first may be a hard core, the
# `pressure` must be within its limit, and none may attract if the points are `packed`.
is_plausible <- function(gamma, pressure, packed) {
  is_moderate <- abs(pressure) <= pressure_limits[["most"]]
  isTRUE(all(gamma[-1] > 0) && is_moderate && (!packed || all(gamma <= 1)))
}

# The distances at which a band may end, to three digits. All are beyond `closest`, the least
# distance between two points, and they span at least half as much again.
band_ends <- function(patterns, closest) {
  reach <- min(band_grid[["reach"]] * pooled_spacing(patterns), typical_room(patterns))
  shares <- (seq_len(band_grid[["count"]]) / band_grid[["count"]])^band_grid[["power"]]
  ends <- unique(signif(closest + max(reach - closest, closest / 2) * shares, 3))
  ends[ends > closest]
}

# Returns the breaks that forward selection reaches from the fit `best`. It adds the best of the
# `ends` for as long as the gain exceeds the price, and then moves each in turn to its best place.
# The price rises with the pressure, since the pseudolikelihood then overstates a gain more.
add_bands <- function(best, ends, best_of) {
  packed <- FALSE
  with_one_more <- function(breaks) {
    best_of(lapply(setdiff(ends, breaks), function(end) sort(c(breaks, end))), packed)
  }
  while (length(best$breaks) < min(max_bands, length(ends))) {
    packed <- packed || best$pressure > pressure_limits[["packed"]]
    more <- with_one_more(best$breaks)
    price <- if (is.null(best$breaks)) -Inf else band_price * max(1, best$pressure)
    if (!isTRUE(more$value - best$value > price)) break
    best <- more
  }
  movable <- intersect(best$breaks, ends)
  for (end in if (length(movable) > 1) movable) {
    moved <- with_one_more(setdiff(best$breaks, end))
    if (moved$value > best$value) best <- moved
  }
  best$breaks
}
