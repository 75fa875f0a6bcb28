# The estimators of a study's template. Each estimate reports its `maximum`, as from
# `maximise_capped()`, and the model of each pattern as `pattern_models`.

solve_study <- function(problem) {
  if (inherits(problem$specification$template, "ipp_cox")) {
    return(new_solution(study_cox_estimate(problem), problem))
  }
  solution <- solve_problem(problem)
  # The candidates of a profile were compared on the coarsest quadrature.
  if (isTRUE(solution$best$reported$is_rough)) {
    solution$best <- maximise_pseudolikelihood(solution$problem)[[1]]
  }
  solution
}

#' @export
maximise_pseudolikelihood.ipp_study_problem <- function(problem) {
  is_rough <- length(problem$candidates) > 1 || problem$effort$rough
  map_with_progress(problem$candidates, "Fitting", function(candidate) {
    study_pseudolikelihood(with_candidates(problem, list(candidate)), is_rough)
  })
}

# The link of a problem with one candidate, from its `first_order` part.
candidate_link <- function(problem, first_order = problem$first_order) {
  candidate <- problem$candidates[[1]]
  strengths <- rep(1, length(problem$layout$interaction))
  named <- with_estimates(candidate, rep(1, type_count(candidate)), strengths)
  labels <- names(model_coefficients(named, homogeneous()))[-seq_len(type_count(candidate))]
  link <- new_link(first_order, template_psi(candidate), problem$strength, labels)
  with_link_penalty(link, problem$weightings[[1]]$mechanism$trend, problem[["smoothing"]])
}

# For each strength of a problem that is estimated, whether it is held to at most 1.
capped_strengths <- function(problem) {
  is_free <- is.na(problem$layout$held[problem$layout$interaction])
  rep_len(capped_terms(problem), length(is_free))[is_free]
}

# The quadrature of a study has settled when a refinement moves no coefficient by more than this, or
# than this share of its standard error. It is refined no more often than `most`.
study_settling <- c(move = 0.005, share = 0.03, most = 4)

# The refinement at which the quadrature starts. Below that of a rough fit, classes of size have so
# few dummy points that two estimates may agree by chance.
first_refinement <- function(space, candidate, is_rough) {
  if (is_rough || has_size_classes(candidate)) rough_refinement(space, candidate) else 0
}

# The pseudolikelihood estimate for a problem's one candidate. If it `is_rough` the quadrature is
# not refined.
study_pseudolikelihood <- function(problem, is_rough) {
  singles <- single_problems(problem)
  candidate <- problem$candidates[[1]]
  inputs <- lapply(singles, row_input)
  counts <- do.call(rbind, lapply(singles, used_counts))
  link <- candidate_link(problem, with_counts(problem$first_order, counts))
  kind <- list(
    name = "rows", intercepts = kind_count(candidate), columns = length(problem$layout$slopes)
  )
  guesses <- Map(function(single, state) {
    level <- log(
      (c(type_counts(as_batch(single$patterns[[1]]))) + 0.5) / space_measure(
        single$weightings[[1]]$space
      )
    )
    by_kind <- level[kind_types(candidate)] + log(kind_portions(candidate))
    if (kind$columns > 0) by_kind <- state$parameters[seq_along(by_kind)]
    c(by_kind, 0 * template_psi(candidate), utils::tail(state$parameters, kind$columns))
  }, singles, problem$poisson$states)
  check_memory(
    sum(vapply(problem$patterns, function(X) row_bytes(candidate, point_count(X)), 0)),
    "The pseudolikelihood", 'Use fewer types or terms, or `conditional = "places"`.'
  )
  refinement <- first_refinement(singles[[1]]$weightings[[1]]$space, candidate, is_rough)
  is_held <- is_rough || !is.null(problem$effort$quadrature) || is.null(inputs[[1]])
  maximum <- NULL
  repeat {
    rows <- study_rows(singles, inputs, refinement)
    previous <- maximum
    maximum <- maximise_capped(kind, rows, link, guesses, capped_strengths(problem))
    moves <- if (!is.null(previous)) unsettled_moves(previous, maximum)
    settled <- is_held || !is.finite(maximum$objective) || identical(moves, 0)
    if (settled || refinement >= study_settling[["most"]]) break
    refinement <- refinement + 1
    guesses <- state_parameters(maximum)
  }
  log_weights <- vapply(singles, function(single) {
    X <- single$patterns[[1]]
    used <- single$regions[[1]]$used
    total_log_weight(known_weightings(single)[[1]], X, used) + size_log_weight(candidate, X, used)
  }, 0)
  study_estimate(
    problem, singles, maximum, maximum$objective + sum(log_weights), is_rough = is_rough,
    quadrature = list(
      points = sum(vapply(rows, `[[`, 0, "dummy_points")), change = moves %||% NA_real_,
      settled = settled
    )
  )
}

