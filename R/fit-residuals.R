#' Residuals of a fit
#'
#' The raw residual of a region \eqn{B} is the number of points in it less the integral of the
#' fitted [conditional_intensity()], \deqn{R(B) = n(X \cap B) - \int_B \lambda(u \mid X) \, du.}
#' Under the true model its mean is 0. `plot()` shows the residuals smoothed by a Gaussian kernel,
#' in points per unit area: red where the data have more points than the fit, and blue where fewer.
#' They show a faulty trend. For a faulty interaction use [ipp_envelope()]. For the [cox_templates]
#' the fitted trend takes the place of the conditional intensity.
#'
#' @param object An [ipp_fit()] in the plane.
#' @param bandwidth A positive number: the kernel's standard deviation. By default, Scott's rule.
#' @param dimyx One or two whole numbers: the rows and columns of the images.
#' @param nsim A whole number, at least 2. Only thinning uses it.
#' @param x The result of `residuals()`.
#' @param ... For `plot()`, arguments of [spatstat.geom::plot.im()].
#' @return A list of class `ipp_residuals`: the images `raw`, with the residual of each pixel, and
#'   `smooth`; their `total`; the `bandwidth`; and the `pattern`.
#' @references Baddeley, A., Turner, R., Møller, J. and Hazelton, M. (2005) Residual analysis for
#'   spatial point processes. *Journal of the Royal Statistical Society B* 67, 617-666.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' plot(residuals(ipp_fit(pines, strauss(r = 0.02), by_trend(~ x + y))))
#' @export
residuals.ipp_fit <- function(object, bandwidth = NULL, dimyx = NULL, nsim = 99, ...) {
  check_no_dots(...)
  X <- fit_pattern(check_fit(object))
  space <- space_of(X)
  check_planar(space, "`residuals()`", "Use `ipp_envelope()`.", "unsupported")
  bandwidth <- engine_kernel(smooth_trend(bandwidth, "gaussian"), as_batch(X), space)$bandwidth
  dimyx <- check_number(dimyx, min = 2, several = TRUE, optional = TRUE) %||%
    image_size(space, min(max(256, 8 * sqrt(X$n)), 1024))
  mask <- output_mask(space, dimyx)
  parts <- pixel_pieces(trend_partition(object$model$mechanism$trend, space), mask)
  fitted <- residual_intensity(object, parts$places, check_count(nsim, min = 2))
  excess <- tabulate(nearest_of(mask_centres(mask), X, space), sum(mask$m)) -
    sums_by(fitted * parts$areas, parts$pixel, sum(mask$m))
  raw <- mask_image(excess, mask)
  smooth <- spatstat.explore::blur(
    mask_image(excess * length(excess) / space_measure(space), mask), bandwidth,
    normalise = TRUE, bleed = FALSE
  )
  fields <- list(
    raw = raw, smooth = smooth, total = sum(excess), bandwidth = bandwidth,
    pattern = X
  )
  structure(fields, class = "ipp_residuals")
}

residual_intensity <- function(fit, places, nsim) UseMethod("residual_intensity")

#' @export
residual_intensity.ipp_fit <- function(fit, places, nsim) {
  fitted <- papangelou(fit$model, as_batch(fit_pattern(fit)), places, nsim)
  if (is.list(fitted)) fitted$mean else fitted
}

#' @export
print.ipp_residuals <- function(x, ...) {
  say("Raw residuals of ", x$pattern$n, " points. They add up to ", number_text(x$total, 3), ".")
  say(
    "Smoothed with bandwidth ", number_text(x$bandwidth, 3), ", they run from ",
    paste(number_text(range(x$smooth), 3), collapse = " to "), " points per unit area."
  )
  invisible(x)
}

#' @rdname residuals.ipp_fit
#' @export
plot.ipp_residuals <- function(x, ...) {
  defaults <- list(
    main = "Smoothed residuals", zlim = max(abs(range(x$smooth)), 1e-300) * c(-1, 1),
    col = grDevices::hcl.colors(161, "Blue-Red 3")[21:141]
  )
  plot_with_points(x$smooth, x$pattern, defaults, ...)
  invisible(x)
}
