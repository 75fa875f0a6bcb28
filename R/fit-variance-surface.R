# The variance of a pseudolikelihood fit whose trend is a kernel estimate. That estimate is flatter
# than the first-order term, since both the kernel and any repulsion even the points out, and each
# point raises it about itself. So the fit is made again with the estimate as a covariate, and each
# point left out of its own value. The difference is the bias.

# A plane makes up for the kernel's error at the edge. With fewer points it adds more than it mends.
least_for_plane <- 300

# Whether the second fit serves. It was studied only for a first-order trend of one type in the
# plane, and where the pseudolikelihood's own formula holds.
has_kernel_formula <- function(fit) {
  given <- fit$specification
  mechanism <- fit$model$mechanism
  is_gridded <- !mechanism_rules(mechanism)$two_steps && !is.null(mechanism$trend$estimate$tiling)
  all(
    is_gridded, fit$estimator == "pseudolikelihood", fit$converged, !given$conditional,
    is.null(given$template$parameters$beta), !has_types(fit),
    !isTRUE(template_rules(given$template)$unbounded)
  )
}

# The second fit is not the truth either, so this share of the difference counts as an error.
doubted_share <- 1 / 3

# The variance estimate from the second fit, or NULL if that fails or has no formula itself.
surface_variance <- function(fit) {
  X <- fit_pattern(fit)
  trend <- if (X$n < least_for_plane) ~ z + exp(z) else ~ z + exp(z) + across + up
  given <- with_specification(
    chosen_specification(fit),
    mechanism = resolve_mechanism(by_trend(trend), X$window, surface_images(fit, X))
  )
  effort <- new_effort(given$control, rough = TRUE)
  second <- if_simulated(new_fit(solve_problem(new_problem(list(X), given, effort))))
  estimate <- if (!is.null(second)) formula_variance(second)
  if (is.null(estimate)) {
    return(NULL)
  }
  values <- finite_coefficients(fit)
  shared <- seq_along(values)
  bias <- replace(values - finite_coefficients(second)[shared], !is.finite(values), 0)
  if (all(is.finite(bias))) {
    variance <- estimate$variance[shared, shared, drop = FALSE] + tcrossprod(doubted_share * bias)
    new_variance_estimate("innovations", variance, bias)
  }
}

# The covariates of the second fit, as images on the estimate's grid. `z` is the log of the
# estimate, raised by a twentieth of its mean so that a gap is not infinitely deep. At the points of
# `X` it has values that leave each of them out.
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
    z = with_point_values(z, X, raised(left_out)),
    across = with_values(col(z$v)), up = with_values(row(z$v))
  )
}
