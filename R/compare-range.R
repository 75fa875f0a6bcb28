# A wrong range is made up for by a mechanism that varies the range. So a comparison at ranges that
# the user gave is checked against one fit with the range free.

# How far in AIC that fit must lead. The best of many ranges gains up to about 8 by chance, and a
# mechanism makes up for only a part of what a wrong one loses.
range_threshold <- 15

# The fit with a free range, if it plainly beats all of the `fits`, whose `table` this is.
better_range <- function(fits, table, seed) {
  given <- Filter(function(fit) {
    template <- fit$specification$template
    length(range_name(template)) > 0 && !has_free_range(template)
  }, fits)
  if (length(given) == 0 || any(vapply(fits, function(fit) fit$border > 0, TRUE))) {
    return(NULL)
  }
  X <- fit_pattern(fits[[1]])
  attempt <- function(specification, ...) {
    if_simulated(await(fit_task(X, utils::modifyList(specification, list(...)))))
  }
  specifications <- unique(lapply(given, with_free_range))
  scores <- vapply(specifications, function(specification) {
    fit <- attempt(specification, method = "pseudolikelihood", border = 0, rough = TRUE)
    if (is.null(fit)) -Inf else best_objective(fit)
  }, 0)
  free <- with_replicate_seed(seed, attempt(specifications[[which.max(scores)]]))
  if (!isTRUE(free$converged)) {
    return(NULL)
  }
  lead <- table$aic[1] - 2 * (parameter_count(free) - best_objective(free))
  if (lead - 4 * sqrt(free$mc_se^2 + table$mc_se[1]^2) > range_threshold) {
    list(name = range_name(free$model$template), fit = free, lead = lead)
  }
}

# Thinning leaves the range alone, so a first-order trend stands in for it.
with_free_range <- function(fit) {
  specification <- fit$specification
  template <- specification$template
  template$parameters[range_name(template)] <- list(NULL)
  mechanism <- specification$mechanism
  if (!"pseudolikelihood" %in% fit_methods(template, mechanism)) {
    mechanism <- by_trend(mechanism$trend)
    template$parameters["beta"] <- list(NULL)
  }
  parts <- list(template = template, mechanism = mechanism, refined = TRUE, joint = FALSE)
  replace(specification, names(parts), parts)
}
