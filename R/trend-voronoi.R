#' @rdname smooth_trend
#' @export
voronoi_trend <- function() {
  new_trend("voronoi")
}

# The number of points at each point's place, over the area of its cell.
voronoi_intensity <- function(points, space) {
  places <- complex(real = points$x, imaginary = points$y)
  distinct <- unique(places)
  cell <- match(places, distinct)
  areas <- if (length(distinct) < 2) {
    spatstat.geom::area(space)
  } else {
    spatstat.geom::dirichletAreas(new_pattern(list(x = Re(distinct), y = Im(distinct)), space))
  }
  (tabulate(cell) / areas)[cell]
}

estimate_voronoi <- function(trend, points, space) {
  trend$surface <- step_image(points, voronoi_intensity(points, space), space)
  trend
}

# An image of the frame in which each pixel has the value of the nearest point.
step_image <- function(points, values, space) {
  side <- min(max(128, 12 * sqrt(length(values))), 2048)
  mask <- output_mask(
    spatstat.geom::Frame(space), pmin(rev(square_tiling(space, side)$counts), 4096)
  )
  if (length(values) == 0) {
    return(mask_image(0, mask))
  }
  mask_image(values[nearest_of(points, mask_centres(mask), space)], mask)
}

voronoi_values <- function(trend, points) {
  clamp <- function(values, range) pmin(pmax(values, range[1]), range[2])
  image <- trend$surface
  spatstat.geom::lookup.im(image, clamp(points$x, image$xrange), clamp(points$y, image$yrange))
}
