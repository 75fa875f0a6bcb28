# Coordinates as people have them: tables, matrices and sf objects.

check_same_crs <- function(x, space) {
  if (is_sf(x) && is_sf(space) && sf::st_crs(x) != sf::st_crs(space)) {
    abort_inhompp(c(
      "{.arg x} and {.arg space} have different coordinate reference systems.",
      i = "Use {.code sf::st_transform(x, sf::st_crs(space))}."
    ), c("reference", "input"))
  }
}

# A matrix with a column for each coordinate of `space`. Its attribute `ignored` names the rest,
# and `blank` marks the rows of a table that hold nothing.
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
  table_coordinates(if (is.matrix(at)) as.data.frame(at) else at, names, name)
}
