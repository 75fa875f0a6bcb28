#' Kernel estimate of intensity
#'
#' @description
#' Estimates the number of points per unit area, as an image or at the points. To use such an
#' estimate in a model or a test, give [smooth_trend()] instead, which is estimated again from each
#' simulation.
#'
#' ```r
#' plot(kernel_intensity(spatstat.data::bei, bandwidth = 80))
#' ```
#'
#' @details
#' With the kernel \eqn{k} and the window \eqn{W}, the estimate is
#' \deqn{\hat\lambda(u) = \sum_i k(u - x_i) \Big/ \int_W k(v - x_i) \, dv.}
#' The denominator corrects for the edge. It is taken at the data point, so the estimate integrates
#' to the number of points. It is exact on rectangles, polygons and masks.
#'
#' A pixel holds the mean of the estimate over it, and there the edge correction is taken over the
#' pixels of the image. So the image has the right total however small the bandwidth is.
#'
#' @param X A `ppp`. Its marks are ignored.
#' @param bandwidth A positive number: the half-width of the Epanechnikov kernel, or the standard
#'   deviation of the Gaussian. By default, Scott's rule: the kernel has standard deviation
#'   \eqn{\sqrt{s_x s_y} \, n^{-1/6}}, where \eqn{s_x} and \eqn{s_y} are those of the coordinates.
#'   In a polygon they are measured along the sides of the smallest rectangle about it, and
#'   \eqn{s_x s_y} is summed over its separate plots. A message reports the bandwidth.
#' @param kernel `"epanechnikov"`, the product of
#'   \eqn{\frac{3}{4b}(1 - t^2 / b^2)} along each axis of the map, or `"gaussian"`. Only the
#'   second is round, and so gives the very same estimate when the map is turned.
#' @param at `"pixels"` or `"points"`.
#' @param leave_one_out `TRUE` or `FALSE`: whether the value at a point leaves that point out. It
#'   has no effect on pixels.
#' @param dimyx One or two whole numbers: the rows and columns of the image.
#' @return An `im`, or a numeric vector in the order of the points. Its attribute `bandwidth` is
#'   the bandwidth used. Plots too far apart for one image get an `imlist`, unless `dimyx` is given.
#' @references Baddeley, A., Møller, J. and Waagepetersen, R. (2000) Non- and semi-parametric
#'   estimation of interaction in inhomogeneous point patterns. *Statistica Neerlandica* 54,
#'   329-350, equations (7) and (9).
#'
#'   Scott, D. W. (1992) *Multivariate Density Estimation: Theory, Practice, and Visualization*.
#'   Wiley, section 6.3.
#' @examples
#' plot(kernel_intensity(spatstat.data::bei, bandwidth = 80), main = "")
#' head(kernel_intensity(spatstat.data::bei, kernel = "gaussian", at = "points"))
#' @export
kernel_intensity <- function(X, bandwidth = NULL, kernel = "epanechnikov", at = "pixels",
                             leave_one_out = TRUE, dimyx = NULL) {
  X <- check_pattern(X)
  trend <- smooth_trend(bandwidth, kernel)
  check_choice(at, c("pixels", "points"))
  check_flag(leave_one_out)
  batch <- as_batch(X)
  kernel <- engine_kernel(trend, batch, X$window)
  report_bandwidth(trend, kernel)
  if (at == "points") {
    values <- kernel_at_points(kernel, batch, X$window, leave_one_out)
    if (any(values == 0)) warn_inhompp(isolation_message(values == 0, kernel, X), "intensity")
  } else {
    values <- joined_images(lapply(image_windows(X$window, dimyx), function(window) {
      points <- if (identical(window, X$window)) batch else clip_batch(batch, window)
      kernel_image(kernel, points, window, output_mask(window, dimyx))
    }))
  }
  attr(values, "bandwidth") <- kernel$bandwidth
  values
}

# The image on a `mask` of the estimate from the `points` of a window.
kernel_image <- function(kernel, points, space, mask) {
  values <- engine(
    "kernel_on_pixels",
    window = engine_window(space), patterns = engine_points(points, space), kernel = kernel,
    pixels = pixel_tiling(mask, space), inside = as.vector(t(mask$m))
  )
  mask_image(matrix(values, mask$dim[1], byrow = TRUE)[mask$m], mask)
}

report_bandwidth <- function(trend, kernel) {
  if (is.null(trend$bandwidth)) {
    inform_plainly(
      "Using the ", kernel_labels[[kernel$name]], " kernel with bandwidth ",
      toString(number_text(kernel$bandwidth)), ", from Scott's rule.", class = "bandwidth"
    )
  }
}

kernel_at_points <- function(kernel, batch, space, leave_one_out = TRUE) {
  engine(
    "kernel_at_points",
    window = engine_window(space), patterns = engine_points(batch, space), kernel = kernel,
    leave_one_out = leave_one_out
  )
}

# Which points hold more than a quarter of the sum of 1 / lambda, and five times their share.
is_dominant <- function(lambda) 1 / lambda > max(0.25, 5 / length(lambda)) * sum(1 / lambda)

# The advice of a bandwidth at which no point is isolated or dominant.
bandwidth_advice <- function(kernel, X) {
  if (X$n < 2) {
    return("No bandwidth works for a single point.")
  }
  nearest <- max(spatstat.geom::nndist(X))
  kernel$bandwidth <- max(kernel$bandwidth, nearest / 10)
  repeat {
    kernel$bandwidth <- signif(1.15 * kernel$bandwidth, 2)
    values <- kernel_at_points(kernel, as_batch(X), X$window)
    if (all(values > 0) && !any(is_dominant(values))) break
  }
  paste("A bandwidth of", format(kernel$bandwidth), "would work.")
}

isolation_message <- function(isolated, kernel, X) {
  c(isolation_text(isolated, kernel, X), i = bandwidth_advice(kernel, X))
}

isolation_text <- function(isolated, kernel, X) {
  paste0(
    "With bandwidth ", number_text(kernel$bandwidth), ", the leave-one-out intensity is zero at ",
    points_text(isolated), ": the kernel about ", place_text(X, which(isolated)[1]),
    " reaches no other point."
  )
}
