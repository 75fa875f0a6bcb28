# The marks of a template's points, as the engine takes them.

# The inputs that make the engine's points marked, for a `template` on this `stage`. There are none
# without marks. The stage is needed only for a trend of the sizes, which distances do not depend
# on.
engine_marks <- function(template, stage = NULL) {
  list(shares = kind_shares(template), sizes = engine_sizes(template, stage))
}

engine_sizes <- function(template, stage) {
  law <- size_law(template)
  if (is.null(law)) {
    return(NULL)
  }
  sizes <- law[c("atoms", "counts", "type", "typical", "portions", "mean")]
  sizes$power <- template$parameters[["power"]]
  sizes$trends <- if (!is.null(stage) && !is.null(law[["trend"]])) staged_tilts(law$trend, stage)
  sizes
}

# The trend of a law of sizes has
#   tiling, origin   a grid over the frame of the data's window, and the corner of that frame
#   tilts            a row for each corner of the grid and a column a class. A tilt is the factor by
#                    which the class is more common there than in the data as a whole
#   theta            the coefficients of the terms that gave those
new_size_trend <- function(tiling, space, tilts, theta) {
  list(tiling = tiling, origin = frame_origin(space), tilts = tilts, theta = theta)
}

# A list with the field of each column of `tilts`, which are at the corners of a `tiling`.
tilt_fields <- function(tiling, tilts) {
  lapply(
    asplit(tilts, 2), function(values) list(kind = "smooth", tiling = tiling, values = c(values))
  )
}

# The tilts of a `trend` at some `places`, with a row a place. Beyond its frame they are those at
# the edge.
tilts_at <- function(trend, places) {
  at <- list(x = places$x - trend$origin[1], y = places$y - trend$origin[2])
  do.call(cbind, lapply(tilt_fields(trend$tiling, trend$tilts), function(field) {
    engine("field_at", field = field, at = at)
  }))
}

# The fields of a `trend` in the coordinates of a `stage`.
staged_tilts <- function(trend, stage) {
  if (!stage$transformed) {
    trend$tiling$origin <- trend$origin - frame_origin(stage$space)
    return(tilt_fields(trend$tiling, trend$tilts))
  }
  # The map may be undefined in a margin, which takes the tilts at the edge.
  core <- stage[["core"]] %||% stage$space
  tiling <- grid_tiling(core, trend$tiling$counts)
  images <- stage$map$forth(point_matrix(tiling_corners(tiling, core)))
  images[!is.finite(rowSums(images)), ] <- rep(
    trend$origin, each = sum(!is.finite(rowSums(images)))
  )
  tiling$origin <- frame_origin(core) - frame_origin(stage$space)
  tilt_fields(tiling, tilts_at(trend, list(x = images[, 1], y = images[, 2])))
}

# The tilt of each of some `points` for its own class, which is 1 if the sizes of the `template`
# have no trend.
point_tilts <- function(template, points) {
  trend <- size_law(template)[["trend"]]
  if (is.null(trend)) {
    return(rep(1, point_count(points)))
  }
  tilts_at(trend, points)[cbind(seq_len(point_count(points)), point_kinds(points))]
}

# The tiles along a side on which a tilt is averaged.
tilt_tiles <- 128

# The mean tilt of each kind of a `template` over the points of a Poisson process with the weight of
# a `weighting`.
mean_tilts <- function(template, weighting) {
  trend <- size_law(template)[["trend"]]
  if (is.null(trend)) {
    return(1)
  }
  partition <- trend_partition(weighting$mechanism$trend, weighting$space)
  pieces <- divide_pieces(partition$pieces, weighting$space, tilt_tiles)
  places <- partition_places(partition, piece_centroids(pieces), pieces$class)
  tilts <- tilts_at(trend, places)
  masses <- vapply(type_weightings(weighting), function(own) {
    proportions(piece_areas(pieces) * exp(log_weight_at(own, places)))
  }, tilts[, 1])
  colSums(tilts * c(masses))
}

# What the sizes of the points of `X` that are `used` add to a log likelihood, beyond the activities
# of their kinds. Densities are taken against the observed law of the sizes, so that sizes which
# affect nothing add nothing.
size_log_weight <- function(template, X, used = rep(TRUE, point_count(X))) {
  if (is.null(size_law(template))) {
    return(0)
  }
  sum(log(point_tilts(template, X) / kind_portions(template)[point_kinds(X)])[used])
}
