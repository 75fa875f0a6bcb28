# From a template with missing or several ranges to the candidates of a profile.

max_candidates <- 1000

template_candidates <- function(template, X, weighting) UseMethod("template_candidates")

#' @export
template_candidates.ipp_template <- function(template, X, weighting) {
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
  grid <- lapply(grid, function(values) if (length(values) > 1) sort(unique(values)) else values)
  check_candidates(prod(lengths(grid)))
  candidates <- list(template)
  for (name in rev(names(grid))) {
    settings <- lapply(grid[[name]], function(value) stats::setNames(list(value), name))
    vary <- function(own) lapply(settings, with_parameters, template = own)
    candidates <- unlist(lapply(candidates, vary), FALSE)
  }
  if (is.null(rules$limit)) {
    return(candidates)
  }
  closest <- closest_distance(X, weighting)
  lapply(candidates, function(template) template_rules(template)$limit(closest) %||% template)
}

check_candidates <- function(count) {
  if (count > max_candidates) {
    abort_inhompp(c(
      "{.arg template} has {count} candidates, and at most {max_candidates} are fitted.",
      i = "Use a coarser grid, and then a finer one near its best value."
    ))
  }
}

# Every combination of the parts' own candidates, but for those whose terms cannot be told apart.
#' @export
template_candidates.ipp_hybrid <- function(template, X, weighting) {
  parts <- with_coarse_ranges(hybrid_parts(template), X)
  choices <- lapply(parts, function(part) {
    # A part that gives way to its limit has no estimate of its own.
    Filter(function(own) own$name == part$name, template_candidates(part, X, weighting))
  })
  check_candidates(prod(lengths(choices)))
  grid <- expand.grid(lapply(choices, seq_along))
  sets <- lapply(seq_len(nrow(grid)), function(row) Map(`[[`, choices, grid[row, , drop = FALSE]))
  # Parts that have only changed places give the same model.
  keys <- lapply(sets, function(set) sort(vapply(set, rlang::hash, "", USE.NAMES = FALSE)))
  sets <- Filter(are_distinct, sets[!duplicated(keys, fromLast = TRUE)])
  if (length(sets) == 0) {
    abort_inhompp(c(
      "The strengths of {.arg template} cannot all be estimated: two parts count the same pairs, or
       one ends inside a hard core or links no points.",
      i = "Give the parts different ranges, beyond any hard core."
    ))
  }
  lapply(sets, with_parts, template = template)
}

# Gives the missing ranges some of their default values, for about 200 combinations in all.
with_coarse_ranges <- function(parts, X) {
  grids <- lapply(parts, function(part) {
    grid <- template_rules(part)$grid
    Map(`%||%`, part$parameters[names(grid)], grid)
  })
  open <- which(vapply(parts, has_free_range, TRUE))
  sizes <- lapply(grids, function(grid) pmax(lengths(grid), 1))
  given <- prod(unlist(sizes)) / prod(vapply(sizes[open], `[`, 0, 1))
  count <- max(floor((200 / given)^(1 / length(open))), 2)
  parts[open] <- lapply(parts[open], function(part) {
    ranges <- default_ranges(part, X)
    chosen <- unique(round(seq(1, length(ranges), length.out = count)))
    part$parameters[[free_ranges(part)]] <- ranges[chosen]
    part
  })
  parts
}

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
