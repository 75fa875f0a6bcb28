#' @rdname smooth_trend
#' @export
voronoi_trend <- function() {
  new_trend("voronoi")
}

# The cells of the distinct places among `points`, and the `cell` of each point.
distinct_cells <- function(points) {
  places <- complex(real = points$x, imaginary = points$y)
  distinct <- unique(places)
  list(cells = new_cells(as_places(distinct)), cell = match(places, distinct))
}

# The number of points at each point's place, over the area of its cell within the window.
voronoi_intensity <- function(points, space) {
  if (point_count(points) == 0) {
    return(numeric())
  }
  found <- distinct_cells(points)
  nodes <- class_nodes(cut_by_covariates(frame_piece(space), list(found$cells), space))
  areas <- sums_by(nodes$weight, nearest_of(found$cells, nodes, space), length(found$cells$x))
  (tabulate(found$cell) / areas)[found$cell]
}

estimate_voronoi <- function(trend, points, space) {
  cell_trend(points, voronoi_intensity(points, space), space)
}

# The trend that has at each place the value of the nearest point.
cell_trend <- function(points, values, space) {
  if (point_count(points) == 0) {
    corner <- list(x = space$xrange[1], y = space$yrange[1])
    return(new_trend("voronoi", surface = new_cells(corner, 0)))
  }
  found <- distinct_cells(points)
  new_trend("voronoi", surface = new_cells(found$cells, values[!duplicated(found$cell)]))
}

# Format 1 holds an image of the cells, which keeps its value beyond its frame.
#' @export
trend_values.ipp_voronoi <- function(trend, points, space) {
  surface <- trend$surface
  if (inherits(surface, "im")) points <- clamp_points(points, surface$xrange, surface$yrange)
  covariate_values(surface, "trend", points, space)
}