# For each kind, the number of points of its type that a `single` problem models.
used_counts <- function(single) {
  types <- point_types(single$patterns[[1]])[single$regions[[1]]$used]
  tabulate(types, type_count(single$candidates[[1]]))[kind_types(single$candidates[[1]])]
}

# The `first_order` link with no own intercept for a type that has none of these `counts` of points.
with_counts <- function(first_order, counts) {
  for (k in seq_along(first_order$own)) {
    lost <- intersect(first_order$own[[k]], which(counts[k, ] == 0))
    first_order$own[[k]] <- setdiff(first_order$own[[k]], lost)
    first_order$offsets[[k]][lost] <- first_order$offsets[[k]][lost] + log(vanishing_count)
  }
  first_order
}

# The engine's input for the rows of a `single` problem, or NULL if it is the Poisson likelihood.
row_input <- function(single) {
  template <- single$candidates[[1]]
  if (!has_terms(template) && single$border == 0) {
    return(NULL)
  }
  layout <- single$layout
  list(
    patterns = list(
      pattern_input(single, known_weightings(single)[[1]], layout$intercepts, template)
    ),
    templates = list(engine_template(template)), columns = length(layout$slopes), rows = TRUE,
    fixed = rep(NA_real_, length(c(layout$intercepts, template_psi(template), layout$slopes))),
    plain_grid = !is.null(single$effort$quadrature)
  )
}

# A list with the rows of each of the `singles`, from their `inputs`, at one `refinement`.
study_rows <- function(singles, inputs, refinement) {
  if (!is.null(inputs[[1]])) {
    return(engine_each("pseudolikelihood", lapply(inputs, c, refinement = refinement), "Fitting"))
  }
  lapply(singles, function(single) {
    design <- if (single$theta == "slopes") single$trend_fit$design
    poisson_rows(single$patterns[[1]], single$weightings[[1]], design$blocks[[1]], design$whitener)
  })
}

# The largest move of a whitened coefficient between two maxima, if any is too large, and else 0.
unsettled_moves <- function(before, after) {
  information <- Reduce(`+`, lapply(linked_parts(after), `[[`, "information"))
  moves <- abs(after$coefficients - before$coefficients)
  errors <- 1 / sqrt(pmax(diag(information), 0))
  max(moves[moves > pmax(study_settling[["move"]], study_settling[["share"]] * errors)], 0)
}

# The estimate of a study's `problem` at a `maximum`. Its own model is the template as a pattern of
# the first group at the mean level would have it.
study_estimate <- function(problem, singles, maximum, objective, is_rough = FALSE, ...) {
  candidate <- problem$candidates[[1]]
  is_possible <- is.finite(objective)
  models <- if (is_possible) Map(state_model, singles, state_parameters(maximum))
  psi <- problem$layout$held[problem$layout$interaction]
  psi[is.na(psi)] <- (maximum$link$inverse %*% maximum$coefficients)[maximum$link$strengths[, 1]]
  template <- with_estimates(candidate, rep(1, type_count(candidate)), exp(psi))
  new_estimate(
    "study", list(new_model(template, problem$weightings[[1]])),
    if (is_possible) objective else -Inf,
    used_count(problem), converged = maximum$converged, ...,
    reported = list(maximum = maximum, pattern_models = models, is_rough = is_rough)
  )
}

