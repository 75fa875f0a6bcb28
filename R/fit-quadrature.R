# How finely the integral of the pseudolikelihood is taken. `run` hands the choice to the engine.
# The `integrand` has its `trend` and any `trend_fit` whose slopes are free, the `stage` and the
# `region`, the number of `candidates`, whether it is `smooth`, and whether a fit `is_sound`.
run_quadrature <- function(space, run, observations, integrand) UseMethod("run_quadrature")

# A `rough` fit is good to about 1%, which is enough for a start, a replicate or a poor candidate.
#' @export
run_quadrature.owin <- function(space, run, observations, integrand) {
  side <- observations$control$quadrature
  in_plane <- function(rough, ..., level = if (rough) 2 * integrand$smooth) {
    level <- observations$dummies$level %||% level
    # Coarse tiles move a linear trend's slope by a thousandth, far below the error of few points.
    coarse <- rough || isTRUE(trend_degree(integrand$trend) == 1) && observations$X$n <= 1000
    # The winner of a profile, and each refit of a simulation, asks for the same again.
    key <- list(
      space, integrand$trend, integrand$trend_fit$basis$whitener, integrand$trend_fit$partition,
      integrand$stage$transformed, integrand$region$layout$window, integrand$region$extent, side,
      coarse
    )
    tiles <- remembered(key, dummy_pieces(space, integrand, side, coarse))
    run(
      pieces = tiles$pieces[1:6], tile_design = tiles$design, plain_grid = !is.null(side),
      level = if (is.null(side)) level else 0, ...
    )
  }
  if (integrand$candidates < 8 || observations$rough || !is.null(side)) {
    return(in_plane(observations$rough))
  }
  # The error of the midpoint rule adds up over the points, and differs between ranges.
  screen_candidates(in_plane, integrand$is_sound, 1 + integrand$smooth * observations$X$n / 500)
}

# The pieces that hold the dummy points, and the `design`, which is taken as constant on each.
dummy_pieces <- function(space, integrand, side, coarse) {
  trend_fit <- integrand$trend_fit
  region <- integrand$region
  trend <- if (integrand$stage$transformed) new_trend("constant") else integrand$trend
  flat <- trend$kind == "constant" && is.null(side)
  partition <- if (!flat) trend_fit$partition %||% trend_partition(trend, space)
  pieces <- partition$pieces
  if (!is.null(side)) {
    plain <- length(stepwise_sources(trend)) == 0 && !partition$jumps
    check_memory(piece_bytes * side^2, "The quadrature", "Lower `quadrature` in `ipp_control()`.")
    tiling <- grid_tiling(space, c(side, side))
    lines <- tiling_lines(tiling)
    pieces <- if (plain) {
      cut_pieces(tile_pieces(tiling), space)$pieces
    } else {
      cut_within(pieces, space, x = lines[[1]], y = lines[[2]])$pieces
    }
  } else if (flat) {
    pieces <- window_pieces(space)
  } else {
    pieces <- trend_tiles(pieces, space, trend, !is.null(trend_fit), coarse)
  }
  if (identical(region$extent, "layout")) {
    pieces <- cut_within(pieces, space, window = region$layout$window)$pieces
  }
  design <- if (!is.null(trend_fit)) piece_design(trend_fit, partition, pieces)
  list(pieces = pieces, design = design)
}

# The `pieces` of a trend's partition, no larger than tiles on which a `free` design is constant.
trend_tiles <- function(pieces, space, trend, free, coarse) {
  side <- 32
  smooth <- !is_stepwise_trend(trend)
  if (free && smooth) {
    # The slivers along the window's edge say nothing of how fast the trend varies.
    count <- piece_count(pieces) - piece_count(window_pieces(space)) + 32^2
    side <- min(2 * sqrt(max(count, 32^2)), 256) / (1 + coarse)
  }
  tiled <- all(side == 32, smooth, !is.na(trend_degree(trend)))
  if (tiled || has_small_pixels(trend, tile_step(space, side))) {
    pieces
  } else {
    divide_pieces(pieces, space, side)
  }
}

has_small_pixels <- function(trend, step) {
  is_small <- function(own) inherits(own, "im") && all(c(own$xstep, own$ystep) <= step)
  any(vapply(trend$covariates, is_small, TRUE))
}

# The basis of a stepwise trend has a node for each class already.
piece_design <- function(trend_fit, partition, pieces) {
  trend <- trend_fit$weighting$mechanism$trend
  if (is_stepwise_trend(trend) && !is_typed(trend)) {
    return(trend_fit$basis$design[, cumsum(partition$classes$area > 0)[pieces$class], drop = FALSE])
  }
  whitened_design(trend_fit, partition_places(partition, piece_centroids(pieces), pieces$class))
}

# A long profile is fitted roughly, and then in full wherever it comes `within` so much of its
# maximum. The rough objectives share an error, which is measured at that maximum and taken out.
# Only a fit that `is_sound` can be the maximum: the error of one that nearly jams is its own.
screen_candidates <- function(in_plane, is_sound, within) {
  screen <- function(fits, open) {
    rough <- replace(objectives_of(fits), !open, NA)
    if (!any(is.finite(rough))) {
      return(fits)
    }
    chosen <- which(rough >= max(rough, na.rm = TRUE) - within)
    and_then(in_plane(FALSE, chosen = chosen), function(full) {
      top <- full[[which.max(rough[chosen])]]
      if (!is_sound(top)) {
        again <- chosen[!vapply(full, is_sound, TRUE)]
        fits[again] <- full[match(again, chosen)]
        return(screen(fits, replace(open, again, FALSE)))
      }
      fits[open] <- lapply(fits[open], raise_objectives, top$objective - max(rough, na.rm = TRUE))
      replace(fits, chosen, full)
    })
  }
  and_then(in_plane(TRUE, level = 0), function(fits) screen(fits, vapply(fits, is_sound, TRUE)))
}

# In a solid the dummy points are spread evenly, and made four times as many until no parameter
# moves by 0.005, or by 3% of its rough standard error.
#' @export
run_quadrature.ipp_space <- function(space, run, observations, integrand) {
  side <- observations$control$quadrature
  counts <- 2^(c(15, 17, 19, 21) - 5 * integrand$smooth)
  if (!is.null(side)) counts <- min(side^space_rank(space), 2^24)
  if (observations$rough) counts <- counts[min(2, length(counts))]
  refine <- function(counts, last) {
    trend_fit <- integrand$trend_fit
    design <- if (!is.null(trend_fit)) whitened_design(trend_fit, solid_spread(space, counts[1]))
    and_then(run(count = counts[1], tile_design = design, level = 0), function(fits) {
      fits <- lapply(fits, c, count = counts[1])
      for (k in seq_along(last)) fits[[k]] <- with_change(fits[[k]], last[[k]])
      done <- vapply(fits, function(fit) fit$settled || !fit$converged, TRUE)
      if (length(counts) == 1 || (!is.null(last) && all(done))) fits else refine(counts[-1], fits)
    })
  }
  refine(observations$dummies$count %||% counts, NULL)
}

with_change <- function(fit, coarser) {
  moves <- abs(fit$parameters - coarser$parameters)
  errors <- sqrt(diag(matrix(fit$flatness, length(moves))))
  fit$change <- max(moves, 0, na.rm = TRUE)
  fit$settled <- all(moves < pmax(0.005, 0.03 * errors), na.rm = TRUE)
  fit
}
