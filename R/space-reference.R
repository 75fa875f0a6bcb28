# Reference systems and units of length. A window, an image or zones from sf or terra carry a
# reference: the `wkt` of the system, the `metres` in its unit, and the `frame` that they had in it.

new_reference <- function(wkt, metres) list(wkt = wkt, metres = metres)

sf_reference <- function(x) {
  crs <- sf::st_crs(x)
  if (!is.na(crs)) {
    unit <- if (isTRUE(sf::st_is_longlat(x))) 0 else metres_in(c(crs$units_gdal, "")[1])
    new_reference(crs$wkt, unit)
  }
}

raster_reference <- function(raster) {
  wkt <- terra::crs(raster)
  if (nzchar(wkt)) new_reference(wkt, terra::linearUnits(raster))
}

with_reference <- function(map, reference) {
  if (!is.null(reference)) {
    reference$frame <- c(map$xrange, map$yrange)
    attr(map, "ipp_reference") <- reference
  }
  map
}

# The `window` with the reference system and the unit of another `space`, where it has none.
referenced_like <- function(window, space) {
  if (is.null(unit_of(window))) window$units <- space$units
  if (is.null(reference_of(window))) with_reference(window, reference_of(space)) else window
}

# spatstat may keep the attribute of a window that it has moved.
reference_of <- function(map) {
  reference <- attr(map, "ipp_reference")
  if (identical(reference$frame, c(map$xrange, map$yrange))) reference
}

reference_text <- function(reference) {
  name <- sub('^[^"]*"([^"]*)".*', "\\1", reference$wkt)
  paste0(c(name, sprintf("(%s)", reference_code(reference))), collapse = " ")
}

reference_code <- function(reference) {
  found <- regexec('ID\\["([^"]+)",([0-9]+)\\]\\]\\s*$', reference$wkt)
  parts <- regmatches(reference$wkt, found)[[1]]
  if (length(parts) > 0) paste0(parts[2], ":", parts[3])
}

same_reference <- function(a, b) {
  code <- reference_code(a)
  if (identical(a$wkt, b$wkt) || (!is.null(code) && identical(code, reference_code(b)))) {
    TRUE
  } else if (requireNamespace("sf", quietly = TRUE)) {
    sf::st_crs(a$wkt) == sf::st_crs(b$wkt)
  } else {
    identical(terra::crs(a$wkt, proj = TRUE), terra::crs(b$wkt, proj = TRUE))
  }
}

# The metres in a unit of this name, or NA.
metres_in <- function(name) {
  prefixes <- c("m|", "km|kilo", "dm|deci", "cm|centi", "mm|milli", "um|microns?|micro", "nm|nano")
  patterns <- c(
    paste0(prefixes, "met(re|er)s?"),
    "ft|(us survey |international )?f(oo|ee)t", "yd|yards?", "mi|miles?", "in|inch(es)?"
  )
  metres <- c(1, 1e3, 0.1, 0.01, 1e-3, 1e-6, 1e-9, 0.3048, 0.9144, 1609.344, 0.0254)
  metres[match(TRUE, vapply(paste0("^(", patterns, ")$"), grepl, TRUE, tolower(name)))]
}

# A map's unit of length, as its `text` and a `size` in some `base` unit. It is NULL if it has none.
unit_of <- function(map) {
  unit <- if (!is.null(map[["units"]])) spatstat.geom::as.unitname(map[["units"]])
  if (!is.null(unit) && unit$singular != "unit") {
    metres <- metres_in(unit$singular)
    return(list(
      text = trimws(unit_text(map)), base = if (is.na(metres)) unit$singular else "metre",
      size = unit$multiplier * if (is.na(metres)) 1 else metres
    ))
  }
  metres <- reference_of(map)$metres
  if (isTRUE(metres > 0)) {
    text <- if (metres == 1) "metres" else paste("units of", number_text(metres), "metres")
    list(text = text, base = "metre", size = metres)
  }
}

# The two feet differ by two parts in a million.
units_differ <- function(a, b) {
  !is.null(a) && !is.null(b) && a$base == b$base && abs(a$size / b$size - 1) > 1e-4
}

extent_text <- function(map) {
  ranges <- range_text(c(map$xrange[1], map$yrange[1]), c(map$xrange[2], map$yrange[2]))
  paste(ranges[1], "x", ranges[2], unit_of(map)$text %||% "in units with no name")
}

# The call that projects a map to a `reference` system, as text.
projection_call <- function(reference) {
  paste0("sf::st_transform(x, ", deparse(reference_code(reference) %||% "<that system>"), ")")
}

# Stops unless the `map` in the argument `name` has the reference system and the unit of `space`,
# as far as both have them. `owner` says whose space that is.
check_same_map <- function(map, space, name, owner = "the model") {
  if (is_solid(map) || is_solid(space)) {
    return(invisible())
  }
  references <- list(reference_of(map), reference_of(space))
  if (all(lengths(references) > 0) && !same_reference(references[[1]], references[[2]])) {
    abort_inhompp(c(
      "{.arg {name}} has the reference system {reference_text(references[[1]])}, but {owner} has
       {reference_text(references[[2]])}.",
      i = "Project it first, as with {.code {projection_call(references[[2]])}}."
    ), c("reference", "input"))
  }
  if (units_differ(unit_of(map), unit_of(space))) {
    abort_inhompp(c(
      "{.arg {name}} is in {unit_of(map)$text}, but {owner} is in {unit_of(space)$text}.",
      i = "Give both the same units, as with {.fn spatstat.geom::rescale} or
           {.fn sf::st_transform}."
    ), c("reference", "input"))
  }
}

# `x` with each length that has a unit turned into a plain number in the units of `space`. It may
# be a list, such as a template, with such lengths at any depth.
in_units_of <- function(x, space, name = deparse(substitute(x))) {
  if (inherits(x, "units")) {
    return(units::drop_units(x) * unit_ratio(length_unit(x, name), unit_of(space), name))
  }
  if (inherits(x, "ipp_length")) {
    return(structure(unclass(x), unit = NULL) * unit_ratio(attr(x, "unit"), unit_of(space), name))
  }
  if (is.list(x) && has_lengths(x)) x[] <- Map(in_units_of, x, list(space), rlang::names2(x))
  x
}

# The length `x` in the units of `space`, within the bounds in `...`.
check_distance <- function(x, space, ..., name = deparse(substitute(x))) {
  check_number(in_units_of(x, space, name), ..., name = name)
}

has_lengths <- function(x) {
  if (is.list(x)) any(vapply(unclass(x), has_lengths, NA)) else inherits(x, "ipp_length")
}

# How many of the window's `unit` there are in the unit `given` with the argument `name`.
unit_ratio <- function(given, unit, name) {
  if (!identical(unit$base, "metre")) {
    abort_inhompp(c(
      "{.arg {name}} is in {given$text}, but the window has no known unit of length.",
      i = 'Give a plain number, or name the unit, as in {.code unitname(X) <- "metre"}.'
    ), c("reference", "input"))
  }
  if (units_differ(given, unit)) given$size / unit$size else 1
}
