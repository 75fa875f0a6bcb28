# How finely the integral of the pseudolikelihood is taken. `run` hands the choice to the engine.

# A `rough` fit is good to about 1%, which is enough for a start, a replicate or a poor candidate.
run_in_plane <- function(run, problem, pieces_of, rough, smooth, ...) {
  side <- problem$control$quadrature
  level <- if (!is.null(side)) 0 else problem$level %||% if (rough) 2 * smooth
  tiles <- pieces_of(rough)
  run(
    pieces = tiles$pieces[1:6], tile_design = tiles$design, plain_grid = !is.null(side),
    level = level, ...
  )
}

# The pieces that hold the dummy points, and the `design`, which is taken as constant on each.
dummy_pieces <- function(problem, weighting, stage, region, rough) {
  space <- stage$space
  trend <- problem$trend %||% weighting$mechanism$trend
  if (stage$transformed) trend <- new_trend("constant")
  partition <- problem$partition %||% trend_partition(trend, space)
  pieces <- partition$pieces
  side <- problem$control$quadrature
  plain <- length(stepwise_sources(trend)) == 0 && !partition$jumps
  if (!is.null(side)) {
    check_memory(piece_bytes * side^2, "The quadrature", "Lower `quadrature` in `ipp_control()`.")
    tiling <- grid_tiling(space, c(side, side))
    lines <- tiling_lines(tiling)
    pieces <- if (plain) {
      cut_pieces(tile_pieces(tiling), space)$pieces
    } else {
      cut_within(pieces, space, x = lines[[1]], y = lines[[2]])$pieces
    }
  } else if (trend$kind == "constant") {
    pieces <- window_pieces(space)
  } else {
    varying <- problem$columns > 0 && !is_stepwise_trend(trend)
    side <- if (varying) min(max(96, 2 * sqrt(piece_count(pieces))), 256) / (1 + 2 * rough) else 32
    pieces <- divide_pieces(pieces, space, side)
  }
  if (identical(region$extent, "layout")) {
    pieces <- cut_within(pieces, space, window = region$layout$window)$pieces
  }
  design <- if (problem$columns > 0) {
    problem$design_at(partition_places(partition, piece_centroids(pieces), pieces$class))
  }
  list(pieces = pieces, design = design)
}

# A long profile is fitted roughly, and then in full wherever it comes within 1 of its maximum. The
# rough objectives share an error, which is measured at that maximum and taken out.
screen_candidates <- function(in_plane) {
  fits <- in_plane(TRUE)
  rough <- vapply(fits, `[[`, 0, "objective")
  if (!any(is.finite(rough))) {
    return(fits)
  }
  chosen <- which(rough >= max(rough, na.rm = TRUE) - 1)
  fits[chosen] <- in_plane(FALSE, chosen = chosen)
  error <- max(rough, na.rm = TRUE) - fits[[which.max(rough)]]$objective
  fits[-chosen] <- lapply(fits[-chosen], raise_objectives, -error)
  fits
}

# In a solid the dummy points are spread evenly, and made four times as many until no parameter
# moves by 0.005, or by 3% of its rough standard error.
refine_spread <- function(run, problem, template) {
  space <- problem$weighting$space
  side <- problem$control$quadrature
  counts <- 2^(c(15, 17, 19, 21) - 5 * (template$name == "area_interaction"))
  if (!is.null(side)) counts <- min(side^space_rank(space), 2^24)
  if (problem$rough) counts <- counts[min(2, length(counts))]
  last <- NULL
  for (count in problem$count %||% counts) {
    design <- if (problem$columns > 0) problem$design_at(solid_spread(space, count))
    fits <- lapply(run(count = count, tile_design = design, level = 0), c, count = count)
    for (k in seq_along(last)) fits[[k]] <- with_change(fits[[k]], last[[k]])
    done <- vapply(fits, function(fit) fit$settled || !fit$converged, TRUE)
    if (!is.null(last) && all(done)) break
    last <- fits
  }
  fits
}

with_change <- function(fit, coarser) {
  moves <- abs(fit$parameters - coarser$parameters)
  errors <- sqrt(diag(matrix(fit$flatness, length(moves))))
  fit$change <- max(moves, 0, na.rm = TRUE)
  fit$settled <- all(moves < pmax(0.005, 0.03 * errors), na.rm = TRUE)
  fit
}
