# Where the dummy points of the pseudolikelihood go. In the plane the engine splits *tiles* as
# finely as it needs, and the trend's design is taken as constant on each. In a solid it spreads
# them evenly.

# Whether the conditional intensity has no jumps, as for an area-interaction with no hard core.
is_smooth_in_space <- function(template) {
  measures_areas(template) && length(template_psi(template)) == 1
}

# The refinement at which a problem's effort holds the quadrature, or NULL to go on until the
# estimates settle. A rough fit is good to about 1%.
default_refinement <- function(problem) {
  if (!is.null(problem$effort$quadrature)) {
    return(0)
  }
  if (problem$effort$rough) rough_refinement(problem$weightings[[1]]$space, problem$candidates[[1]])
}

rough_refinement <- function(space, template) UseMethod("rough_refinement")

# A smooth integrand starts from far fewer dummy points than one that jumps, and so do classes of
# size.
#' @export
rough_refinement.owin <- function(space, template) {
  if (is_smooth_in_space(template)) 2 else if (has_size_classes(template)) 1 else 0
}

#' @export
rough_refinement.ipp_space <- function(space, template) 1

# For each pattern of a `trend_fit`, its tiles: their `pieces`, and the whitened `design` on them if
# theta may be fitted as slopes. It is NULL where no pseudolikelihood will be integrated over tiles.
dummy_tiles <- function(trend_fit, specification, effort) {
  template <- specification$template
  is_needed <- inherits(template, "ipp_gibbs") &&
    (has_terms(template) || any(specification$border > 0))
  if (!is_needed || is_solid(trend_fit$weightings[[1]]$space)) {
    return(NULL)
  }
  design <- if (!has_own_distance(specification$mechanism)) trend_fit$design
  lapply(seq_along(trend_fit$weightings), function(k) {
    weighting <- trend_fit$weightings[[k]]
    if (is_mapped(weighting$mechanism)) {
      return(NULL)
    }
    trend <- weighting$mechanism$trend
    if (is.null(design)) {
      return(list(pieces = tile_space(weighting$space, trend, effort)))
    }
    partition <- design$partitions[[k]]
    pieces <- tile_space(weighting$space, trend, effort, partition, has_slopes = TRUE)
    places <- partition_places(partition, piece_centroids(pieces), pieces$class)
    list(pieces = pieces, design = whitened_design(design$whitener, weighting, places))
  })
}

# Whether the template lives in a space of its own, whose shape depends on theta.
is_mapped <- function(mechanism) identical(mechanism_rules(mechanism)$geometries, "mapped")

# The usual number of tiles along a side, and the most that a steep trend with slopes gets.
usual_tiles <- 32
most_tiles <- 256

# The pieces of a trend's `partition`, cut into tiles.
tile_space <- function(space, trend, effort, partition = trend_partition(trend, space),
                       has_slopes = FALSE) {
  if (!is.null(effort$quadrature)) {
    return(grid_tiles(partition, trend, effort$quadrature))
  }
  if (trend$kind == "constant") {
    return(window_pieces(space))
  }
  side <- usual_tiles
  if (has_slopes && !is_stepwise_trend(trend)) {
    # A design that is constant on tiles needs twice as many a side as the Gauss nodes did. The
    # slivers along the window's edge say nothing of how fast the trend varies.
    added <- piece_count(partition$pieces) - piece_count(window_pieces(space))
    side <- min(2 * sqrt(usual_tiles^2 + max(added, 0)), most_tiles) / if (effort$rough) 2 else 1
  }
  if (has_small_pixels(trend, tile_step(space, side))) {
    return(partition$pieces)
  }
  divide_pieces(partition$pieces, space, side)
}

# Whether an image of the trend has pixels that are no larger than a tile of this `step`.
has_small_pixels <- function(trend, step) {
  is_small <- function(covariate) {
    inherits(covariate, "im") && all(c(covariate$xstep, covariate$ystep) <= step)
  }
  any(vapply(trend$covariates, is_small, TRUE))
}

# The tiles of a plain grid with the `side` that the user asked for, cut along any edges of the
# trend.
grid_tiles <- function(partition, trend, side) {
  space <- partition$space
  check_memory(piece_bytes * side^2, "The quadrature", "Lower `quadrature` in `ipp_control()`.")
  tiling <- grid_tiling(space, c(side, side))
  if (length(stepwise_sources(trend)) == 0 && !partition$jumps) {
    return(cut_pieces(tile_pieces(tiling), space)$pieces)
  }
  lines <- tiling_lines(tiling)
  cut_within(partition$pieces, space, x = lines[[1]], y = lines[[2]])$pieces
}

# The engine's inputs that place the dummy points of a `problem` with one pattern, on a `stage` with
# this `space` and in this `region` of it.
dummy_input <- function(space, problem, stage, region) UseMethod("dummy_input")

#' @export
dummy_input.owin <- function(space, problem, stage, region) {
  tiles <- problem$tiles[[1]]
  if (stage$transformed) tiles$pieces <- tile_space(space, new_trend("constant"), problem$effort)
  if (identical(region$extent, "layout")) {
    tiles$pieces <- cut_within(tiles$pieces, space, window = region$layout$window)$pieces
  }
  list(pieces = tiles$pieces[1:6], tile_design = if (problem$theta == "slopes") tiles$design)
}

# The numbers of dummy points that are tried in turn in a solid. A smooth integrand needs a 32nd of
# them. With slopes the last is left out, since the design would be evaluated at every one.
solid_dummy_counts <- 2^c(15, 17, 19, 21)
most_solid_dummies <- 2^24

#' @export
dummy_input.ipp_space <- function(space, problem, stage, region) {
  counts <- solid_dummy_counts / if (is_smooth_in_space(problem$candidates[[1]])) 32 else 1
  if (problem$effort$rough) counts <- counts[1:2]
  if (problem$theta == "slopes") counts <- counts[counts < max(solid_dummy_counts)]
  side <- problem$effort$quadrature
  if (!is.null(side)) counts <- min(side^space_rank(space), most_solid_dummies)
  tile_design <- if (problem$theta == "slopes") {
    whitened_design(
      problem$trend_fit$design$whitener, problem$weightings[[1]], solid_spread(space, max(counts))
    )
  }
  list(counts = counts, tile_design = tile_design)
}
