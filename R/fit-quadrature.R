# How finely the integral of the pseudolikelihood is taken. `run` hands the choice to the engine.

# A `rough` fit is good to about 1%, which is enough for a start, a replicate or a poor candidate.
run_in_plane <- function(run, problem, space, rough, smooth, ...) {
  side <- problem$control$quadrature
  tiling <- if (is.null(side)) square_tiling(space, 32) else grid_tiling(space, c(side, side))
  trend <- if (problem$columns > 0) tile_design(problem, if (!is.null(side)) tiling, rough)
  level <- if (!is.null(side)) 0 else problem$level %||% if (rough) 2 * smooth
  run(
    tiling = trend$tiling %||% tiling, tile_design = trend$design, plain_grid = !is.null(side),
    level = level, ...
  )
}

# The trend is taken as constant on each tile.
tile_design <- function(problem, tiling, rough) {
  space <- problem$weighting$space
  side <- min(max(96, sqrt(prod(problem$first_tiling$counts))), 256) / if (rough) 3 else 1
  tiling <- tiling %||% trend_tiling(problem$weighting$mechanism$trend, space, side)
  cover <- tiling_cover(tiling, space)
  design <- matrix(0, problem$columns, length(cover$area))
  design[, cover$area > 0] <- problem$design_at(take_points(cover, cover$area > 0))
  list(tiling = tiling, design = design)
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
