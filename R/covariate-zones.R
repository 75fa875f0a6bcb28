# Zones are polygons that each have a value:
#   x, y, counts   their rings, end to end
#   zones          the zone of each ring, in increasing order
#   values         one for each zone
#   outside        the value elsewhere: FALSE, or NA if they must cover the window
#   xrange, yrange, units   as in a window

new_zones <- function(rings, zones, values, outside, units = NULL) {
  column <- function(k) as.double(unlist(lapply(rings, `[[`, k), use.names = FALSE))
  fields <- list(
    x = column(1), y = column(2), counts = lengths(lapply(rings, `[[`, 1), FALSE), zones = zones,
    values = values, outside = outside, units = units
  )
  extent <- function(at) range(at, if (length(at) == 0) 0)
  fields[c("xrange", "yrange")] <- lapply(fields[c("x", "y")], extent)
  structure(fields, class = "ipp_zones")
}

zones_from_windows <- function(windows, values, outside) {
  rings <- lapply(windows, function(window) spatstat.geom::as.polygonal(window)$bdry)
  new_zones(
    unlist(lapply(unlist(rings, FALSE), function(ring) list(ring[c("x", "y")])), FALSE),
    rep(seq_along(rings), lengths(rings)), values, outside, windows[[1]]$units
  )
}

# The value is the name of the tile, as in spatstat.
zones_from_tessellation <- function(tessellation) {
  if (tessellation$type == "image") {
    return(tessellation$image)
  }
  names <- spatstat.geom::tilenames(tessellation)
  zones <- zones_from_windows(spatstat.geom::tiles(tessellation), factor(names, unique(names)), NA)
  zones$units <- spatstat.geom::unitname(tessellation)
  zones
}

# The values are those of the only column, or of the one called `name`. If there is none, or it does
# not vary, they say whether a place is in any of the polygons.
zones_from_sf <- function(x, name) {
  rlang::check_installed("sf")
  geometry <- sf::st_zm(sf::st_geometry(x))
  are_points <- all(sf::st_is(geometry, c("POINT", "MULTIPOINT")))
  if (length(geometry) > 0 && are_points) abort_at_points(name)
  if (!all(sf::st_is(geometry, c("POLYGON", "MULTIPOLYGON")))) {
    abort_inhompp(c(
      "Covariate {.var {name}} must hold only polygons.",
      i = "Widen lines with {.fn sf::st_buffer}, or use {.fn sf::st_collection_extract}."
    ))
  }
  values <- zone_attribute(x, name)
  outside <- if (is.null(values)) FALSE else NA
  if (!is.null(values)) check_disjoint(geometry, name)
  rings <- lapply(geometry, function(shape) {
    if (inherits(shape, "POLYGON")) unclass(shape) else unlist(unclass(shape), FALSE)
  })
  zones <- new_zones(
    lapply(unlist(rings, FALSE), function(ring) list(ring[, 1], ring[, 2])),
    rep(seq_along(rings), lengths(rings)), values %||% rep(TRUE, length(rings)), outside
  )
  with_reference(zones, sf_reference(geometry))
}

zone_attribute <- function(x, name) {
  columns <- if (inherits(x, "sf")) as.list(sf::st_drop_geometry(x))
  if (name %in% names(columns)) columns <- columns[name]
  columns <- Filter(function(values) length(unique(values)) > 1, columns)
  if (length(columns) > 1 || !all(vapply(columns, is.atomic, TRUE))) {
    abort_inhompp(c(
      "Covariate {.var {name}} has the column{?s} {.val {names(columns)}}, and needs just one.",
      i = "Choose one, as in {.code polygons[{deparse(names(columns)[1])}]}. For whether a place is
           in any polygon, give {.code sf::st_geometry(polygons)}."
    ))
  }
  values <- if (length(columns) == 1) columns[[1]]
  if (is.character(values)) factor(values) else if (is.factor(values)) values else as.vector(values)
}

check_disjoint <- function(geometry, name) {
  sf::st_crs(geometry) <- NA
  covered <- try_user_code(
    sf::st_area(sf::st_union(geometry)), paste0("`", name, "`"),
    "Mend it with `sf::st_make_valid()`."
  )
  excess <- sum(sf::st_area(geometry)) / covered - 1
  if (excess > 1e-4) {
    abort_inhompp(c(
      "The polygons of {.var {name}} overlap on {number_text(100 * excess, 2)}% of their area, where
       it would have two values.",
      i = "Remove the overlaps with {.fn sf::st_difference}, or give {.fn sf::st_geometry} of them."
    ))
  }
}

# Zones that must cover the window may miss a sliver, as where two outlines follow one curve.
engine_zones <- function(zones, space) {
  sliver <- if (is.na(zones$outside)) 3e-4 * sqrt(space_measure(space)) else 0
  c(engine_points(zones, space), list(zones = zones$zones, reach = sliver + tie_tolerance(space)))
}

zone_values <- function(zones, points, space) {
  zone <- engine(
    "zone_of",
    layer = engine_zones(zones, space), at = engine_points(points, space), size = frame_size(space)
  )
  values <- zones$values[replace(zone, zone == 0, NA)]
  if (is.na(zones$outside)) values else zone > 0
}

# The Voronoi cells of distinct `points`, with their values.
new_cells <- function(points, values = NULL) {
  structure(list(x = points$x, y = points$y, values = values), class = "ipp_cells")
}
