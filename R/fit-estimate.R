# What any fitter says of one candidate:
#   template, weighting   with their estimates
#   objective             at those, and `free_objective` and `free_strength` with no ceiling
#   release               how far log beta and any `mix` would then move
#   converged, wald       the latter for the strengths that were estimated
#   used, area_error      the points that are modelled, and the largest error seen in a ball
#   quadrature            its dummy `points`, its last `change`, and whether it `settled`
#   monte_carlo           for a likelihood: the fields that `?ipp_fit` lists for one
#   variance              the inverse information, where the fit knows it well
#   noisy, failure        whether Monte Carlo errors may be too small; why there is no estimate
new_estimate <- function(template, weighting, objective, used, converged = TRUE,
                         free_objective = objective, free_strength = template_strengths(template),
                         wald = NULL, area_error = 0,
                         quadrature = list(points = 0, change = NA_real_, settled = TRUE),
                         monte_carlo = NULL, variance = NULL, noisy = FALSE, failure = NULL,
                         release = NULL) {
  fields <- list(
    template = template, weighting = weighting, objective = objective, used = used,
    converged = converged, free_objective = free_objective, free_strength = free_strength,
    wald = wald, area_error = area_error, quadrature = quadrature, monte_carlo = monte_carlo,
    variance = variance, noisy = noisy, failure = failure, release = release
  )
  `class<-`(fields, "ipp_estimate")
}

# The `estimate` as one of a likelihood that is known exactly.
exact_estimate <- function(estimate, objective, ...) {
  estimate[c("objective", "free_objective")] <- objective
  estimate$quadrature$points <- 0
  estimate$monte_carlo <- list(mc_se = 0, ...)
  estimate
}

objectives_of <- function(estimates) vapply(estimates, .subset2, 0, "objective")

# Over the terms that were estimated. An estimate on the boundary is as extreme as can be.
wald_statistic <- function(psi, variance) {
  if (!all(is.finite(psi))) {
    return(Inf)
  }
  if (length(psi) == 1) {
    return(if (isTRUE(variance[[1]] > 0)) psi[[1]]^2 / variance[[1]] else 0)
  }
  dim(variance) <- rep(length(psi), 2)
  free <- diag(variance) > 0
  if (any(free)) sum(psi[free] * solve(variance[free, free], psi[free], tol = 0)) else 0
}

profile_table <- function(estimates) {
  first <- estimates[[1]]
  mechanism <- first$weighting$mechanism
  fitted <- c("beta", template_rules(first$template)$strength)
  listed <- names(listed_values(first$template, mechanism, NULL, fitted = fitted))
  keys <- parameter_table(first$template, mechanism, mechanism$theta)[c("key", "coefficient")]
  # Naming the values takes far longer than finding them.
  fields <- lapply(estimates, unclass)
  values <- vapply(fields, function(estimate) {
    own <- c(table_values(estimate$template), unclass(estimate$weighting$mechanism))
    as.double(unlist(own[listed], use.names = FALSE))
  }, numeric(length(keys$key)))
  table <- stats::setNames(split(c(values), seq_along(keys$key)), keys$key)
  estimated <- !is.na(keys$coefficient)
  simulated <- function(name) unlist(lapply(lapply(fields, `[[`, "monte_carlo"), `[[`, name))
  table <- c(
    table[!estimated & !is.na(keys$key)], list(intensity = simulated("intensity")),
    table[estimated], list(objective = objectives_of(estimates), mc_se = simulated("mc_se"))
  )
  table <- lapply(table[lengths(table) > 0], unname)
  table$converged <- vapply(fields, `[[`, TRUE, "converged")
  if (length(estimates) > 1) {
    # Refined ranges go among the others.
    keys <- c(template_rules(first$template)$grid, mechanism_setting(mechanism))
    keys <- rev(intersect(names(keys), names(table)))
    if (length(keys) > 0) table <- take_rows(table, do.call(order, unname(table[keys])))
  }
  list2DF(table)
}
