#' Other uneven point processes
#'
#' @description
#' Simulates clustered and regular patterns that are not Gibbs processes, to try methods on. In
#' each, `lambda` or `kappa` may vary from place to place. The first two can be fitted: see
#' [cox_templates].
#'
#' ```r
#' sim_lgcp(function(x, y) 400 * exp(-2 * x), variance = 1, scale = 0.1)
#' ```
#'
#' @details
#' `sim_lgcp()` is the log-Gaussian Cox process: Poisson with intensity
#' \eqn{\lambda(u) \exp(Z(u) - \sigma^2 / 2)}, where \eqn{Z} is a Gaussian field with mean 0 and
#' covariance \eqn{C}. Its intensity is \eqn{\lambda} and its pair correlation \eqn{\exp C(r)}.
#' \eqn{Z} is constant on each pixel.
#'
#' `sim_neyman_scott()` scatters a Poisson number of offspring about each *parent*. The parents
#' are a Poisson process with intensity \eqn{\kappa}, and are not returned. The intensity is
#' \eqn{\mu} times \eqn{\kappa} smoothed by the kernel.
#'
#' `sim_matern_hard_core()` removes close points from a Poisson process of intensity \eqn{\lambda}.
#' With \eqn{m} the integral of \eqn{\lambda} within `r` of \eqn{u}, the intensity is
#' \eqn{\lambda(u) e^{-m}} for type 1, and \eqn{\lambda(u) (1 - e^{-m}) / m} for type 2.
#'
#' In those two, points outside the window have their effect too. A surface that is not defined out
#' there takes its value at the nearest place in the window.
#'
#' `sim_inhibition()` is simple sequential inhibition. Places are proposed with density
#' proportional to \eqn{\lambda}, and \eqn{u} is refused if a point \eqn{v} is closer than
#' \eqn{(r(u) + r(v)) / 2}.
#'
#' `sim_cell_process()` has intensity \eqn{\lambda} and the K-function of a Poisson process, yet
#' is far from Poisson. The count in each cell has the Poisson mean and variance, but is a sum
#' of terms that are 0, 1 or 10.
#'
#' @param lambda,kappa A positive number, an `im`, a terra `SpatRaster` or a `function(x, y)`.
#' @param variance A number, at least 0: the variance \eqn{\sigma^2} of \eqn{Z}.
#' @param scale A positive number: the unit of distance in the correlation, or the standard
#'   deviation or radius of the kernel.
#' @param correlation `"exponential"` for \eqn{e^{-t}}, `"matern"` for
#'   \eqn{(1 + \sqrt{3} t) e^{-\sqrt{3} t}} or `"gaussian"` for \eqn{e^{-t^2}}, where \eqn{t} is the
#'   distance over `scale`.
#' @param pixels A whole number: the pixels along the longer side. By default there are eight to
#'   each `scale`, from 64 to 1024.
#' @param mu A positive number: the mean number of offspring.
#' @param kernel `"thomas"` for Gaussian offsets, or `"matern"` for offsets uniform in a disc.
#' @param r The least distance between points: a positive number, or for `sim_inhibition()` also
#'   a positive surface.
#' @param type `1` removes every point with a neighbour closer than `r`, and `2` the later of each
#'   such pair.
#' @param n A whole number of points, or `NULL` to go on until the window is nearly full.
#' @param patience A whole number: the refusals in a row at which to stop.
#' @param cells One or two whole numbers: the cells along x and y. By default a cell expects about
#'   one point.
#' @param space An `owin`.
#' @inheritParams simulate.ipp_model
#' @return A `solist` of `ppp`, even for one pattern.
#' @references Baddeley, A., Møller, J. and Waagepetersen, R. (2000) Non- and semi-parametric
#'   estimation of interaction in inhomogeneous point patterns. *Statistica Neerlandica* 54,
#'   329-350.
#'
#'   Møller, J., Syversveen, A. R. and Waagepetersen, R. (1998) Log Gaussian Cox processes.
#'   *Scandinavian Journal of Statistics* 25, 451-482.
#'
#'   Baddeley, A. and Silverman, B. W. (1984) A cautionary example on the use of second-order
#'   methods for analyzing point patterns. *Biometrics* 40, 1089-1094.
#' @examples
#' slope <- function(x, y) 400 * exp(-2 * x)
#' patterns <- spatstat.geom::solist(
#'   Cox = sim_lgcp(slope, variance = 1, scale = 0.1)[[1]],
#'   clusters = sim_neyman_scott(function(x, y) slope(x, y) / 8, mu = 8, scale = 0.02)[[1]],
#'   Matern = sim_matern_hard_core(slope, r = 0.04)[[1]],
#'   inhibition = sim_inhibition(function(x, y) 0.03 + 0.08 * x)[[1]],
#'   cells = sim_cell_process(slope)[[1]]
#' )
#' plot(patterns, main = "")
#' @name processes
NULL

#' @rdname processes
#' @export
sim_lgcp <- function(lambda, variance = 1, scale, correlation = "exponential",
                     space = spatstat.geom::square(1), nsim = 1, seed = NULL, pixels = NULL) {
  check_given(lambda, scale)
  space <- check_space(space)
  scale <- check_distance(scale, space, above = 0)
  pixels <- check_count(pixels, max = 1024, optional = TRUE)
  run_process(
    "lgcp", lambda, "lambda", space, nsim, seed,
    variance = check_number(variance, min = 0, max = 100), scale = scale,
    correlation = check_choice(correlation, names(correlations)), reach = field_reach * scale,
    tilings = function(window) list(pixels = field_pixels(window, scale, pixels))
  )
}

