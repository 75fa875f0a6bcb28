# A wrong range is made up for by a mechanism that varies the range. So a comparison at ranges that
# the user gave is checked against one fit with the range free.

# How far in AIC that fit must lead. The best of many ranges gains up to about 8 by chance, and a
# mechanism makes up for only a part of what a wrong one loses.
range_threshold <- 15

# Evidence against the ranges that were given, or NULL if there is none. It is a `fit` with the
# range of this `name` free, and its `lead` in AIC over the best of the `fits`, whose `table` this
# is.
better_range <- function(fits, table, seed) {
  given <- Filter(has_given_range, fits)
  # A border that suits one range would be too narrow for a longer one.
  if (length(given) == 0 || any(vapply(fits, function(fit) fit$border > 0, TRUE))) {
    return(NULL)
  }
  X <- fit_pattern(fits[[1]])
  specifications <- unique(lapply(given, free_range_specification))
  # Only the most promising of them is worth a likelihood fit.
  best <- specifications[[which.max(vapply(specifications, rough_objective, 0, X))]]
  free <- within_steps(
    row_steps(new_row(X, best)), with_replicate_seed(seed, if_simulated(fit_specification(X, best)))
  )$value
  if (!isTRUE(free$converged)) {
    return(NULL)
  }
  rivals <- list(
    aic = c(2 * (parameter_count(free) - best_objective(free)), table$aic[1]),
    mc_se = c(free$mc_se, table$mc_se[1])
  )
  if (sure_leads(rivals)[1, 2] > range_threshold) {
    list(name = range_name(free$model$template), fit = free, lead = diff(rivals$aic))
  }
}

has_given_range <- function(fit) {
  template <- fit$specification$template
  length(range_name(template)) > 0 && !has_free_range(template)
}

# The maximum of a quick pseudolikelihood with no border, or -Inf if it cannot be fitted.
rough_objective <- function(specification, X) {
  quick <- with_specification(specification, method = "pseudolikelihood", border = 0)
  fit <- if_simulated(fit_specification(X, quick, new_effort(quick$control, rough = TRUE)))
  if (is.null(fit)) -Inf else best_objective(fit)
}

# The specification of a `fit` with its range left to the data. Thinning has no pseudolikelihood,
# but leaves the range alone, so a first-order trend stands in for it.
free_range_specification <- function(fit) {
  template <- fit$specification$template
  mechanism <- fit$specification$mechanism
  template$parameters[range_name(template)] <- list(NULL)
  if (!"pseudolikelihood" %in% fit_methods(template, mechanism)) {
    mechanism <- by_trend(mechanism$trend)
    template$parameters["beta"] <- list(NULL)
  }
  with_specification(
    fit$specification, template = template, mechanism = mechanism, refined = TRUE, joint = FALSE
  )
}
