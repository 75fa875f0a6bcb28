# Maps with thin features and far pieces.

makers <- list(
  trend = by_trend, thinning = by_thinning, transformation = by_transformation,
  scaling = by_scaling, pair_scaling = by_pair_scaling
)

uniform <- function(n, window) spatstat.random::runifpoint(n, window, giveup = 1e6)

# A strip through `centre`, at any angle.
strip <- function(length, width, angle, centre) {
  shift(rotate(as.polygonal(owin(c(-1, 1) * length / 2, c(-1, 1) * width / 2)), angle), centre)
}

# Three plots of 50 a side, some kilometres apart.
far_plots <- lapply(list(c(0, 0), c(9000, 400), c(4000, 7000)), function(at) shift(square(50), at))
scattered <- do.call(union.owin, far_plots)

counts_in <- function(patterns, region) {
  vapply(patterns, function(X) sum(inside.owin(X$x, X$y, region)), 0, USE.NAMES = FALSE)
}

# The log ratio of a fit's intensities at two places.
log_contrast <- function(fit, first, second) {
  -diff(log(predict(fit, at = rbind(first, second))))
}
