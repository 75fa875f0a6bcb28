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

objectives_of <- function(estimates) vapply(estimates, `[[`, 0, "objective")

# Over the terms that were estimated. An estimate on the boundary is as extreme as can be.
wald_statistic <- function(psi, variance) {
  if (!all(is.finite(psi))) {
    return(Inf)
  }
  free <- (if (length(psi) == 1) c(variance) else diag(variance)) > 0
  if (sum(free) < 2) {
    return(sum(psi[free]^2 / variance[free, free]))
  }
  sum(psi[free] * solve(variance[free, free], psi[free], tol = 0))
}

profile_table <- function(estimates) {
  columns <- NULL
  rows <- lapply(estimates, function(estimate) {
    mechanism <- estimate$weighting$mechanism
    # Naming the columns takes far longer than filling them.
    if (!identical(columns$name, estimate$template$name)) columns <<- profile_columns(estimate)
    own <- listed_values(estimate$template, mechanism, mechanism$theta, fitted = columns$fitted)
    values <- `names<-`(unlist(own, use.names = FALSE), columns$keys)
    c(
      values[columns$searched], intensity = estimate$monte_carlo$intensity,
      values[columns$estimated], objective = estimate$objective, mc_se = estimate$monte_carlo$mc_se
    )
  })
  rows <- do.call(rbind, rows)
  table <- lapply(seq_len(ncol(rows)), function(k) as.vector(rows[, k]))
  names(table) <- colnames(rows)
  table$converged <- vapply(estimates, `[[`, TRUE, "converged")
  if (nrow(rows) > 1) {
    # Refined ranges go among the others.
    first <- estimates[[1]]
    keys <- c(template_rules(first$template)$grid, mechanism_setting(first$weighting$mechanism))
    keys <- rev(intersect(names(keys), names(table)))
    if (length(keys) > 0) table <- take_rows(table, do.call(order, unname(table[keys])))
  }
  list2DF(table)
}

profile_columns <- function(estimate) {
  mechanism <- estimate$weighting$mechanism
  table <- parameter_table(estimate$template, mechanism, mechanism$theta)
  list(
    name = estimate$template$name, fitted = c("beta", template_rules(estimate$template)$strength),
    keys = table$key, searched = is.na(table$coefficient) & !is.na(table$key),
    estimated = !is.na(table$coefficient)
  )
}
