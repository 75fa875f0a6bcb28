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
#' Neighbours that lie outside the window are not seen. So where the process goes on outside, the
#' residuals within its range of the edge are too low under repulsion, and too high under
#' attraction. That is no fault of the trend.
#'
#' For the [cox_templates] the fitted trend takes the place of the conditional intensity.
#'
#' @param object An [ipp_fit()] in the plane.
#' @param bandwidth A positive number: the kernel's standard deviation. By default, Scott's rule.
#' @param dimyx One or two whole numbers: the rows and columns of the images.
#' @param nsim A whole number, at least 2. Only thinning uses it.
#' @param type `"raw"`; or `"pearson"` or `"inverse"`, which weight both the points and the integral
#'   by \eqn{\lambda^{-1/2}} or \eqn{\lambda^{-1}}.
#' @param x The result of `residuals()`.
#' @param ... For `plot()`, [graphical arguments][plots] and those of [spatstat.geom::plot.im()].
#' @return A list of class `ipp_residuals`: the images `raw`, with the residual of each pixel, and
#'   `smooth`; their `total`; the `bandwidth`; and the `pattern`. Where plots lie too far apart for
#'   one image, and `dimyx` is not given, `raw` and `smooth` are lists with an image for each.
#' @references Baddeley, A., Turner, R., Møller, J. and Hazelton, M. (2005) Residual analysis for
#'   spatial point processes. *Journal of the Royal Statistical Society B* 67, 617-666.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' plot(residuals(ipp_fit(pines, strauss(r = 0.02), by_trend(~ x + y))))
#' @export
residuals.ipp_fit <- function(
  object, bandwidth = NULL, dimyx = NULL, nsim = 99, ..., type = "raw"
) {
  check_spatstat_dots(..., .counterparts = residual_counterparts)
  # spatstat has the type in second place.
  if (missing(type) && rlang::is_string(bandwidth, names(residual_powers))) {
    return(residuals(object, NULL, dimyx, nsim, type = bandwidth))
  }
  check_spatstat_value(type, c(score = "Use `residuals(as.ppm(fit), type = \"score\")`."), "type")
  power <- residual_powers[[check_choice(type, names(residual_powers))]]
  object <- check_fit(object)
  X <- fit_pattern(object)
  space <- space_of(X)
  check_planar(space, "`residuals()`", "Use `ipp_envelope()`.", "unsupported")
  bandwidth <- residual_bandwidth(object, bandwidth)
  dimyx <- check_number(dimyx, min = 2, several = TRUE, optional = TRUE)
  nsim <- check_count(nsim, min = 2)
  grids <- residual_grids(object, dimyx)
  places <- lapply(grids, `[[`, "places")
  owners <- rep(seq_along(grids), vapply(places, point_count, 0))
  fitted <- cbind(for_types(object$model, joined_places(places), function(places) {
    intensities <- residual_intensity(object, places, nsim)
    (intensities > 0) * intensities^(1 - power)
  }))
  masses <- if (power == 0) rep(1, X$n) else residual_intensity(object, as_batch(X), nsim)^-power
  of_type <- function(k, chosen = type_fields(X)$type == k) {
    expected <- split(fitted[, k], owners)
    raw <- joined_images(Map(excess_image, grids, list(masses * chosen), expected))
    structure(class = "ipp_residuals", list(
      raw = raw, smooth = blurred(raw, bandwidth, space), total = sum(image_pixels(raw)),
      bandwidth = bandwidth, pattern = new_pattern(X, space)[chosen], type = type
    ))
  }
  types <- colnames(fitted)
  if (is.null(types)) {
    return(of_type(1, TRUE))
  }
  structure(lapply(seq_along(types), of_type), names = types, class = "ipp_type_residuals")
}

# For each image of a fit's residuals, its `mask` and the result of `pixel_pieces()` on that. It has
# the positions of the `points` of the data that lie there, and the `point_pixels` that hold them.
residual_grids <- function(fit, dimyx) {
  X <- fit_pattern(fit)
  windows <- image_windows(space_of(X), dimyx)
  lapply(windows, function(window) {
    side <- residual_side(X$n) * sqrt(space_measure(window) / space_measure(space_of(X)))
    mask <- output_mask(window, dimyx %||% image_size(window, side))
    partition <- trend_partition(fit$model$mechanism$trend, window)
    points <- if (length(windows) == 1) seq_len(X$n) else which(inside_space(X, window))
    c(pixel_pieces(partition, mask, if (is.null(dimyx)) side else 0), list(
      mask = mask, points = points,
      point_pixels = nearest_of(mask_centres(mask), take_points(X, points), window)
    ))
  })
}

# The image on a `grid` of the `masses` of the points, less the integral of what is `expected`.
excess_image <- function(grid, masses, expected) {
  count <- sum(grid$mask$m)
  seen <- sums_by(masses[grid$points], grid$point_pixels, count)
  mask_image(seen - sums_by(expected * grid$areas, grid$pixel, count), grid$mask)
}

# The default pixels along a side of the residual images, for `n` points. Eight to a mean spacing
# follow the conditional intensity about each point. The bounds keep an image sharp, and quick to
# make.
residual_side <- function(n) min(max(256, 8 * sqrt(n)), 1024)

# The smoothed residuals per unit area, from the images `raw` of each pixel's residual.
blurred <- function(raw, bandwidth, space) {
  images <- split_images(raw)
  windows <- if (length(images) > 1) image_windows(space) else list(space)
  joined_images(Map(function(image, window) {
    smooth <- smoothed_image(image, bandwidth)
    smooth$v <- smooth$v * (sum(!is.na(image$v)) / space_measure(window))
    smooth
  }, images, windows))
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
    paste(number_text(range(image_pixels(x$smooth)), 3), collapse = " to "),
    if (type == "raw") " points",
    " per unit area."
  )
  invisible(x)
}

#' @rdname residuals.ipp_fit
#' @export
plot.ipp_residuals <- function(x, ...) {
  style <- local_style(list(...), passes_on = TRUE)
  style <- local_page(style, panel_layout(length(plotted_windows(x$pattern$window))))
  plot_with_points(x$smooth, x$pattern, residual_style(list(x$smooth)), style)
  invisible(x)
}

# The title and the colours that the maps of a list of smoothed residuals share.
residual_style <- function(images) {
  largest <- max(abs(unlist(lapply(images, image_pixels))), tiny_positive)
  list(
    main = "Smoothed residuals", zlim = largest * c(-1, 1),
    col = grDevices::hcl.colors(161, "Blue-Red 3")[21:141]
  )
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
  style <- local_style(list(...), passes_on = TRUE)
  style <- local_page(style, panel_layout(map_count(length(x), x[[1]]$pattern$window, style)))
  images <- lapply(x, `[[`, "smooth")
  plot_types(images, lapply(x, `[[`, "pattern"), residual_style(images), style)
  invisible(x)
}

#' @export
as.data.frame.ipp_residuals <- function(x, ...) {
  pixels <- function(images) do.call(rbind, lapply(split_images(images), as.data.frame))
  raw <- pixels(x$raw)
  data.frame(x = raw$x, y = raw$y, residual = raw$value, smooth = pixels(x$smooth)$value)
}

#' @export
as.data.frame.ipp_type_residuals <- function(x, ...) {
  do.call(rbind, unname(Map(data.frame, type = names(x), lapply(x, as.data.frame))))
}
