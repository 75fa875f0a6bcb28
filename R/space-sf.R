# Windows from the objects of sf and terra.

abort_unprojected <- function(name) {
  abort_inhompp(c(
    "{.arg {name}} is in longitude and latitude, where a degree has no fixed length.",
    i = "Project first, with {.fn sf::st_transform}."
  ), "unprojected")
}

is_sf <- function(x) inherits(x, c("sf", "sfc"))

# terra's points and polygons as those of sf. Anything else is returned as it is.
as_sf <- function(x) {
  if (!inherits(x, "SpatVector")) {
    return(x)
  }
  rlang::check_installed("sf")
  sf::st_as_sf(x)
}

# The window that an object of sf or terra stands for. Anything else is returned as it is.
as_window <- function(x, name) {
  x <- as_sf(x)
  if (inherits(x, "bbox")) x <- sf::st_as_sfc(x)
  if (is_sf(x)) {
    window_from_sf(x, name)
  } else if (inherits(x, "SpatRaster")) {
    window_from_raster(x, name)
  } else if (inherits(x, "SpatExtent")) {
    spatstat.geom::owin(unname(as.vector(x))[1:2], unname(as.vector(x))[3:4])
  } else {
    x
  }
}

# The mask of the cells in which a raster's first layer has a value.
window_from_raster <- function(raster, name) {
  if (isTRUE(terra::is.lonlat(raster))) abort_unprojected(name)
  size <- dim(raster)[1:2]
  check_memory(50 * prod(size), paste0("`", name, "`"), "Crop it with `terra::crop()`.")
  known <- if (terra::hasValues(raster)) !is.na(terra::values(raster[[1]], mat = FALSE)) else TRUE
  # terra lists cells by rows from the top.
  mask <- matrix(known, size[1], size[2], byrow = TRUE)[rev(seq_len(size[1])), , drop = FALSE]
  extent <- unname(as.vector(terra::ext(raster)))
  window <- spatstat.geom::owin(extent[1:2], extent[3:4], mask = mask)
  referenced_window(window, raster_reference(raster))
}

# The geometry of an sf object, if it is projected and all of the given `types`.
sf_geometry <- function(x, types, name) {
  rlang::check_installed("sf")
  geometry <- sf::st_geometry(x)
  if (isTRUE(sf::st_is_longlat(geometry))) abort_unprojected(name)
  if (!all(sf::st_is(geometry, types))) {
    abort_inhompp(
      c("{.arg {name}} must hold only geometries of type {types[1]}.", i = "Use {.fn sf::st_cast}.")
    )
  }
  geometry
}

window_from_sf <- function(x, name) {
  geometry <- sf_geometry(x, c("POLYGON", "MULTIPOLYGON"), name)
  window <- try_user_code(
    spatstat.geom::as.owin(sf::st_union(sf::st_zm(geometry))), paste0("`", name, "`"),
    "Mend it with `sf::st_make_valid()`."
  )
  referenced_window(spatstat.geom::rescue.rectangle(window), sf_reference(geometry))
}

# The window with the reference system of its points or its outline, and with that one's unit.
referenced_window <- function(window, reference) {
  if (is.null(reference) || is_solid(window) || !is.null(reference_of(window))) {
    return(window)
  }
  names <- list(c("metre", "metres"), c("foot", "feet"), c("kilometre", "kilometres"))
  known <- match(reference$metres, c(1, 0.3048, 1000))
  if (is.null(unit_of(window)) && !is.na(known)) spatstat.geom::unitname(window) <- names[[known]]
  with_reference(window, reference)
}
