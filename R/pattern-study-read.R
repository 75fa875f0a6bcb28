#' Make a study from one long table
#'
#' @description
#' A *study* is many patterns: plots under two treatments, or several images from each of many
#' patients. `as_study()` makes one from a table with a row for each point of every pattern.
#'
#' ```r
#' study <- as_study(cells, id = "imageID", marks = "cellType")
#' ```
#'
#' @details
#' Any spatstat `hyperframe` with a column of patterns is a study, and so is a list of patterns.
#' [studies] says how to fit one, and [group_test()] compares its groups with no model.
#' [association_test()] gives rows for each of its patterns. [k_inhom()] and its kin give a list of
#' curves, all at the same `r`, which spatstat's `pool()` can average. In `studpermu.test()` they
#' need an `rinterval`, since it guesses that from a function's name.
#'
#' @param x A data frame or an `sf` object of points, as for [as_pattern()].
#' @param id A string: the column that names each point's pattern. Several strings name columns
#'   that do so together.
#' @param space One window for all patterns, or a list with one for each under its name. A name in
#'   that list with no point in `x` gives an empty pattern. With `NULL` each window is estimated, as
#'   by [as_pattern()]. A pattern with too few points for that gets the rectangle about all points.
#' @inheritParams as_pattern
#' @return A `hyperframe` with a row for each pattern, named by its `id`. It has the column
#'   `pattern`, and every column of `x` that is constant within each pattern. All patterns have the
#'   same levels of type.
#' @concept studies
#' @examples
#' cells <- data.frame(
#'   image = rep(1:4, each = 30), dose = rep(c(0, 5), each = 60), x = runif(120), y = runif(120)
#' )
#' as_study(cells, "image", spatstat.geom::square(1))
#' @export
as_study <- function(x, id, space = NULL, marks = NULL, coords = NULL) {
  check_given(x, id)
  x <- as_sf(x)
  if (is.matrix(x)) x <- as.data.frame(x)
  check_class(x, "data.frame", "a data frame with a row for each point")
  if (!are_column_names(id)) abort_argument("id", "the name of a column of `x`", id)
  spaces <- given_spaces(space)
  first <- spaces[[1]] %||% spatstat.geom::square(1)
  id_columns <- vapply(id, find_column, 0L, x, first, "id")
  located <- located_rows(x, marks, coords, first, id_columns)
  check_both_referenced(x, if (is_one_space(space)) space else space[[1]])
  ids <- row_ids(
    lapply(id_columns, function(column) x[[column]][located$rows]), located$rows, names(spaces)
  )
  members <- split(seq_along(ids), ids)
  spaces <- study_windows(spaces, members, located)
  patterns <- Map(function(rows, space, id) {
    if (is_sf(x)) space <- referenced_window(space, sf_reference(x))
    points <- list(coords = located$coords[rows, , drop = FALSE])
    X <- user_pattern(
      in_pattern(id, check_locations(points, space, "x", located$rows[rows])), space
    )
    if (is.null(marks)) X else with_marks(X, take_marks(located$marks, rows))
  }, members, spaces, names(members))
  columns <- constant_columns(
    as.list(x)[union(names(x)[id_columns], intersect(located$ignored, names(x)))], located$rows, ids
  )
  if (length(id) == 1) columns[[1]][is.na(columns[[1]])] <- unlisted_ids(columns[[1]], levels(ids))
  do.call(spatstat.geom::hyperframe, c(
    list(pattern = pattern_list(patterns)), columns,
    list(row.names = levels(ids), check.names = FALSE, stringsAsFactors = FALSE)
  ))
}

is_one_space <- function(space) !is_plain_list(space)

