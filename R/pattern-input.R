# Coordinates and windows as people have them: tables, matrices and sf objects.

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
  unit <- sf::st_crs(geometry)$units_gdal
  window <- try_user_code(
    spatstat.geom::as.owin(sf::st_union(sf::st_zm(geometry))), paste0("`", name, "`"),
    "Mend it with `sf::st_make_valid()`."
  )
  if (rlang::is_string(unit) && unit == "metre") {
    spatstat.geom::unitname(window) <- c("metre", "metres")
  }
  if (rlang::is_string(unit) && grepl("foot", unit)) {
    spatstat.geom::unitname(window) <- c("foot", "feet")
  }
  spatstat.geom::rescue.rectangle(window)
}

check_same_crs <- function(x, space) {
  if (is_sf(x) && is_sf(space) && sf::st_crs(x) != sf::st_crs(space)) {
    abort_inhompp(c(
      "{.arg x} and {.arg space} have different coordinate reference systems.",
      i = "Use {.code sf::st_transform(x, sf::st_crs(space))}."
    ))
  }
}

# A matrix with a column for each coordinate of `space`. Its attribute `ignored` names the rest.
as_coordinates <- function(at, space, name) {
  names <- coordinate_names(space)
  if (inherits(at, c("ppp", "pp3", "ipp_pattern"))) {
    return(point_matrix(own_pattern(at)))
  }
  if (is_sf(at)) {
    coords <- sf::st_coordinates(sf_geometry(at, "POINT", name))
    kept <- seq_len(min(ncol(coords), length(names)))
    ignored <- c(
      setdiff(names(as.data.frame(at)), attr(at, "sf_column") %||% "geometry"),
      colnames(coords)[-kept]
    )
    return(structure(unname(coords[, kept, drop = FALSE]), ignored = ignored))
  }
  if (rlang::is_bare_numeric(at) && !is.matrix(at)) {
    at <- if (length(names) == 1) cbind(at) else rbind(at)
  }
  table <- if (is.matrix(at)) as.data.frame(at) else at
  if (!is.list(table) || length(unique(lengths(table))) != 1) {
    abort_argument(
      name, paste("a pattern, or a matrix or data frame with numeric columns", toString(names)), at
    )
  }
  chosen <- coordinate_columns(rlang::names2(table), names, name)
  columns <- Map(numeric_column, unclass(table)[chosen], rlang::names2(table)[chosen], name)
  structure(do.call(cbind, unname(columns)), ignored = names(table)[-chosen])
}

# By name in any letter case, and failing that by position.
coordinate_columns <- function(labels, names, name) {
  plain <- tolower(trimws(labels))
  chosen <- ifelse(names %in% labels, match(names, labels), match(names, plain))
  if (!anyNA(chosen)) {
    return(chosen)
  }
  has <- function(pattern) any(grepl(paste0("^(decimal)?(", pattern, ")$"), plain))
  if (has("lon|long|lng|longitude") && has("lat|latitude")) abort_unprojected(name)
  too_many <- length(labels) > length(names) && any(grepl("^[^V]", labels))
  if (too_many || any(chosen != seq_along(names), na.rm = TRUE)) {
    abort_inhompp(c(
      "{.arg {name}} has no column {.val {names[is.na(chosen)]}} among {.val {labels}}.",
      i = "Name the coordinates {.val {names}}, or keep only those columns."
    ))
  }
  seq_along(labels)
}

numeric_column <- function(values, label, name) {
  if (is.numeric(values) || (is.logical(values) && all(is.na(values)))) {
    return(as.double(values))
  }
  text <- if (is.character(values) || is.factor(values)) as.character(values)
  if (length(text) == 0) abort_argument(paste0(name, "$", label), "numeric", values)
  abort_text(text, which.max(!is.na(text) & is.na(suppressWarnings(as.double(text)))), label, name)
}

abort_text <- function(text, row, label, name) {
  abort_inhompp(c(
    "Column {.val {label}} of {.arg {name}} is text, such as {.val {text[row]}} in row {row}.",
    i = if (any(grepl("[0-9][;\t]", text))) {
      "Its fields are not separated by commas. Read the file with `read.csv2()` or `read.delim()`."
    } else if (any(grepl("^\\s*-?[0-9.]*,[0-9]+\\s*$", text))) {
      'If those are decimal commas, read the file with `dec = ","`. Else remove them.'
    } else {
      "Mend such values, and convert the column with `as.numeric(as.character())`."
    }
  ))
}