# The model of a `single` problem at these `parameters`, which are in the engine's order.
state_model <- function(single, parameters) {
  models_at(single, mean_parameters(single, parameters))[[1]]
}

# The `parameters` of a `single` problem in the order of its layout, with no hard core, and with
# each intercept as the log of the mean activity.
mean_parameters <- function(single, parameters) {
  layout <- single$layout
  parameters <- parameters[engine_positions(layout, single$candidates[[1]])]
  parameters[layout$intercepts] <- parameters[layout$intercepts] + trend_log_means(
    single, parameters[layout$slopes]
  )
  parameters
}

# For each type of a `single` problem, by how much its log mean activity exceeds its natural
# intercept.
trend_log_means <- function(single, slopes) {
  if (length(slopes) == 0) {
    return(0)
  }
  vapply(single$trend_fit$design$blocks[[1]], function(block) {
    engine(
      "log_means", columns = length(slopes), design = block$design, weights = block$weights,
      slopes = slopes
    )
  }, 0)
}

# The estimate of a Cox template. Its `maximum` has the logs of the two parameters as coefficients.
study_cox_estimate <- function(problem) {
  paired <- vapply(problem$patterns, point_count, 0) >= 2
  if (!any(paired)) {
    abort_inhompp("No pattern has two points, so no clustering can be estimated.", "no_pairs")
  }
  of_pairs <- unclass(problem)
  for (field in c("patterns", "weightings", "regions", "stretches")) {
    of_pairs[[field]] <- problem[[field]][paired]
  }
  objectives <- cox_objectives(of_pairs)
  estimate <- cox_estimate(of_pairs, objectives)
  template <- fitted_template(estimate)
  singles <- single_problems(problem)
  intensities <- vapply(problem$poisson$states, function(state) state$information[1], 0) /
    vapply(problem$weightings, function(weighting) space_measure(weighting$space), 0)
  models <- Map(function(single, intensity, stretch) {
    weighting <- single$weightings[[1]]
    beta <- intensity / kept_share(weighting)
    new_model(stretched(with_parameters(template, list(beta = beta)), stretch), weighting)
  }, singles, intensities, problem$stretches)
  estimate$reported$maximum <- cox_maximum(template, problem, paired, objectives)
  estimate$reported$pattern_models <- models
  estimate
}

# The step in the log of a parameter by which the derivatives of a Cox objective are found.
cox_difference <- 0.01

# A maximum as from `maximise_linked()` for the free parameters of a fitted Cox `template`. The
# patterns that are `paired` have the `objectives`, whose derivatives are found numerically.
cox_maximum <- function(template, problem, paired, objectives) {
  names <- template_rules(template)$estimated
  is_free <- is.na(template_estimates(problem$specification$template))
  centre <- log(template_estimates(template))
  steps <- expand.grid(-1:1, -1:1)
  excesses <- apply(steps, 1, simplify = FALSE, function(step) {
    moved <- with_parameters(template, stats::setNames(exp(centre + cox_difference * step), names))
    ring_integrals(template_rules(moved)$excess, rings = objectives$pairs$rings)
  })
  state_of <- function(objective) {
    values <- matrix(vapply(excesses, objective, 0), 3)
    crossed <- (values[1, 1] + values[3, 3] - values[1, 3] - values[3, 1]) / 4
    curvature <- c(diff(values[, 2], 1, 2), crossed, crossed, diff(values[2, ], 1, 2))
    list(
      parameters = centre,
      gradient = c(diff(values[, 2], 2), diff(values[2, ], 2)) / (2 * cox_difference),
      information = -matrix(curvature, 2) / cox_difference^2
    )
  }
  states <- rep(list(state_of(function(excess) 0)), length(paired))
  states[paired] <- lapply(objectives$of_patterns, state_of)
  inverse <- diag(sum(is_free))
  rownames(inverse) <- sprintf("log_%s", names[is_free])
  link <- list(
    maps = rep(list(diag(2)[, is_free, drop = FALSE]), length(paired)), inverse = inverse,
    own = rep(list(integer()), length(paired)), terms = character(sum(is_free)),
    strengths = matrix(0, 0, 1)
  )
  list(link = link, coefficients = centre[is_free], states = states)
}