# In multiples of its scale, the distance past which no field's correlation is worth keeping.
field_reach <- 12

# The tiling on which a Gaussian field is drawn, with `pixels` along the longer side.
field_pixels <- function(space, scale, pixels = NULL, most = NULL) {
  size <- frame_size(space)
  pixels <- pixels %||% min(max(2^ceiling(log2(8 * max(size) / scale)), 64), most %||% 1024)
  if (max(size) / pixels > scale / 2) {
    warn_inhompp(c(
      "A pixel is wider than half of {.arg scale}, so the correlation is coarse at short range.",
      i = "Use a smaller window, or raise {.arg pixels} in {.fn sim_lgcp}."
    ), "resolution")
  }
  grid_tiling(space, ceiling(pixels * size / max(size)))
}

#' @rdname processes
#' @export
sim_neyman_scott <- function(kappa, mu, scale, kernel = "thomas",
                             space = spatstat.geom::square(1), nsim = 1, seed = NULL) {
  check_given(kappa, mu, scale)
  check_choice(kernel, c("thomas", "matern"))
  space <- check_space(space)
  scale <- check_distance(scale, space, above = 0)
  run_process(
    kernel, kappa, "kappa", space, nsim, seed,
    margin = if (kernel == "thomas") 5 * scale else scale,
    mu = check_number(mu, above = 0), scale = scale
  )
}

#' @rdname processes
#' @export
sim_matern_hard_core <- function(lambda, r, type = 2, space = spatstat.geom::square(1), nsim = 1,
                                 seed = NULL) {
  check_given(lambda, r)
  space <- check_space(space)
  r <- check_distance(r, space, above = 0)
  run_process(
    "hard_core", lambda, "lambda", space, nsim, seed,
    margin = r, r = r, earlier_only = check_count(type, max = 2) == 2
  )
}

#' @rdname processes
#' @export
sim_inhibition <- function(r, n = NULL, lambda = 1, space = spatstat.geom::square(1), nsim = 1,
                           seed = NULL, patience = 10000) {
  check_given(r)
  space <- check_space(space)
  distance <- known_weighting(if (is_surface(r)) r else in_units_of(r, space), "r", space)
  n <- check_count(n, min = 0, max = max_points, optional = TRUE)
  trend <- distance$mechanism$trend
  nodes <- trend_nodes(trend, trend_partition(trend, space))
  # A full window holds about 0.7 points for each square of side r.
  count <- n %||%
    (0.7 * sum(nodes$weight * exp(-2 * log_weight_at(distance, nodes, positive = TRUE))))
  run_process(
    "inhibition", lambda, "lambda", space, nsim, seed,
    reach = Inf, count = count, n = n, distance = engine_field(distance, positive = TRUE),
    patience = check_count(patience, max = 1e9)
  )
}

#' @rdname processes
#' @export
sim_cell_process <- function(lambda, cells = NULL, space = spatstat.geom::square(1), nsim = 1,
                             seed = NULL) {
  check_given(lambda)
  cells <- check_number(cells, 1, max_pixels_a_side, whole = TRUE, several = TRUE, optional = TRUE)
  if (length(cells) > 2) abort_argument("cells", "one or two numbers", cells)
  space <- check_space(space)
  mean <- mean_intensity(known_weighting(lambda, "lambda", space))
  tilings <- function(window) {
    counts <- cells %||% pmin(pmax(round(frame_size(window) * sqrt(mean)), 1), max_pixels_a_side)
    list(cells = grid_tiling(window, rep_len(counts, 2)))
  }
  reach <- if (is.null(cells)) 0 else Inf
  run_process("cell", lambda, "lambda", space, nsim, seed, reach = reach, tilings = tilings)
}

mean_intensity <- function(weighting) {
  exp(log_mean_weight(weighting$mechanism, weighting$space) - weighting$log_normaliser)
}

# A seed for each of the `windows` that are drawn apart. No block of patterns has one of the others.
window_seeds <- function(seed, windows) seed + 2^32 * (seq_along(windows) - 1)

# `count` is about the number of points in one pattern, where the intensity does not say. Plots that
# are out of each other's `reach` may be drawn apart, each with the inputs that `tilings()` gives.
run_process <- function(kind, intensity, argument, space, times, seed, ..., margin = NULL,
                        count = NULL, reach = 2 * margin, tilings = function(window) NULL) {
  weighting <- known_weighting(intensity, argument, space)
  nsim <- check_count(times, name = "nsim")
  expected <- mean_intensity(weighting) * space_measure(space) * (list(...)$mu %||% 1)
  check_total_points(nsim, count %||% expected)
  windows <- distant_windows(space, reach)
  batch <- superposed_batches(Map(function(window, seed) {
    weighting$space <- window
    input <- c(process_input(kind, weighting, margin), list(...), tilings(window))
    batch <- run_model("process", input, nsim = nsim, seed = seed, label = "Simulating")
    batch_from_engine(batch, window)
  }, windows, window_seeds(engine_seed(seed), windows)))
  # Offspring may land where there are no parents.
  if (is.null(list(...)$mu) && may_vanish(weighting)) {
    batch <- keep_points(batch, is_supported(weighting, batch))
  }
  batch_to_list(batch, space)
}

# The `weighting` is the intensity, which the engine needs as far as `margin` outside the frame.
process_input <- function(kind, weighting, margin = NULL) {
  space <- weighting$space
  if (!is.null(margin)) {
    weighting$space <- spatstat.geom::grow.rectangle(spatstat.geom::Frame(space), margin)
  }
  list(
    name = kind, window = engine_window(space), intensity = engine_field(weighting, known = space),
    margin = margin
  )
}
