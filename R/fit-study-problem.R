# The problem of a study, and its first step: the Poisson fit of the trend.

# A problem as in `new_problem()`, for the patterns that have anything to say. It also has
#   kept          their positions in the study. One with no point and its own intercept is not kept
#   poisson       the Poisson fit of the trend, as from `maximise_linked()`
#   first_order   the first-order link of the template's step: see `first_order_link()`
#   levels        for each pattern, its mean intensity by that fit, over that of the study
#   smoothing     that of any splines, or NULL
#   strength      the design of the strengths
new_study_problem <- function(request, effort, refined = NULL) {
  study <- request$study
  given <- request$given
  counts <- counts_by_type(study$patterns)
  is_bare <- request$trend$is_own || request$is_labelled
  kept <- which(rowSums(counts) > 0 | !is_bare)
  patterns <- study$patterns[kept]
  mechanism <- request$mechanism
  specification <- new_specification(
    patterns[[1]], request$template, replace(mechanism, "trend", list(new_trend("constant"))),
    given$method, FALSE, FALSE, given$border, NULL, given$control,
    given$boundary, refined %||% needs_refining(request$template), patterns = patterns,
    variables = all.vars(request$trend$given[["formula"]])
  )
  request$template <- specification$template
  for (k in kept) in_pattern(
    study$ids[k], check_study_specification(specification, study$patterns[[k]], request)
  )
  first <- study_first_step(distance_request(request), kept, specification$boundary)
  levels <- first$intensities / stats::weighted.mean(first$intensities, first$areas)
  problem <- new_problem(patterns, specification, effort, first$trend_fit, tiles = NULL)
  is_one_step <- !mechanism_rules(mechanism)$two_steps || mechanism$name == "homogeneous"
  problem <- with_theta(
    problem, if (is_one_step && !is.null(first$trend_fit$design)) "slopes" else "held"
  )
  if (!request$is_labelled) {
    problem["tiles"] <- list(dummy_tiles(first$trend_fit, specification, effort))
  }
  problem[c("kept", "poisson", "levels", "is_one_step", "ids")] <- list(
    kept, first$maximum, levels, is_one_step, study$ids[kept]
  )
  problem$smoothing <- first$maximum[["smoothing"]]
  problem$stretches <- level_stretches(mechanism, levels, space_of(patterns[[1]]))
  problem$strength <- structure(
    request$strength[kept, , drop = FALSE], terms = attr(request$strength, "terms")
  )
  problem$first_order <- if (is_one_step) first$first_order else shared_intercepts(problem)
  if (request$is_labelled) {
    return(labelled_study_problem(problem, request))
  }
  structure(problem, class = "ipp_study_problem")
}

# The numbers of points, with a row for each of the `patterns` and a column for each type.
counts_by_type <- function(patterns) do.call(rbind, lapply(lapply(patterns, as_batch), type_counts))

check_study_specification <- function(specification, X, request) {
  check_boundary(specification$boundary, space_of(X))
  if (request$is_labelled) {
    check_places_specification(specification, space_of(X))
  } else {
    check_specification(specification, space_of(X))
  }
}

# The request whose trend is that of the points. If their places are given, it is the one that sets
# the distances.
distance_request <- function(request) {
  if (!request$is_labelled) {
    return(request)
  }
  has_distance <- has_own_distance(request$mechanism)
  trend <- if (has_distance) request$mechanism$trend else new_trend("constant")
  if (trend$kind == "formula") trend$formula <- shared_formula(trend$formula)
  request$trend <- split_study_trend(trend, request$study, request$trend$shared)
  replace(request, c("mechanism", "template"), list(
    if (has_distance) request$mechanism else homogeneous(), no_interaction()
  ))
}

# The factor on the distances of each pattern, when a `mechanism` gives them these `levels`.
level_stretches <- function(mechanism, levels, space) {
  if (!has_own_distance(mechanism)) {
    return(rep(1, length(levels)))
  }
  levels^-(if (is.null(mechanism[["nu"]])) 1 / space_rank(space) else 2 * mechanism$nu)
}

# The first-order link of a second step. Each type has one beta, which each pattern has at its
# level.
shared_intercepts <- function(problem) {
  types <- template_types(problem$specification$template)
  count <- max(length(types), 1)
  map <- diag(count)
  colnames(map) <- if (is.null(types)) "log_beta" else sprintf("log_beta[%s]", types)
  first_order <- list(
    maps = rep(list(map), length(problem$patterns)),
    offsets = lapply(log(problem$levels), rep, count),
    own = rep(list(integer()), length(problem$patterns)), terms = character(count)
  )
  with_shared_law(first_order, problem$specification$template)
}

