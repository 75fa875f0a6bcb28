# The candidates of a multitype template, and the ranges and hard cores of each pair of types.

#' @export
template_candidates.ipp_multitype <- function(template, problem) {
  by_pair <- names(template$options[["by_pair"]])
  template <- with_pair_cores(template, problem)
  if ("r" %in% by_pair) {
    return(pair_range_candidates(template, problem))
  }
  p <- template_values(template)
  if (!is.null(p$given$r) && length(template_rules(p$base)$distances) == 1) {
    template <- with_pair_ranges(template, fair_ranges(pair_ranges(template), p$base, problem))
  }
  shapes <- intersect(names(template$parameters), shape_names(p$base))
  candidates <- lapply(template_candidates(base_of(p), problem), function(base) {
    with_parameters(template, base$parameters[shapes])
  })
  if (is.null(p[["shared"]])) candidates else with_shared_candidates(candidates, problem)
}

# Each of the `candidates` with each candidate of their shared part, but for those whose strengths
# could not be told apart.
with_shared_candidates <- function(candidates, problem) {
  choices <- template_candidates(shared_of(template_values(candidates[[1]])), problem)
  check_candidates(length(candidates) * length(choices))
  candidates <- unlist(recursive = FALSE, lapply(choices, function(shared) {
    lapply(candidates, with_parameters, shared$parameters[names_but_beta(shared)])
  }))
  is_estimable <- function(template) {
    p <- template_values(template)
    bases <- pair_bases(p)$templates
    is_alike <- length(bases) == 1 && length(p$pairs$i) == choose(length(p$types) + 1, 2)
    are_distinct(
      c(if (is_alike && is.null(p$given$strength)) base_parts(bases[[1]]), base_parts(shared_of(p)))
    )
  }
  check_distinct(Filter(is_estimable, candidates))
}

# The range of each pair of types that interacts.
pair_ranges <- function(template) {
  template$options$pairs$stretch * longest_range(base_of(template_values(template)))
}

# A template that has a matrix of ranges, with these `ranges` for its pairs of types.
with_pair_ranges <- function(template, ranges) {
  p <- template_values(template)
  if (!identical(ranges, pair_ranges(template))) {
    template$options$pairs$stretch <- ranges / longest_range(base_of(p))
    template$options$given$r <- typed_array(pair_matrix(p, ranges), p$types)
  }
  template
}

# A matrix over the `types`, as `check_pair_values()` returns it.
typed_array <- function(values, types) structure(array(values, c(dim(values), 1)), types = types)

# The `template` with the `values` that a fit chose as its matrix `name`, "r" or "hc", in place of a
# parameter that it was to estimate by pair. `X` has its types.
with_chosen_matrix <- function(template, name, values, X) {
  options <- template$options
  options$given[[name]] <- typed_array(values, options$types)
  if (name == "r") options$base$parameters[options$by_pair[["r"]]] <- list(NULL)
  options$base <- with_matrices(options$base, options$given)
  options$chosen <- c(options[["chosen"]], options$by_pair[name])
  options$by_pair <- unlist(as.list(options$by_pair)[names(options$by_pair) != name])
  with_types(replace(template, "options", list(options)), X)
}

