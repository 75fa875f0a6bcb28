# Coordinates as people have them: tables, matrices, and the points of sf and terra.

# Where both are from sf, it is a mistake too if only one has a reference system.
check_both_referenced <- function(x, space) {
  if (is_sf(x) && is_sf(space) && is.na(sf::st_crs(x)) != is.na(sf::st_crs(space))) {
    abort_inhompp(c(
      "Only one of {.arg x} and {.arg space} has a coordinate reference system.",
      i = "Set that of the other with {.fn sf::st_set_crs}."
    ), c("reference", "input"))
  }
}

is_pattern <- function(x) inherits(x, c("ppp", "pp3", "ipp_pattern"))

are_column_names <- function(x) {
  is.character(x) && length(x) > 0 && !anyNA(x) && all(nzchar(x)) && !anyDuplicated(x)
}

# The `values` of the columns named in `marks` as a list, the `rest` of `x`, and a pattern's other
# marks as `ignored`.
split_marks <- function(x, marks, space) {
  if (is.null(marks)) {
    return(list(rest = x))
  }
  if (!are_column_names(marks)) abort_argument("marks", "the names of columns of `x`", marks)
  table <- marks_table(x)
  columns <- vapply(marks, find_column, 0L, table, space, "marks")
  values <- stats::setNames(lapply(columns, function(column) table[[column]]), marks)
  Map(check_mark_column, values, marks)
  if (is_pattern(x)) {
    coords <- point_matrix(own_pattern(x))
    return(list(values = values, rest = unname(coords), ignored = names(table)[-columns]))
  }
  if (length(unique(vapply(table, NROW, 0))) > 1) as_coordinates(x, space, "x")
  for (column in sort(unique(columns), decreasing = TRUE)) table[[column]] <- NULL
  list(values = values, rest = table)
}

check_mark_column <- function(values, name) {
  is_number <- is.numeric(values) && is.null(dim(values))
  if (!is_label_column(values) && !is_number) {
    abort_argument(paste0("x$", name), "labels or numeric codes", values)
  }
}

is_filled_table <- function(x) is.data.frame(x) && !is_sf(x) && ncol(x) > 0

marks_table <- function(x) {
  if (!is_pattern(x)) {
    return(if (is.matrix(x)) as.data.frame(x) else x)
  }
  marks <- own_pattern(x)$marks
  if (is.null(marks) || !is.null(dim(marks))) as.list(marks) else list(marks = marks)
}

# The position of the column of the `table` with this `name`, which was given in an `argument` of
# `as_pattern()`. Reading a file may have changed a name, as from "Cell type" to `Cell.type`.
find_column <- function(name, table, space, argument) {
  labels <- if (is.list(table)) names(table)
  column <- which(labels == name)
  wanted <- name_words(name)[[1]]
  if (length(column) == 0 && min(length(wanted), length(labels)) > 0) {
    column <- which(vapply(name_words(labels), identical, TRUE, wanted))
  }
  if (length(column) != 1) {
    # If the file was read in the wrong way, that is the cause to report.
    if (length(column) == 0 && is_filled_table(table)) {
      check_layout(table, coordinate_names(space), "x")
    }
    abort_inhompp(c(
      "{.arg x} has {if (length(column) == 0) 'no' else 'more than one'} column {.val {name}}.",
      i = if (length(labels) > 0) "{.arg {argument}} must name columns among {.val {labels}}."
    ))
  }
  column
}

# A matrix with a column for each coordinate of `space`, and in its units. It stops if `at` is on
# another map. The attribute `ignored` names any other columns, and `blank` marks the rows of a
# table that hold nothing.
as_coordinates <- function(at, space, name) {
  names <- coordinate_names(space)
  at <- as_sf(at)
  if (is_pattern(at)) {
    check_same_map(space_of(own_pattern(at)), space, name, "the window")
    return(point_matrix(own_pattern(at)))
  }
  if (is_sf(at)) {
    geometry <- sf_geometry(at, "POINT", name)
    check_same_map(with_reference(list(), sf_reference(geometry)), space, name, "the window")
    coords <- sf::st_coordinates(geometry)
    kept <- seq_len(min(ncol(coords), length(names)))
    ignored <- c(
      setdiff(names(as.data.frame(at)), attr(at, "sf_column") %||% "geometry"),
      colnames(coords)[-kept]
    )
    return(structure(unname(coords[, kept, drop = FALSE]), ignored = ignored))
  }
  if (inherits(at, "units")) at <- in_window_units(list(at), space, name)[[1]]
  if (rlang::is_bare_numeric(at) && !is.matrix(at)) {
    at <- if (length(names) == 1) cbind(at) else rbind(at)
  }
  if (rlang::is_bare_list(at) && all(lengths(at) %in% c(1, max(lengths(at), 0)))) {
    at <- lapply(at, rep, length.out = max(lengths(at), 0))
  }
  table_coordinates(if (is.matrix(at)) as.data.frame(at) else at, space, name)
}

# A list of `columns`, with those of class `units` as plain numbers in the units of `space`. A space
# with no unit is taken to have that of the first such column, and the user is told.
in_window_units <- function(columns, space, name) {
  measured <- which(vapply(columns, inherits, NA, "units"))
  if (length(measured) == 0) {
    return(columns)
  }
  given <- lapply(columns[measured], length_unit, name)
  unit <- unit_of(space)
  if (is.null(unit)) {
    unit <- given[[1]]
    inform_inhompp("The window has no unit, and is taken to be in {unit$text}, like {.arg {name}}.")
  }
  ratios <- lapply(given, unit_ratio, unit, name)
  replace(columns, measured, Map(`*`, lapply(columns[measured], units::drop_units), ratios))
}
