# From a template with missing or several ranges to the candidates of a profile.

# The most candidates in a profile. Each is a fit, and a coarse grid followed by a fine one is
# quicker.
max_candidates <- 1000

# About how many combinations of ranges a hybrid starts with. Fewer are quicker, and more are less
# likely to miss a narrow peak. The best is refined afterwards.
hybrid_combinations <- 200

# A list of templates to fit, one for each combination of the ranges and other profiled parameters.
# A missing range gets a default grid. A missing hard core or missing bands come from the data.
template_candidates <- function(template, problem) UseMethod("template_candidates")

#' @export
template_candidates.ipp_gibbs <- function(template, problem) {
  rules <- template_rules(template)
  if (!is.null(rules$core)) {
    template <- with_hard_core(template, rules$core, problem)
  }
  for (name in setdiff(rules$distances, c(rules$bands, names(rules$grid)))) {
    moved <- fair_ranges(template$parameters[[name]], template, problem)
    if (!anyDuplicated(moved)) template$parameters[[name]] <- moved
  }
  for (name in rules$bands) template$parameters[[name]] <- choose_bands(problem)
  if (length(rules$grid) == 0) {
    return(list(template))
  }
  grid <- Map(`%||%`, template$parameters[names(rules$grid)], lapply(rules$grid, as.double))
  if (is.null(template$parameters[[names(grid)[1]]])) {
    grid[[1]] <- default_ranges(template, problem$patterns)
  }
  grid[rules$spans] <- lapply(grid[rules$spans], usable_ranges, template, problem)
  grid <- lapply(grid, function(values) if (length(values) > 1) sort(unique(values)) else values)
  candidates <- crossed_candidates(template, grid)
  if (is.null(rules$limit)) {
    return(candidates)
  }
  closest <- closest_distance(problem)
  lapply(candidates, function(template) template_rules(template)$limit(closest) %||% template)
}

# The `template` with each combination of the values in `grid`. The first parameter varies fastest.
crossed_candidates <- function(template, grid) {
  check_candidates(prod(lengths(grid)))
  candidates <- list(template)
  for (name in rev(names(grid))) {
    settings <- lapply(grid[[name]], function(value) stats::setNames(list(value), name))
    vary <- function(candidate) lapply(settings, with_parameters, template = candidate)
    candidates <- unlist(lapply(candidates, vary), FALSE)
  }
  candidates
}

check_candidates <- function(count) {
  if (count > max_candidates) {
    abort_inhompp(c(
      "{.arg template} has {count} candidates, and at most {max_candidates} are fitted.",
      i = "Use a coarser grid, and then a finer one near its best value."
    ))
  }
}

# A hybrid's candidates are all combinations of those of its parts, except combinations whose
# strengths could not be told apart.
#' @export
template_candidates.ipp_hybrid <- function(template, problem) {
  # A part's default ranges start beyond its hard core, so that comes first.
  parts <- lapply(hybrid_parts(template), function(part) {
    core <- template_rules(part)$core
    if (is.null(core)) part else with_hard_core(part, core, problem)
  })
  parts <- with_coarse_ranges(parts, problem$patterns)
  choices <- lapply(parts, function(part) {
    # A candidate that was replaced by its limiting template has no strength to estimate.
    Filter(function(candidate) candidate$name == part$name, template_candidates(part, problem))
  })
  check_candidates(prod(lengths(choices)))
  grid <- expand.grid(lapply(choices, seq_along))
  sets <- lapply(seq_len(nrow(grid)), function(row) Map(`[[`, choices, grid[row, , drop = FALSE]))
  # Parts that have only changed places give the same model.
  keys <- lapply(sets, function(set) sort(vapply(set, rlang::hash, "", USE.NAMES = FALSE)))
  sets <- check_distinct(Filter(are_distinct, sets[!duplicated(keys, fromLast = TRUE)]))
  lapply(sets, with_parts, template = template)
}

# Returns the `candidates` whose parts are distinct, and stops if there are none.
check_distinct <- function(candidates) {
  if (length(candidates) == 0) {
    abort_inhompp(c(
      "The strengths of {.arg template} cannot all be estimated: two parts count the same pairs, or
       one ends inside a hard core or links no points.",
      i = "Give the parts different ranges, beyond any hard core."
    ))
  }
  candidates
}

