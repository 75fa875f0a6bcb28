#' Trends estimated from the pattern
#'
#' These stand for an intensity that is estimated from the pattern in hand, and again from each
#' simulated one. Give them as the `trend` of a [mechanism][mechanisms], or as the `lambda` of
#' [k_inhom()] and its relatives.
#'
#' `smooth_trend()` is the estimate of [kernel_intensity()]. At the points themselves it leaves
#' each point out. `voronoi_trend()` is the reciprocal of the area of the Voronoi cell in which a
#' place lies. Beyond the frame of the window both keep their value at its edge.
#'
#' @inheritParams kernel_intensity
#' @return A list of class `ipp_trend`.
#' @references Prokešová, M., Hahn, U. and Jensen, E. B. V. Statistics for locally scaled point
#'   processes, equation (24).
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' ipp_fit(pines, strauss(r = 0.02), by_scaling(smooth_trend(0.3)))
#' @export
smooth_trend <- function(bandwidth = NULL, kernel = "epanechnikov") {
  new_trend(
    "smooth",
    bandwidth = check_number(bandwidth, above = 0, optional = TRUE),
    kernel = check_choice(kernel, names(kernel_labels))
  )
}

# The surface is bilinear between nodes that lie a sixteenth of a kernel's half-width apart.
estimate_smooth <- function(trend, points, space) {
  kernel <- engine_kernel(trend, points, space)
  half_width <- kernel$bandwidth * sqrt(5) / kernel_widths[[trend$kernel]]
  tiling <- grid_tiling(space, pmin(pmax(ceiling(16 * frame_size(space) / half_width), 32), 512))
  # The pixels about the outer nodes reach past the frame, where the kernels go on smoothly.
  pixels <- list(origin = -tiling$step / 2, step = tiling$step, counts = tiling$counts + 1)
  values <- engine(
    "kernel_on_pixels",
    window = engine_window(space), patterns = engine_points(points, space),
    kernel = kernel, pixels = pixels
  )
  trend$chosen <- kernel$bandwidth
  trend$estimate <- list(origin = frame_origin(space), tiling = tiling, values = values)
  trend
}

smooth_values <- function(trend, points) {
  grid <- trend$estimate
  locate <- function(axis, coordinates) {
    count <- grid$tiling$counts[axis]
    position <- pmin(pmax((coordinates - grid$origin[axis]) / grid$tiling$step[axis], 0), count)
    tile <- pmin(floor(position), count - 1)
    list(tile = tile, share = position - tile)
  }
  x <- locate(1, points$x)
  y <- locate(2, points$y)
  along <- function(row) {
    left <- row * (grid$tiling$counts[1] + 1) + x$tile + 1
    (1 - x$share) * grid$values[left] + x$share * grid$values[left + 1]
  }
  (1 - y$share) * along(y$tile) + y$share * along(y$tile + 1)
}
