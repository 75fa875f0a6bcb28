# Windows from sf objects.

abort_unprojected <- function(name) {
  abort_inhompp(c(
    "{.arg {name}} is in longitude and latitude, where a degree has no fixed length.",
    i = "Project first, with {.fn sf::st_transform}."
  ), "unprojected")
}

is_sf <- function(x) inherits(x, c("sf", "sfc"))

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
  theirs <- unit_of(with_reference(list(), reference))
  if (units_differ(unit_of(window), theirs)) {
    abort_inhompp(c(
      "{.arg x} is in {theirs$text}, but {.arg space} is in {unit_of(window)$text}.",
      i = "Convert the window with {.fn spatstat.geom::rescale}."
    ), c("reference", "input"))
  }
  names <- list(c("metre", "metres"), c("foot", "feet"), c("kilometre", "kilometres"))
  known <- match(reference$metres, c(1, 0.3048, 1000))
  if (is.null(unit_of(window)) && !is.na(known)) spatstat.geom::unitname(window) <- names[[known]]
  with_reference(window, reference)
}
