#' Trends estimated from the pattern
#'
#' @description
#' Use these when you have no formula for the trend. Give one as the `trend` of a
#' [mechanism][mechanisms], or as the `lambda` of [k_inhom()] and its relatives. The intensity is
#' then estimated from the pattern, and in a test again from each simulation.
#'
#' ```r
#' ipp_fit(spatstat.data::residualspaper$Fig1, strauss(r = 0.2), by_trend(smooth_trend(3)))
#' ```
#'
#' @details
#' A kernel estimate biases the interaction of a fit. A [smooth term][smooths], as in `~ s(x, y)`,
#' is fitted together with the template, and is usually the better choice there.
#'
#' `smooth_trend()` is the estimate of [kernel_intensity()]. As the `lambda` of a summary, its value
#' at each point leaves that point out. `voronoi_trend()` is one over the area of the *Voronoi cell*
#' in which a place lies: the part of the window that is nearer to one point than to any other.
#'
#' Beyond the rectangle that frames the window, the first keeps its value at the edge, and the
#' second has that of the nearest point.
#'
#' @inheritParams kernel_intensity
#' @return A list of class `ipp_trend`.
#' @references Prokešová, M., Hahn, U. and Jensen, E. B. V. (2006) Statistics for locally scaled
#'   point processes. In *Case Studies in Spatial Point Process Modeling*, 99-123. Springer. See
#'   equation (24) of its preprint, Research Report 444, University of Aarhus.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' ipp_fit(pines, strauss(r = 0.02), by_scaling(smooth_trend(0.3)))
#' @export
smooth_trend <- function(bandwidth = NULL, kernel = "epanechnikov") {
  new_trend(
    "smooth",
    bandwidth = check_length(bandwidth, above = 0, optional = TRUE),
    kernel = check_choice(kernel, names(kernel_labels))
  )
}

# The surface is bilinear between nodes that lie a sixteenth of a kernel's half-width apart. Where
# those would be too many, the kernels are summed wherever a value is needed.
estimate_smooth <- function(trend, points, space) {
  kernel <- engine_kernel(trend, points, space)
  trend$chosen <- kernel$bandwidth
  half_width <- kernel$bandwidth * sqrt(5) / kernel_widths[[trend$kernel]]
  counts <- pmax(ceiling(16 * frame_size(space) / half_width - 1e-6), 32)
  if (prod(counts) > 1024^2) {
    trend$estimate <- list(points = points, space = space)
    return(trend)
  }
  tiling <- grid_tiling(space, counts)
  # The pixels about the outer nodes reach past the frame, where the kernels go on smoothly.
  pixels <- list(origin = -tiling$step / 2, step = tiling$step, counts = tiling$counts + 1)
  values <- engine(
    "kernel_on_pixels",
    window = engine_window(space), patterns = engine_points(points, space),
    kernel = kernel, pixels = pixels
  )
  trend$estimate <- list(origin = frame_origin(space), tiling = tiling, values = values)
  trend
}

#' @export
trend_values.ipp_smooth <- function(trend, points, space) {
  estimate <- trend$estimate
  if (is.null(estimate$points)) {
    places <- list(x = points$x - estimate$origin[1], y = points$y - estimate$origin[2])
    return(engine("field_at", field = c(estimate, kind = "smooth"), at = places))
  }
  space <- estimate$space
  engine(
    "kernel_at_points",
    window = engine_window(space), patterns = engine_points(estimate$points, space),
    kernel = list(name = trend$kernel, bandwidth = trend$chosen),
    at = engine_points(clamp_points(points, space$xrange, space$yrange), space)
  )
}

kernel_labels <- c(epanechnikov = "Epanechnikov", gaussian = "Gaussian")

# The bandwidth of a kernel whose standard deviation is 1.
kernel_widths <- c(epanechnikov = sqrt(5), gaussian = 1)

# The kernel, with a bandwidth for each pattern of a batch.
engine_kernel <- function(trend, batch, space) {
  trend$bandwidth <- in_units_of(trend$bandwidth, space, "bandwidth")
  size <- max(frame_size(space))
  if (any(trend$bandwidth < 1e-30 * size | trend$bandwidth > 1e6 * size)) {
    abort_argument(
      "bandwidth", "in proportion to the window", trend$bandwidth,
      paste("The window is", number_text(size), "across.")
    )
  }
  bandwidth <- trend$bandwidth %||%
    (kernel_widths[[trend$kernel]] * vapply(split_batch(batch), scott_deviation, 0, space))
  list(name = trend$kernel, bandwidth = bandwidth)
}

# The standard deviation of a kernel by Scott's rule. The spread of the points is measured along
# the sides of each plot of the window, and the plots add up as their areas do.
scott_deviation <- function(points, space) {
  plots <- if (space$type == "rectangle") {
    list(list(axes = diag(2), size = frame_size(space)))
  } else {
    window_plots(space)
  }
  groups <- split(seq_along(points$x), factor(plot_numbers(points, plots, space), seq_along(plots)))
  products <- Map(function(plot, rows) {
    spread <- apply(cbind(points$x[rows], points$y[rows]) %*% plot$axes, 2, stats::sd)
    # Points with no spread along a side get the spread of a uniform pattern.
    prod(ifelse(!is.na(spread) & spread > 0, spread, plot$size / sqrt(12)))
  }, plots, groups)
  sqrt(sum(unlist(products))) * max(points$counts, 1)^(-1 / 6)
}