# The `parts` of a hybrid, with each missing range set to an even selection of its default values.
with_coarse_ranges <- function(parts, patterns) {
  grids <- lapply(parts, function(part) {
    grid <- template_rules(part)$grid
    Map(`%||%`, part$parameters[names(grid)], grid)
  })
  open <- which(vapply(parts, has_free_range, TRUE))
  sizes <- lapply(grids, function(grid) pmax(lengths(grid), 1))
  given <- prod(unlist(sizes)) / prod(vapply(sizes[open], `[`, 0, 1))
  count <- max(floor((hybrid_combinations / given)^(1 / length(open))), 2)
  parts[open] <- lapply(parts[open], function(part) {
    ranges <- default_ranges(part, patterns)
    chosen <- even_positions(length(ranges), count)
    part$parameters[[free_ranges(part)]] <- ranges[chosen]
    part
  })
  parts
}

# Whether all free strengths of a hybrid's `parts` can be estimated: no two terms may count the same
# pairs, and none may end inside a hard core.
are_distinct <- function(parts) {
  core <- max(vapply(parts, core_distance, 0))
  free <- Filter(has_free_strength, parts)
  terms <- unlist(lapply(free, function(part) {
    rules <- template_rules(part)
    steps <- isTRUE(rules$pairwise) && !isTRUE(rules$blended)
    if (steps) number_text(term_ranges(rules), 10) else toString(c(part$name, rules$shape))
  }))
  ends <- vapply(free, function(part) min(term_ranges(template_rules(part))), 0)
  !anyDuplicated(terms) && all(ends > core)
}

# The ranges to try where the user gave none. They are the template's own multiples of the mean
# spacing, beyond any hard core, and are shrunk if their border would take too much of the window.
default_ranges <- function(template, patterns) {
  rules <- template_rules(template)
  reach <- template_rules(with_parameters(template, lapply(rules$grid[1], max)))$reach
  core <- sum(unlist(template$parameters[rules$core]))
  core + signif(min(pooled_spacing(patterns), typical_room(patterns) / reach), 2) * rules$grid[[1]]
}

# The estimate of a hard core from the `closest` distance between `n` points. That distance
# maximises the likelihood but always exceeds the true core, so it is shrunk a little.
estimated_core <- function(closest, n) closest * n / (n + 1)

# By how much a given hard core may exceed the closest distance in a `space`, and still be taken to
# equal it. The two may have been computed in different ways, so a few rounding errors are allowed.
core_slack <- function(space) 4 * tie_tolerance(space)

# The `template` with its hard core, the parameter `name`, estimated if it was not given. It stops
# if two points of the data are closer than a given core.
with_hard_core <- function(template, name, problem) {
  closest <- closest_distance(problem)
  range <- setdiff(names(template_rules(template)$grid)[1], name)
  n <- total_count(problem)
  core <- template$parameters[[name]]
  if (is.null(core)) {
    if (!is.finite(closest) || closest == 0) {
      abort_inhompp(c(
        "A hard core cannot be estimated from {if (n < 2) 'one point' else 'duplicated points'}.",
        i = "Give {.arg {name}} a value, or use {.fn strauss}."
      ))
    }
    core <- fair_core(estimated_core(closest, n), problem)
    if (any(unlist(template$parameters[range]) <= core)) {
      abort_inhompp(c(
        "{.arg {range}} must be above the estimated hard core, {number_text(core)}.",
        i = "Raise {.arg {range}}, or give a smaller {.arg {name}}."
      ))
    }
  } else if (min(core) > closest + core_slack(space_of(problem$patterns[[1]]))) {
    abort_inhompp(c(
      "The hard core {.arg {name}} is {min(core)}, but two points are
       {number_text(closest, 7)} apart.",
      i = "Lower {.arg {name}}, or leave it out to estimate it."
    ), "impossible")
  }
  with_parameters(template, stats::setNames(list(core), name))
}

# The least distance between two points of one pattern of a problem, in its mechanism's distance and
# with any sizes as its first candidate has them.
closest_distance <- function(problem) c(closest_distances(problem, 1))

# The same for each two of the patterns' `types`, as a matrix. With one, all points are of that
# type.
closest_distances <- function(problem, types) {
  matrix(nrow = types, Reduce(pmin, Map(function(X, weighting, stretch) {
    kinds <- if (types > 1) point_types(X) else rep(1, point_count(X))
    stage <- new_stage(weighting_geometry(weighting))
    run_stage(
      "closest_pairs", stage, engine_marks(problem$candidates[[1]]), points = stage$to(X),
      kinds = kinds, types = types
    ) / stretch
  }, problem$patterns, problem$weightings, problem$stretches)))
}

# The widest border that leaves enough of the space of a typical one of the `patterns`.
typical_room <- function(patterns) stats::median(vapply(lapply(patterns, space_of), space_room, 0))
