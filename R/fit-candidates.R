# From a template with missing or several ranges to the candidates of a profile.

max_candidates <- 1000

template_candidates <- function(template, X, weighting) {
  rules <- template_rules(template)
  if (!is.null(rules$core)) {
    template <- with_hard_core(template, rules$core, X, weighting)
  }
  grid <- template$parameters[intersect(c("r", "sat"), names(template$parameters))]
  if (length(grid) == 0) {
    return(list(template))
  }
  grid$r <- sort(unique(grid$r %||% default_ranges(template, rules$grid$r, X)))
  if ("sat" %in% names(grid)) grid$sat <- sort(unique(grid$sat %||% as.double(rules$grid$sat)))
  if (prod(lengths(grid)) > max_candidates) {
    abort_inhompp(c(
      "{.arg template} has {prod(lengths(grid))} candidates, and at most {max_candidates} are
       fitted.",
      i = "Use a coarser grid, and then a finer one near its best value."
    ))
  }
  grid <- expand.grid(grid)
  candidates <- lapply(
    seq_len(nrow(grid)), function(row) with_parameters(template, lapply(grid, `[`, row))
  )
  free <- is.null(c(template$parameters$beta, template$parameters$gamma))
  if (template$name == "random_cluster" && free) {
    with_cluster_limits(candidates, X, weighting)
  } else {
    candidates
  }
}

# Where no points are linked, beta and gamma of the random-cluster process fall to 0 together. The
# limit is a hard core, which is Strauss with gamma at 0.
with_cluster_limits <- function(candidates, X, weighting) {
  closest <- in_geometries("closest_pair", list(weighting), as_batch(X), TRUE)
  lapply(candidates, function(template) {
    if (template$parameters$r < closest * (1 - 1e-9)) strauss(template$parameters$r) else template
  })
}

# Multiples of the mean spacing, shrunk if their border would take too much of the window.
default_ranges <- function(template, multiples, X) {
  space <- space_of(X)
  measure <- space_measure(space)
  core <- template$parameters$hc %||% 0
  reach <- template_rules(with_parameters(template, list(r = max(multiples))))$reach
  room <- if (is_solid(space)) {
    0.3 * min(frame_size(space)) / space_rank(space)
  } else {
    0.6 * measure / spatstat.geom::perimeter(spatstat.geom::as.polygonal(space))
  }
  spacing <- (measure / point_count(X))^(1 / space_rank(space))
  core + signif(min(spacing, room / reach), 2) * multiples
}

# Estimates a hard core that is not given, and refuses one that the data break.
with_hard_core <- function(template, name, X, weighting) {
  closest <- in_geometries("closest_pair", list(weighting), as_batch(X), TRUE)
  n <- point_count(X)
  core <- template$parameters[[name]]
  if (is.null(core)) {
    if (!is.finite(closest) || closest == 0) {
      abort_inhompp(c(
        "A hard core cannot be estimated from {if (n < 2) 'one point' else 'duplicated points'}.",
        i = "Give {.arg {name}} a value, or use {.fn strauss}."
      ))
    }
    core <- closest * n / (n + 1)
    if (name == "hc" && any(template$parameters$r <= core)) {
      abort_inhompp(c(
        "{.arg r} must be above the estimated hard core, {number_text(core)}.",
        i = "Raise {.arg r}, or give a smaller {.arg hc}."
      ))
    }
  } else if (min(core) > closest + 4 * tie_tolerance(space_of(X))) {
    abort_inhompp(c(
      "The hard core {.arg {name}} is {min(core)}, but two points are
       {number_text(closest, 7)} apart.",
      i = "Lower {.arg {name}}, or leave it out to estimate it."
    ), "impossible")
  }
  with_parameters(template, stats::setNames(list(core), name))
}
