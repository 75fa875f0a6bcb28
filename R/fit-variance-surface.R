# The variance of a pseudolikelihood fit whose trend is a kernel estimate. That estimate is flatter
# than the first-order term, since both the kernel and any repulsion even the points out, and each
# point raises it about itself. So the fit is made again with the estimate as a covariate, and each
# point left out of its own value. The difference is the bias.

# A plane makes up for the kernel's error at the edge. With fewer points it adds more than it mends.
least_for_plane <- 300

has_kernel_formula <- function(fit) {
  mechanism <- fit$model$mechanism
  !mechanism_rules(mechanism)$two_steps && !is.null(mechanism$trend$estimate$tiling) &&
    is.null(fit$specification$template$parameters$beta) && suits_formula(fit)
}

surface_variance <- function(fit, nsim) {
  X <- fit_pattern(fit)
  given <- chosen_specification(fit)
  trend <- if (X$n < least_for_plane) ~ z + exp(z) else ~ z + exp(z) + across + up
  given$mechanism <- resolve_mechanism(by_trend(trend), X$window, surface_images(fit, X))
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
  bias <- replace(values - finite_coefficients(freed)[own], !is.finite(values), 0)
  if (!all(is.finite(bias))) {
    return(bootstrap_variance(fit, nsim))
  }
  # That fit is not the truth either, so a third of the correction counts as an error.
  variance <- result$variance[own, own, drop = FALSE] + tcrossprod(bias / 3)
  list(method = "innovations", variance = variance, bias = bias, error = 0)
}

# Images on the estimate's grid. That of its logarithm `z` has its `own` values at the points, which
# leave those out. It is raised a little, so that a gap is not infinitely deep.
surface_images <- function(fit, X) {
  trend <- fit$model$mechanism$trend
  space <- X$window
  tiling <- trend$estimate$tiling
  raised <- function(values) log(values * space_measure(space) / X$n + 0.05)
  z <- spatstat.geom::im(
    t(matrix(raised(trend$estimate$values), tiling$counts[1] + 1)),
    xrange = space$xrange + c(-1, 1) * tiling$step[1] / 2,
    yrange = space$yrange + c(-1, 1) * tiling$step[2] / 2, unitname = space$units
  )
  with_values <- function(values) `$<-`(z, "v", 0 + values)
  kernel <- list(name = trend$kernel, bandwidth = trend$chosen)
  left_out <- kernel_at_points(kernel, as_batch(X), space)
  list(
    z = structure(z, own = list(x = X$x, y = X$y, values = raised(left_out))),
    across = with_values(col(z$v)), up = with_values(row(z$v))
  )
}