# The Poisson fit of the trend to the patterns that are `kept`: its `maximum` and its `first_order`
# link, the `trend_fit` with each pattern's weighting, and their `areas` and mean `intensities`.
# Under a mechanism with two steps all types count as one.
study_first_step <- function(request, kept, boundary) {
  study <- request$study
  trend <- request$trend
  is_pooled <- has_own_distance(request$mechanism) ||
    mechanism_rules(request$mechanism)$law == "thinned"
  check_shared_trend(request$mechanism, trend, c("marks", size_variables(request$template, study)))
  template <- if (is_pooled) no_interaction() else request$template
  types <- template_types(template)
  patterns <- lapply(study$patterns[kept], with_size_classes, template)
  if (!is_marked(template)) patterns <- lapply(patterns, with_own_marks, NULL)
  mechanisms <- pattern_mechanisms(request$mechanism, trend, study, kept, template)
  counts <- counts_by_type(patterns)
  areas <- vapply(patterns, function(X) space_measure(space_of(X)), 0)
  columns <- mechanisms[[1]]$trend[["columns"]]
  parts <- if (length(columns) > 0) column_parts(mechanisms[[1]]$trend, space_of(patterns[[1]]))
  designs <- list(
    levels = level_design(trend, study, types), slopes = slope_design(trend, study, columns, parts),
    sizes = size_level_design(trend, study, template, kept)
  )
  weightings <- Map(function(X, mechanism, id) {
    in_pattern(id, if (length(columns) > 0) {
      new_weighting(mechanism, space_of(X), boundary, 0)
    } else {
      pattern_weighting(X, mechanism, boundary)
    })
  }, patterns, mechanisms, study$ids[kept])
  fit_on <- function(design) {
    offsets <- if (trend$is_own) {
      log(pmax(counts, vanishing_count) / areas)
    } else {
      0 * counts + trend$offset[kept] + log_offsets(weightings, design)
    }
    first_order <- first_order_link(
      designs$levels, designs$slopes, kept, offsets, counts, design$whitener
    )
    first_order <- with_shared_law(first_order, template, designs$sizes)
    guesses <- lapply(asplit((counts + 0.5) / areas, 1), function(by_type) {
      c(log(by_type[kind_types(template)] * kind_portions(template)), numeric(length(columns)))
    })
    rows <- lapply(seq_along(kept), function(k) {
      in_pattern(
        study$ids[kept[k]],
        poisson_rows(patterns[[k]], weightings[[k]], design$blocks[[k]], design$whitener)
      )
    })
    kind <- list(name = "rows", intercepts = kind_count(template), columns = length(columns))
    maximum <- smoothed_maximum(
      new_link(first_order), mechanisms[[1]]$trend,
      function(link) maximise_linked(kind, rows, link, guesses), sum(counts), request$dispersion
    )
    fitted <- fitted_weightings(weightings, design, state_parameters(maximum))
    list(
      maximum = maximum, first_order = first_order, areas = areas,
      trend_fit = new_trend_fit(fitted, maximum$converged, design),
      intensities = vapply(maximum$states, function(state) {
        sum(diag(state$information)[seq_len(kind$intercepts)])
      }, 0) / areas
    )
  }
  if (length(columns) == 0) fit_on(NULL) else on_fine_rules(weightings, fit_on)
}

# The log of the mean of the known part of the trend of each of some `weightings`, with a row for
# each.
log_offsets <- function(weightings, design) {
  if (is.null(design)) {
    return(vapply(weightings, function(weighting) weighting$log_normaliser[1], 0))
  }
  vapply(design$blocks, function(blocks) blocks[[1]]$log_offset, 0)
}

# The result of `fit_on(design)`, for a design of the `weightings` that is fine enough for its
# estimate.
on_fine_rules <- function(weightings, fit_on) {
  rules <- lapply(
    weightings, function(weighting) first_rule(weighting$space, weighting$mechanism$trend)
  )
  found <- fit_on(new_design(weightings, rules))
  for (round in seq_len(most_rule_refinements)) {
    finer <- Map(finer_rule, found$trend_fit$weightings, rules, quiet = !found$trend_fit$converged)
    if (all(lengths(finer) == 0)) break
    rules <- Map(`%||%`, finer, rules)
    found <- fit_on(new_design(weightings, rules, found$trend_fit$design$whitener))
  }
  found
}

# The Poisson likelihood of the pattern `X` as rows for the engine. If its trend has columns,
# `blocks` and `whitener` are those of their design.
poisson_rows <- function(X, weighting, blocks = NULL, whitener = NULL) {
  counts <- c(kind_counts(as_batch(X)))
  columns <- length(whitener$centre)
  blocks <- rep_len(blocks %||% list(list(design = numeric(), weights = 1)), length(counts))
  rows <- lapply(seq_along(counts), function(k) {
    weights <- blocks[[k]]$weights * space_measure(weighting$space)
    list(
      values = weights, ends = seq_along(weights), terms = 0, design = blocks[[k]]$design,
      positions = c(k, length(counts) + seq_len(columns))
    )
  })
  sums <- if (columns > 0 && sum(counts) > 0) {
    rowSums(
      whiten(whitener, checked_parts(weighting$mechanism, X, weighting$space, data = TRUE)$design)
    )
  }
  list(blocks = rows, sums = c(counts, sums %||% numeric(columns)), dummy_points = 0)
}

# The `weightings` at the slopes that end each pattern's `parameters`, if there is a `design`.
fitted_weightings <- function(weightings, design, parameters) {
  if (is.null(design)) {
    return(weightings)
  }
  Map(function(weighting, blocks, own) {
    slopes <- utils::tail(own, length(design$whitener$centre))
    weightings_at(design$whitener, blocks, weighting, slopes)[[1]]
  }, weightings, design$blocks, parameters)
}

# A list with the problem of each pattern of a study by itself, with the mechanism that it has.
# Under thinning only the densest keeps the share `retention` of its points.
single_problems <- function(problem) {
  if (mechanism_rules(problem$specification$mechanism)$law == "thinned") {
    peaks <- problem$levels * exp(vapply(problem$weightings, log_peak, 0))
    problem$weightings <- Map(function(weighting, share) {
      with_weighting_setting(weighting, list(retention = share * weighting$mechanism$retention))
    }, problem$weightings, peaks / max(peaks))
  }
  lapply(split_problem(unclass(problem)), function(single) {
    single$specification$mechanism <- single$weightings[[1]]$mechanism
    single
  })
}
