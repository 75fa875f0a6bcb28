# The bands of a multiscale template, chosen from the data by forward selection.

max_bands <- 5

# A band costs an end and a strength, so by Akaike's rule it must add 2 to the log likelihood. The
# pseudolikelihood counts each pair twice.
band_price <- 4

# A hard core lifts the ceiling on attraction, so it needs more evidence: three missing pairs.
core_price <- 6

choose_bands <- function(X, weighting) {
  n <- point_count(X)
  closest <- closest_distance(X, weighting)
  if (!is.finite(closest)) {
    abort_inhompp(c("Bands cannot be chosen from one point.", i = "Give {.arg breaks}."))
  }
  best_of <- band_fitter(X, weighting)
  core <- closest * n / (n + 1)
  best <- poisson <- best_of(list(NULL))
  if (core > 0) best <- best_of(list(core))
  cored <- best$value >= poisson$value + core_price
  ends <- band_ends(X, closest)
  add_bands(if (cored) best else poisson, ends, best_of) %||% ends[1]
}

# A function that gives the best of several `sets` of equally many breaks: its `breaks`, the `value`
# of its pseudolikelihood, and its `pressure`, which is the log of beta over the intensity. All sets
# share their dummy points. The model is that of the whole window, with the trend held.
band_fitter <- function(X, weighting) {
  space <- space_of(X)
  n <- point_count(X)
  side <- ceiling(min(max(50 * n, 8000), 4e5 + 4 * n)^(1 / space_rank(space)))
  observations <- new_observations(list(X = X, weighting = weighting), 0, list(
    template = no_interaction(), mechanism = homogeneous(), joint = FALSE, conditional = FALSE,
    rough = TRUE, control = replace(ipp_control(), "quadrature", side)
  ))
  function(sets, packed = FALSE) {
    templates <- lapply(sets, function(set) if (length(set)) multiscale(set) else no_interaction())
    fits <- lapply(await(fit_in_weighting(observations, templates, weighting)), function(estimate) {
      p <- estimate$template$parameters
      pressure <- log(p$beta * space_measure(space) / n)
      usable <- estimate$converged && is_plausible(p$gamma, pressure, packed) &&
        !condenses(estimate$template, space)
      list(breaks = p$breaks, value = if (usable) estimate$objective else -Inf, pressure = pressure)
    })
    fits[[which.max(vapply(fits, `[[`, 0, "value"))]]
  }
}

# Only the first band may be empty. Where points are `packed`, the pseudolikelihood goes on gaining
# by models that are close to crystals, whose chains hardly move and whose patterns are unlike the
# data. They show in a great pressure, or in attraction to the next shell of neighbours.
is_plausible <- function(gamma, pressure, packed) {
  isTRUE(all(gamma[-1] > 0) && abs(pressure) <= 4 && (!packed || all(gamma <= 1)))
}

# Up to 1.3 mean spacings, and closer together at short distances.
band_ends <- function(X, closest) {
  reach <- min(1.3 * mean_spacing(X), space_room(space_of(X)))
  ends <- unique(signif(closest + max(reach - closest, closest / 2) * (1:14 / 14)^1.3, 3))
  ends[ends > closest]
}

# Adds the best of the `ends` for as long as it pays, and then lets each find a better place. The
# pseudolikelihood overstates a gain more as the pressure rises.
add_bands <- function(best, ends, best_of) {
  packed <- FALSE
  with_one_more <- function(breaks) {
    best_of(lapply(setdiff(ends, breaks), function(end) sort(c(breaks, end))), packed)
  }
  while (length(best$breaks) < min(max_bands, length(ends))) {
    packed <- packed || best$pressure > 2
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

closest_distance <- function(X, weighting) {
  in_geometries("closest_pair", list(weighting), as_batch(X), TRUE)
}

mean_spacing <- function(X) {
  (space_measure(space_of(X)) / point_count(X))^(1 / space_rank(space_of(X)))
}
