# From a template with missing or several ranges to the candidates of a profile.

max_candidates <- 1000

template_candidates <- function(template, X, weighting) {
  rules <- template_rules(template)
  if (!is.null(rules$core)) {
    template <- with_hard_core(template, rules$core, X, weighting)
  }
  for (name in rules$bands) template$parameters[[name]] <- choose_bands(X, weighting)
  if (length(rules$grid) == 0) {
    return(list(template))
  }
  grid <- Map(`%||%`, template$parameters[names(rules$grid)], lapply(rules$grid, as.double))
  if (is.null(template$parameters[[names(grid)[1]]])) grid[[1]] <- default_ranges(template, X)
  grid <- lapply(grid, function(values) sort(unique(values)))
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
  if (is.null(rules$limit)) {
    return(candidates)
  }
  closest <- closest_distance(X, weighting)
  lapply(candidates, function(template) template_rules(template)$limit(closest) %||% template)
}

# Multiples of the mean spacing, shrunk if their border would take too much of the window.
default_ranges <- function(template, X) {
  space <- space_of(X)
  rules <- template_rules(template)
  reach <- template_rules(with_parameters(template, lapply(rules$grid[1], max)))$reach
  core <- sum(unlist(template$parameters[rules$core]))
  core + signif(min(mean_spacing(X), space_room(space) / reach), 2) * rules$grid[[1]]
}

# Estimates a hard core that is not given, and refuses one that the data break.
with_hard_core <- function(template, name, X, weighting) {
  closest <- closest_distance(X, weighting)
  range <- setdiff(names(template_rules(template)$grid)[1], name)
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
    if (any(unlist(template$parameters[range]) <= core)) {
      abort_inhompp(c(
        "{.arg {range}} must be above the estimated hard core, {number_text(core)}.",
        i = "Raise {.arg {range}}, or give a smaller {.arg {name}}."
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
