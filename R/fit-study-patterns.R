# What the fit of a study says of each of its patterns.

# The fit of the `k`th pattern of a study by itself, with every parameter given as the study has it.
pattern_fit <- function(fit, k) {
  model <- fit$models[[k]]
  X <- fit$study$patterns[[k]]
  specification <- with_specification(
    fit$specification, template = model$template, mechanism = model$mechanism, refined = FALSE
  )
  if (identical(specification$conditional, "places")) {
    fields <- list(
      model = model, pattern = user_pattern(X, space_of(X)), working = fit$working[[k]],
      specification = with_specification(specification, trend = fit$type_trends[[k]]),
      format_version = format_version
    )
    return(structure(fields, class = c("ipp_places_fit", "ipp_fit")))
  }
  trend_fit <- new_trend_fit(list(as_weighting(model)))
  problem <- new_problem(
    list(X), specification, new_effort(specification$control), trend_fit, tiles = NULL
  )
  estimate <- new_estimate(estimator_name(specification, 0), list(model), 0, point_count(X))
  fit_record(new_solution(estimate, problem))
}

#' @export
for_pattern.ipp_study_fit <- function(argument, id) {
  if (!id %in% argument$study$ids) {
    abort_inhompp(
      c("The fit has no pattern {.val {id}}.", i = "Give the study that it was fitted to.")
    )
  }
  pattern_fit(argument, match(id, argument$study$ids))
}

# A named list with `fun` of the fit of each pattern of a study. Where the places are given, a
# pattern with no point has NULL.
for_each_fit <- function(fit, label, fun, seed = NULL) {
  fit <- check_any_fit(fit)
  is_labelled <- identical(fit$specification$conditional, "places")
  for_each_pattern(fit$study, label, seed = seed, function(k) {
    if (!is_labelled || point_count(fit$study$patterns[[k]]) > 0) fun(pattern_fit(fit, k))
  })
}

#' @rdname studies
#' @export
simulate.ipp_study_fit <- function(object, nsim = 1, seed = NULL, ...) {
  nsim <- check_count(nsim)
  state <- seed_attribute(seed)
  arguments <- list(...)
  study <- object$study
  check_total_points(nsim * length(study$ids), mean(vapply(study$patterns, point_count, 0)))
  if (identical(object$given$conditional, "places")) {
    arguments$hold_counts <- arguments$hold_counts %||% fit_has_own_counts(object)
  }
  patterns <- for_each_fit(object, "Simulating", seed = engine_seed(seed), function(fit) {
    do.call(stats::simulate, c(list(fit, nsim), arguments))
  })
  studies <- lapply(seq_len(nsim), function(index) {
    with_patterns(
      study,
      Map(function(own, X) own[[index]] %||% user_pattern(X, space_of(X)), patterns, study$patterns)
    )
  })
  structure(stats::setNames(studies, paste("Simulation", seq_len(nsim))), seed = state)
}

# Whether each pattern of a study has its own share of each type, which its simulations then keep.
fit_has_own_counts <- function(fit) {
  "id" %in% all.vars(fit$given$trend[["formula"]]) || is_nonparametric(fit$given$trend)
}

#' @rdname studies
#' @export
predict.ipp_study_fit <- function(object, ..., seed = NULL) {
  arguments <- list(...)
  if (isTRUE(arguments[["se"]]) || !is.null(arguments[["interval"]])) {
    abort_unsupported(
      "se", "The predictions of a study have no errors. `confint()` has those of its coefficients."
    )
  }
  predictions <- for_each_fit(object, "Predicting", seed = engine_seed(seed), function(fit) {
    do.call(stats::predict, c(list(fit), arguments))
  })
  is_mapped <- all(vapply(predictions, spatstat.geom::is.im, NA))
  predictions <- if (is_mapped) spatstat.geom::as.imlist(predictions) else pattern_list(predictions)
  with_shared_scale(predictions, names(predictions))
}

#' @rdname studies
#' @export
residuals.ipp_study_fit <- function(object, ..., seed = NULL) {
  arguments <- list(...)
  residuals <- for_each_fit(object, "Finding residuals", seed = engine_seed(seed), function(fit) {
    do.call(stats::residuals, c(list(fit), arguments))
  })
  residuals <- spatstat.geom::as.anylist(residuals)
  structure(residuals, class = c("ipp_study_residuals", class(residuals)))
}

#' @export
as.data.frame.ipp_study_residuals <- function(x, ...) {
  do.call(rbind, unname(Map(data.frame, id = names(x), lapply(x, as.data.frame))))
}

#' @export
fitted.ipp_study_fit <- function(object, ...) {
  arguments <- list(...)
  for_each_fit(object, "Predicting", function(fit) do.call(stats::fitted, c(list(fit), arguments)))
}