# The `template` with the hard core of each pair of types estimated, if it asks for that. It stops
# if two points of the data are closer than a matrix of hard cores allows.
with_pair_cores <- function(template, problem) {
  is_free <- "hc" %in% names(template$options[["by_pair"]])
  if (!is_free && is.null(template$options[["cores"]])) {
    return(template)
  }
  types <- template_types(template)
  closest <- closest_distances(problem, length(types))
  if (!is_free) {
    too_close <- template$options$cores > closest + core_slack(space_of(problem$patterns[[1]]))
    if (any(too_close)) {
      abort_inhompp(c(
        "The hard core of the types {first_pair_text(too_close, types)} is
         {template$options$cores[too_close][1]}, but two such points are
         {number_text(closest[too_close][1], 7)} apart.",
        i = "Lower it, or estimate the hard cores with {.code by_pair = TRUE}."
      ), "impossible")
    }
    return(template)
  }
  counts <- Reduce(`+`, lapply(problem$patterns, function(X) c(type_counts(as_batch(X)))))
  cores <- estimated_core(closest, outer(counts, counts, pmin))
  is_known <- is.finite(cores) & cores > 0
  if (!any(is_known)) {
    abort_inhompp(c(
      "No hard core can be estimated: each pair of types has duplicated points, or none.",
      i = "Give {.arg hc} a value, or use {.fn strauss}."
    ))
  }
  cores[is_known] <- fair_core(cores[is_known], problem)
  cores[!is_known] <- NA
  ranges <- template$options$given$r[, , 1] %||% Inf
  too_short <- is_known & !is.na(ranges) & cores >= ranges
  if (any(too_short)) {
    abort_inhompp(c(
      "The range of the types {first_pair_text(too_short, types)} must be above their estimated
       hard core, {number_text(cores[too_short][1])}.",
      i = "Raise it, or give a matrix {.arg hc}."
    ))
  }
  with_chosen_matrix(template, "hc", cores, problem$patterns[[1]])
}

# The times that the range of each pair of types is chosen, given the others'. The pairs affect each
# other only through the intercepts, so a second round seldom moves one.
pair_range_rounds <- 2

# The candidates of a `template` with the best range for each pair of types. From the best that they
# can share, each pair's is profiled in turn by a rough pseudolikelihood.
pair_range_candidates <- function(template, problem) {
  p <- template_values(template)
  base <- base_of(p)
  cores <- (p$cores %||% matrix(0, length(p$types), length(p$types)))[cbind(p$pairs$i, p$pairs$j)]
  cores <- pmax(cores, max(unlist(base$parameters[template_rules(base)$core]), 0))
  values <- base$parameters[[p$by_pair[["r"]]]] %||% default_ranges(base, problem$patterns)
  values <- usable_ranges(sort(unique(values)), base, problem)
  check_candidates(length(values) * length(cores))
  if (max(values) <= max(cores)) {
    abort_inhompp(c(
      "{.arg r} must reach beyond the widest hard core, {number_text(max(cores))}.",
      i = "Give {.arg template} longer values of {.arg r}."
    ))
  }
  longest <- matrix(max(values), length(p$types), length(p$types))
  candidates <- template_candidates(
    with_chosen_matrix(template, "r", longest, problem$patterns[[1]]), problem
  )
  problem <- starting_problem(with_border(problem, profile_border(problem, candidates)))
  best_of <- function(tried) {
    tried[[best_position(maximise_pseudolikelihood(with_candidates(problem, tried)))]]
  }
  shortest <- vapply(cores, function(core) min(values[values > core]), 0)
  best <- best_of(unlist(recursive = FALSE, lapply(values, function(value) {
    lapply(candidates, with_pair_ranges, pmax(value, shortest))
  })))
  for (round in seq_len(pair_range_rounds)) {
    before <- pair_ranges(best)
    for (pair in seq_along(cores)) {
      best <- best_of(lapply(values[values > cores[pair]], function(value) {
        with_pair_ranges(best, replace(pair_ranges(best), pair, value))
      }))
    }
    if (isTRUE(all.equal(before, pair_ranges(best)))) break
  }
  lapply(candidates, with_pair_ranges, pair_ranges(best))
}

# A template that was `given` to a fit keeps the ranges that this chose by pair. Its hard cores stay
# free, as they do without types.
#' @export
with_chosen_ranges.ipp_multitype <- function(given, fit) {
  given <- NextMethod()
  if (!"r" %in% names(given$options[["by_pair"]])) {
    return(given)
  }
  ranges <- pair_matrix(template_values(fit$model$template), pair_ranges(fit$model$template))
  with_chosen_matrix(given, "r", ranges, fit_pattern(fit))
}

# The first pair of `types` for which the matrix `faulty` holds, in words.
first_pair_text <- function(faulty, types) {
  toString(dQuote(types[rev(which(faulty, TRUE)[1, ])], FALSE))
}
