#' Residuals of a fit
#'
#' @description
#' Shows where a fit expects too many points or too few, which is the sign of a faulty trend. For a
#' faulty interaction use [ipp_envelope()].
#'
#' ```r
#' plot(residuals(ipp_fit(spatstat.data::residualspaper$Fig1, strauss(r = 0.2))))
#' ```
#'
#' @details
#' The raw residual of a region \eqn{B} is the number of points in it less the integral of the
#' fitted [conditional_intensity()], \deqn{R(B) = n(X \cap B) - \int_B \lambda(u \mid X) \, du.}
#' Under the true model its mean is 0. `plot()` shows the residuals smoothed by a Gaussian kernel,
#' in points per unit area: red where the data have more points than the fit, and blue where fewer.
#' For the [cox_templates] the fitted trend takes the place of the conditional intensity.
#'
#' @param object An [ipp_fit()] in the plane.
#' @param bandwidth A positive number: the kernel's standard deviation. By default, Scott's rule.
#' @param dimyx One or two whole numbers: the rows and columns of the images.
#' @param nsim A whole number, at least 2. Only thinning uses it.
#' @param type `"raw"`; or `"pearson"` or `"inverse"`, which weight both the points and the integral
#'   by \eqn{\lambda^{-1/2}} or \eqn{\lambda^{-1}}.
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
residuals.ipp_fit <- function(
  object, bandwidth = NULL, dimyx = NULL, nsim = 99, ..., type = "raw"
) {
  check_no_dots(...)
  # spatstat has the type in second place.
  if (missing(type) && rlang::is_string(bandwidth, names(residual_powers))) {
    return(residuals(object, NULL, dimyx, nsim, type = bandwidth))
  }
  power <- residual_powers[[check_choice(type, names(residual_powers))]]
  object <- check_fit(object)
  X <- fit_pattern(object)
  space <- space_of(X)
  check_planar(space, "`residuals()`", "Use `ipp_envelope()`.", "unsupported")
  bandwidth <- residual_bandwidth(object, bandwidth)
  dimyx <- check_number(dimyx, min = 2, several = TRUE, optional = TRUE) %||%
    image_size(space, residual_side(X$n))
  mask <- output_mask(space, dimyx)
  parts <- pixel_pieces(trend_partition(object$model$mechanism$trend, space), mask)
  nsim <- check_count(nsim, min = 2)
  fitted <- cbind(for_types(object$model, parts$places, function(places) {
    residual_intensity(object, places, nsim)
  }))
  masses <- if (power == 0) rep(1, X$n) else residual_intensity(object, as_batch(X), nsim)^-power
  pixels <- nearest_of(mask_centres(mask), X, space)
  of_type <- function(k, chosen = type_fields(X)$type == k) {
    expected <- (fitted[, k] > 0) * fitted[, k]^(1 - power) * parts$areas
    excess <- sums_by(masses[chosen], pixels[chosen], sum(mask$m)) -
      sums_by(expected, parts$pixel, sum(mask$m))
    raw <- mask_image(excess, mask)
    structure(class = "ipp_residuals", list(
      raw = raw, smooth = blurred(raw, bandwidth, space), total = sum(excess),
      bandwidth = bandwidth, pattern = X[chosen], type = type
    ))
  }
  types <- colnames(fitted)
  if (is.null(types)) {
    return(of_type(1, TRUE))
  }
  structure(lapply(seq_along(types), of_type), names = types, class = "ipp_type_residuals")
}

# The default pixels along a side of the residual images, for `n` points. Eight to a mean spacing
# follow the conditional intensity about each point. The bounds keep an image sharp, and quick to
# make.
residual_side <- function(n) min(max(256, 8 * sqrt(n)), 1024)

# An image of smoothed residuals per unit area, from the image `raw` of each pixel's residual.
blurred <- function(raw, bandwidth, space) {
  raw$v <- raw$v * sum(!is.na(raw$v)) / space_measure(space)
  spatstat.explore::blur(raw, bandwidth, normalise = TRUE, bleed = FALSE)
}

# A residual is weighted by the conditional intensity to minus this power.
residual_powers <- c(raw = 0, pearson = 1 / 2, Pearson = 1 / 2, inverse = 1)

# The standard deviation of the kernel that smooths residuals: the `bandwidth`, or else Scott's
# rule.
residual_bandwidth <- function(fit, bandwidth) {
  X <- fit_pattern(fit)
  engine_kernel(smooth_trend(bandwidth, "gaussian"), as_batch(X), space_of(X))$bandwidth
}

# The intensity at some `places` against which residuals are taken: the conditional intensity given
# the data for a Gibbs fit, and the trend for a Cox fit.
residual_intensity <- function(fit, places, nsim) UseMethod("residual_intensity")

#' @export
residual_intensity.ipp_gibbs_fit <- function(fit, places, nsim) {
  fitted <- papangelou(fit$model, as_batch(fit_pattern(fit)), places, nsim)
  if (is.list(fitted)) fitted$mean else fitted
}

#' @export
print.ipp_residuals <- function(x, ...) {
  type <- x$type %||% "raw"
  say(
    tools::toTitleCase(type), " residuals of ", x$pattern$n, " points. They add up to ",
    number_text(x$total, 3), "."
  )
  say(
    "Smoothed with bandwidth ", number_text(x$bandwidth, 3), ", they run from ",
    paste(number_text(range(x$smooth), 3), collapse = " to "), if (type == "raw") " points",
    " per unit area."
  )
  invisible(x)
}

#' @rdname residuals.ipp_fit
#' @export
plot.ipp_residuals <- function(x, ...) {
  defaults <- list(
    main = "Smoothed residuals", zlim = max(abs(range(x$smooth)), tiny_positive) * c(-1, 1),
    col = grDevices::hcl.colors(161, "Blue-Red 3")[21:141]
  )
  plot_with_points(x$smooth, x$pattern, defaults, ...)
  invisible(x)
}

#' @export
print.ipp_type_residuals <- function(x, ...) {
  for (type in names(x)) {
    say(type, ":")
    print(x[[type]])
  }
  invisible(x)
}

#' @export
plot.ipp_type_residuals <- function(x, ...) {
  saved <- graphics::par(mfrow = panel_layout(length(x)), mar = c(1, 1, 3, 3))
  on.exit(graphics::par(saved))
  for (type in names(x)) {
    do.call(plot, c(list(x[[type]]), utils::modifyList(list(main = type), list(...))))
  }
  invisible(x)
}
