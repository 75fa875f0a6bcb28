# What estimators return.

# The estimate for one candidate of a problem:
#   estimator     its name, as from `estimator_name()`
#   models        the fitted model of each pattern
#   objective     its value there, and whether the search `converged`
#   used          the number of points that are modelled
#   uncapped      the intercepts and the interaction with no ceiling on the strengths, in the order
#                 of the layout, and `uncapped_objective` the objective there
#   wald          Wald's statistic for the strengths that were estimated
#   quadrature    its dummy `points`, its last `refinement` and `change`, and whether it `settled`
#   area_error    the largest error seen in the volume of a ball, as a share of one
#   inverse_information, mc_variance   of the parameters, where a likelihood gives them
#   slope_inverse the inverse curvature in any slopes that were fitted with the template
#   reported      further fields for the fit, such as a likelihood's `mc_se`
#   caveats       what the user must be told, named by the class of the warning
#   failure       the error that left this candidate with no estimate, if one did
new_estimate <- function(estimator, models, objective, used, converged = TRUE,
                         uncapped = log_template_values(models), uncapped_objective = objective,
                         wald = NULL, quadrature = no_quadrature, area_error = 0,
                         inverse_information = NULL, mc_variance = NULL, reported = NULL,
                         caveats = NULL, failure = NULL, slope_inverse = NULL) {
  list(
    estimator = estimator, models = models, objective = objective, used = used,
    converged = converged, uncapped = uncapped, uncapped_objective = uncapped_objective,
    wald = wald, quadrature = quadrature, area_error = area_error,
    inverse_information = inverse_information, mc_variance = mc_variance, reported = reported,
    caveats = caveats, failure = failure, slope_inverse = slope_inverse
  )
}

no_quadrature <- list(points = 0, change = NA_real_, settled = TRUE)

# The intercepts and the interaction of fitted `models`, in the order of their layout.
log_template_values <- function(models) {
  betas <- unlist(lapply(models, function(model) kind_betas(model$template)))
  unname(log(c(betas, template_estimates(models[[1]]$template))))
}

# The fitted template of the first pattern. Those of the others differ from it only in beta.
fitted_template <- function(estimate) estimate$models[[1]]$template

objectives_of <- function(estimates) vapply(estimates, .subset2, 0, "objective")

# The solution of a problem:
#   best        the estimate that was chosen
#   problem     the problem in which it was found, with its border, and with its candidate alone
#   estimates   those of all candidates
#   scouts      if a pseudolikelihood chose the range for a likelihood, the estimates behind that
new_solution <- function(best, problem, estimates = list(best), scouts = NULL) {
  candidate <- as_candidate(fitted_template(best), problem$specification)
  list(
    best = best, problem = with_candidates(problem, list(candidate)), estimates = estimates,
    scouts = scouts
  )
}

# Whether both steps of a solution found a finite maximum.
is_converged <- function(solution) solution$best$converged && solution$problem$trend_fit$converged

# Wald's statistic for psi = 0, over the terms that have a `variance`. An estimate on the boundary
# is as extreme as can be.
wald_statistic <- function(psi, variance) {
  if (!all(is.finite(psi))) {
    return(Inf)
  }
  free <- which(diag(variance) > 0)
  if (length(free) == 0) 0 else sum(psi[free] * solve(variance[free, free], psi[free], tol = 0))
}

# A data frame with a row for each of the `estimates` of one pattern: its ranges and setting, its
# coefficients on their natural scale, and its objective. Where candidates have different numbers of
# bands, those with fewer have NA for the rest.
profile_table <- function(estimates) {
  models <- lapply(estimates, function(estimate) estimate$models[[1]])
  terms <- vapply(models, function(model) length(template_estimates(model$template)), 0)
  longest <- models[[which.max(terms)]]
  mechanism <- longest$mechanism
  rows <- parameter_table(longest$template, mechanism, mechanism$theta)
  sizes <- table(rows$name)[unique(rows$name)]
  values <- vapply(models, function(model) {
    listed <- c(table_values(model$template), unclass(model$mechanism))
    padded <- function(name, size) as.double(listed[[name]])[seq_len(size)]
    unlist(Map(padded, names(sizes), sizes), use.names = FALSE)
  }, numeric(length(rows$name)))
  columns <- stats::setNames(split(c(values), seq_along(rows$key)), rows$key)
  is_coefficient <- !is.na(rows$coefficient)
  reported <- function(name) {
    values <- lapply(estimates, function(estimate) estimate$reported[[name]])
    if (any(lengths(values) > 0)) vapply(values, `%||%`, 0, NA_real_)
  }
  columns <- c(
    columns[!is_coefficient & !is.na(rows$key)], list(intensity = reported("intensity")),
    columns[is_coefficient], list(objective = objectives_of(estimates), mc_se = reported("mc_se"))
  )
  columns <- lapply(columns[lengths(columns) > 0], unname)
  columns$converged <- vapply(estimates, `[[`, TRUE, "converged")
  # Refined ranges were fitted last, and go among the others.
  profiled <- names(c(template_rules(longest$template)$grid, mechanism_setting(mechanism)))
  keys <- rev(intersect(profiled, names(columns)))
  if (length(keys) > 0) columns <- take_rows(columns, do.call(order, unname(columns[keys])))
  list2DF(columns)
}
