#' Patterns in any space
#'
#' @description
#' Makes a pattern from a table of coordinates or an `sf` object, and the region that was surveyed.
#'
#' ```r
#' survey <- data.frame(Easting = c(2, 5, 7), Northing = c(1, 8, 3))
#' as_pattern(survey, spatstat.geom::square(10))
#' ```
#'
#' @section With no window:
#' Tables of cells seldom come with the outline of their tissue. Without `space`, a planar window is
#' estimated: the region that the points fill, without any gap so wide that chance would hardly
#' leave it. A message of class `inhompp_message_window` gives its pieces, its holes and that width.
#' Look at it with `plot()`. The gaps between clusters are left out too, so for points that could
#' have lain anywhere in a plot, give that plot. A pattern keeps its own window.
#'
#' @section Plots:
#' `plot()` shows a line as ticks, and three dimensions in perspective, with far points paler. On
#' the sphere the pole is tilted toward you. Past three dimensions it shows each pair of axes.
#' Types are shown by colour.
#'
#' @param x For `as_pattern()`, a numeric matrix or data frame with a column for each coordinate,
#'   or an `sf` object of points that are not in longitude and latitude. Columns are found by name,
#'   in any order and case: `x` and `y`, or such pairs as `Easting` and `Northing`, `UTM_E` and
#'   `UTM_N`, `X_centroid` and `Y_centroid`, `cellx` and `celly`, or `gx` and `gy`. scikit-image's
#'   `centroid-0` is y, and its `centroid-1` is x. Only if the names say nothing are the columns
#'   taken by position. Other columns and blank rows are ignored, with a message. In one
#'   dimension a vector will do. For `plot()`, an `ipp_pattern`.
#' @param space An `owin`, an `sf` object of polygons, one of the other [spaces], or `NULL` to
#'   estimate a planar window.
#' @param marks A string: the column of `x`, or of a pattern's marks, that holds each point's type.
#'   It becomes the pattern's factor marks. It may hold any text or numeric codes, with none
#'   missing. Spaces around a label and levels with no points are dropped, with a message. Over 64
#'   different numbers that are not all whole are measurements, and stay numbers. Fewer become a
#'   factor, whose labels [sized()] and [k_mark()] still read as numbers. For a pattern with a
#'   single mark, use `"marks"`. Several strings give a data frame of marks, in which text becomes a
#'   factor and numbers stay as they are.
#' @param coords `NULL`, or a string for each coordinate: the columns of `x` that hold them.
#' @param main A string: the title.
#' @param ... Graphical parameters for the points.
#' @return `as_pattern()` returns a `ppp` in a planar window, a `pp3` in a three-dimensional box,
#'   and otherwise an `ipp_pattern`. That is a list of the matrix `coords`, with a row for each
#'   point, the `space`, and the factor `marks` if its points have types.
#' @examples
#' as_pattern(data.frame(X = c(2, 5, 7), Y = c(1, 8, 3)), spatstat.geom::square(10))
#' cells <- data.frame(x = c(2, 5, 7), y = c(1, 8, 3), kind = c("CD8+ T", "tumour", "CD8+ T"))
#' as_pattern(cells, spatstat.geom::square(10), marks = "kind")
#' plot(as_pattern(as.data.frame(spatstat.data::hamster), marks = "marks"), main = "")
#' X <- as_pattern(cbind(cos(1:30), sin(1:30)), circle_space())
#' X
#' plot(X)
#' @export
as_pattern <- function(x, space = NULL, marks = NULL, coords = NULL) {
  check_given(x)
  x <- as_sf(x)
  if (is.null(space) && is_pattern(x)) space <- space_of(own_pattern(x))
  # Until a window is estimated, a square stands for the plane.
  checked <- check_space(space %||% spatstat.geom::square(1), "space", solid = TRUE)
  located <- located_rows(x, marks, coords, checked)
  check_both_referenced(x, space)
  rows <- located$rows
  if (is.null(space)) {
    checked <- estimated_window(matrix_points(check_finite(located$coords, "x", rows), checked))
  }
  if (is_sf(x)) checked <- referenced_window(checked, sf_reference(x))
  X <- user_pattern(check_locations(located["coords"], checked, "x", rows), checked)
  if (!is.null(marks)) X <- with_marks(X, located$marks)
  if (length(located$ignored) > 0) inform_inhompp("Marks are ignored: {.val {located$ignored}}.")
  X
}

# The `rows` of the table `x` that are not blank, with their `coords` in a `space` and their
# `marks`, and the names of the columns that are `ignored`. The columns at the positions `taken` are
# no coordinates.
located_rows <- function(x, marks, coords, space, taken = NULL) {
  parts <- split_marks(if (is.null(taken)) x else x[-taken], marks, space)
  located <- as_coordinates(with_coordinates(parts$rest, coords, space), space, "x")
  blank <- attr(located, "blank") %||% logical(nrow(located))
  for (values in parts$values) blank[blank] <- is_blank(values[blank])
  if (any(blank)) inform_inhompp("Skipped {sum(blank)} blank row{?s}.")
  rows <- which(!blank)
  ignored <- c(attr(located, "ignored"), parts$ignored)
  if (is_pattern(parts$rest) && !is.null(own_pattern(x)$marks)) ignored <- "marks"
  list(
    rows = rows, coords = located[rows, , drop = FALSE], ignored = ignored,
    marks = if (!is.null(marks)) read_marks(lapply(parts$values, `[`, rows), rows)
  )
}

# The `table` with the columns that are named in `coords` as the coordinates of a `space`.
with_coordinates <- function(table, coords, space) {
  if (is.null(coords)) {
    return(table)
  }
  axes <- coordinate_names(space)
  if (is_sf(table) || is_pattern(table)) {
    abort_argument("coords", "NULL when `x` has its own coordinates", coords, "Leave it out.")
  }
  if (!are_column_names(coords) || length(coords) != length(axes)) {
    abort_argument(
      "coords", paste("the names of", length(axes), "columns of `x`, for", toString(axes)), coords,
      if (!is_solid(space) && length(coords) > 2) "Outside the plane, give `space` too."
    )
  }
  table <- marks_table(table)
  columns <- vapply(coords, find_column, 0L, table, space, "coords")
  # Other columns that have the names of the axes are reported under names that say so.
  taken <- names(table) %in% axes
  names(table)[taken] <- paste("column", names(table)[taken])
  names(table)[columns] <- axes
  table
}

# The marks of a pattern from a named list of `columns`. `rows` number the points in messages.
read_marks <- function(columns, rows) {
  if (length(columns) > 1) {
    return(list2DF(Map(function(values, name) {
      if (is.numeric(values)) values else check_types(values, paste0("x$", name), rows)
    }, columns, names(columns))))
  }
  values <- columns[[1]]
  is_measured <- is.numeric(values) && length(unique(values)) > max_types &&
    any(values != round(values), na.rm = TRUE)
  if (!is_measured) {
    return(check_types(values, "x", rows))
  }
  inform_inhompp("{.val {names(columns)}} holds measurements and not types, so it stays numeric.")
  values
}

with_marks <- function(X, marks) {
  if (inherits(X, "ipp_pattern")) {
    replace(X, "marks", list(marks))
  } else {
    spatstat.geom::setmarks(X, marks)
  }
}
