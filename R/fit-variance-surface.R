# The variance of a pseudolikelihood fit whose trend is a kernel estimate. That estimate is flatter
# than the first-order term, since both the kernel and any repulsion even the points out, and each
# point raises it about itself. A fit in which its power is free, and each point is left out of its
# own value, has neither fault. Its difference from the fit is the bias.

has_kernel_formula <- function(fit) {
  mechanism <- fit$model$mechanism
  !mechanism_rules(mechanism)$two_steps && !is.null(mechanism$trend$estimate$tiling) &&
    is.null(fit$specification$template$parameters$beta) && suits_formula(fit)
}

surface_variance <- function(fit, nsim) {
  X <- fit_pattern(fit)
  given <- chosen_specification(fit)
  given$mechanism <- resolve_mechanism(by_trend(~z), X$window, list(z = log_surface(fit, X)))
  given[c("rough", "replicate")] <- list(TRUE, TRUE)
  freed <- if_simulated({
    given$trend_fit <- poisson_trend(X, given)
    await(fit_task(X, given))
  })
  result <- if (!is.null(freed)) direct_variance(freed)
  if (is.null(result)) {
    return(bootstrap_variance(fit, nsim))
  }
  values <- finite_coefficients(fit)
  own <- seq_along(values)
  result$variance <- result$variance[own, own, drop = FALSE]
  c(result, list(bias = replace(values - finite_coefficients(freed)[own], !is.finite(values), 0)))
}

# An image of the estimate's logarithm, whose `own` values at the points leave those out. It is
# raised a little, so that a gap is not infinitely deep.
log_surface <- function(fit, X) {
  trend <- fit$model$mechanism$trend
  space <- X$window
  tiling <- trend$estimate$tiling
  raised <- function(values) log(values * space_measure(space) / X$n + 0.05)
  kernel <- list(name = trend$kernel, bandwidth = trend$chosen)
  image <- spatstat.geom::im(
    t(matrix(raised(trend$estimate$values), tiling$counts[1] + 1)),
    xrange = space$xrange + c(-1, 1) * tiling$step[1] / 2,
    yrange = space$yrange + c(-1, 1) * tiling$step[2] / 2, unitname = space$units
  )
  own <- list(x = X$x, y = X$y, values = raised(kernel_at_points(kernel, as_batch(X), space)))
  structure(image, own = own)
}