# The argument `space` as a list of checked spaces: named ones, or one with no name, which may be
# NULL.
given_spaces <- function(space) {
  if (is_one_space(space)) {
    return(list(if (!is.null(space)) check_space(space, "space", solid = TRUE)))
  }
  if (!rlang::is_named(space) || anyDuplicated(names(space))) {
    abort_argument("space", "a window, or a list of them under the names of the patterns", space)
  }
  Map(
    function(own, id) in_pattern(id, check_space(own, "space", solid = TRUE)), space, names(space)
  )
}

# The pattern of each of some `rows`, as a factor, from a list of the `columns` that name it. Those
# that are `listed` with a window are among its levels.
row_ids <- function(columns, rows, listed) {
  lacking <- Reduce(`|`, lapply(columns, is_blank))
  if (length(rows) == 0 || any(lacking)) {
    abort_inhompp(c(
      if (any(lacking)) "{.arg id} is missing at {points_text(lacking, rows)}.",
      if (!any(lacking)) "{.arg x} has no points.",
      i = "Give each point the name of its pattern."
    ))
  }
  texts <- lapply(columns, function(values) {
    found <- unique(values)
    label_text(found, "id")[match(values, found)]
  })
  ids <- do.call(paste, c(unname(texts), sep = "/"))
  first <- which(!duplicated(ids))
  sorted <- ids[first][do.call(order, c(lapply(unname(columns), `[`, first), method = "radix"))]
  lacking <- if (!is.null(listed)) setdiff(sorted, listed)
  if (length(lacking) > 0) {
    abort_inhompp(c(
      "{.arg space} has no window for {.val {lacking}}.", i = "Its names are {.val {listed}}."
    ))
  }
  factor(ids, union(sorted, listed))
}

# The ids of the patterns that have a window and no point, as values of the `column` of ids.
unlisted_ids <- function(column, ids) {
  ids <- ids[is.na(column)]
  if (is.numeric(column)) suppressWarnings(as.double(ids)) else ids
}

# A list with the window of each pattern, whose points are these `members` of the `located` rows.
study_windows <- function(spaces, members, located) {
  if (!is.null(spaces[[1]])) {
    return(if (is.null(names(spaces))) spaces else spaces[names(members)])
  }
  points <- matrix_points(check_finite(located$coords, "x", located$rows), spatstat.geom::square(1))
  windows <- map_with_progress(members, "Finding windows", function(rows) {
    tryCatch(
      quietly(estimated_window(take_points(points, rows))), inhompp_error = function(error) NULL
    )
  })
  few <- lengths(windows) == 0
  if (all(few)) check_outline_points(NULL)
  percents <- round(100 * range(vapply(windows[!few], frame_share, 0)))
  inform_inhompp(class = "window", c(
    paste0(
      "The windows were estimated from the points, and fill ", percents[1], "% to ", percents[2],
      "% of their frames."
    ),
    i = if (any(few)) "{.val {names(members)[few]}} {?has/have} too few points for that, and
                       get{?s/} the rectangle about all points.",
    i = "Look at them with {.fn plot}. If points could have been in their gaps, give {.arg space}."
  ))
  replace(windows, few, list(spatstat.geom::owin(range(points$x), range(points$y))))
}

take_marks <- function(marks, rows) {
  if (is.data.frame(marks)) list2DF(lapply(marks, `[`, rows)) else marks[rows]
}

# Those of the `columns` that have one value in each pattern, with that value. `ids` has the pattern
# of each of their `rows`. The user is told of the others.
constant_columns <- function(columns, rows, ids) {
  first <- match(levels(ids), ids)
  is_constant <- vapply(columns, function(values) {
    is.atomic(values) && is.null(dim(values)) && identical(values[rows], values[rows][first][ids])
  }, NA)
  if (!all(is_constant)) {
    inform_inhompp(
      "These vary within a pattern, and are ignored: {.val {names(columns)[!is_constant]}}."
    )
  }
  names(columns)[names(columns) == "pattern"] <- "pattern_name"
  lapply(columns[is_constant], function(values) {
    values <- values[rows][first]
    if (is.factor(values) && anyNA(first)) as.character(values) else values
  })
}
