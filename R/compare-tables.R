#' Results as data frames
#'
#' @description
#' `tidy()` and `as.data.frame()` give the same plain table, for a report or for your own plot.
#'
#' ```r
#' tidy(l_cross(spatstat.data::amacrine))
#' ```
#'
#' @param x The result of [ipp_compare()], of [ipp_select()], or of a Monte Carlo test such as
#'   [envelope_test()]; or the curves or envelopes of all pairs of types, as from [l_cross()].
#' @param row.names,optional,... Not used.
#' @return A data frame. The [curves] of a study have one too, and so have
#'   [residuals][residuals.ipp_fit], with a row a pixel.
#'   * A comparison has its table, with a column `favoured`. A selection has its table.
#'   * A test has one row: any estimates, `statistic`, `p.value`, its Monte Carlo error `mc_se`, the
#'     test's parameters such as `nsim`, and `method`.
#'   * Curves have the types `i` and `j`, and then `r` and the other columns of each curve.
#' @examples
#' head(tidy(l_cross(spatstat.data::amacrine)))
#' @name tables
NULL

#' @rdname tables
#' @export
tidy.ipp_comparison <- function(x, ...) {
  check_no_dots(...)
  as.data.frame(x)
}

#' @rdname tables
#' @export
tidy.ipp_selection <- tidy.ipp_comparison

#' @rdname tables
#' @export
tidy.ipp_test <- tidy.ipp_comparison

#' @rdname tables
#' @export
tidy.ipp_curves <- tidy.ipp_comparison

# nolint start: object_name.

#' @rdname tables
#' @export
as.data.frame.ipp_comparison <- function(x, row.names = NULL, optional = FALSE, ...) {
  cbind(x$table, favoured = x$table$mechanism %in% x$favoured)
}

#' @rdname tables
#' @export
as.data.frame.ipp_selection <- function(x, row.names = NULL, optional = FALSE, ...) x$table

#' @rdname tables
#' @export
as.data.frame.ipp_test <- function(x, row.names = NULL, optional = FALSE, ...) {
  results <- list(statistic = unname(x$statistic), p.value = x$p.value, mc_se = x[["mc_se"]])
  list2DF(Filter(length, c(as.list(x$estimate), results, as.list(x$parameter), method = x$method)))
}

#' @rdname tables
#' @export
as.data.frame.ipp_curves <- function(x, row.names = NULL, optional = FALSE, ...) {
  types <- dimnames(x$which)
  cells <- expand.grid(j = seq_along(types[[2]]), i = seq_along(types[[1]]))
  do.call(rbind, Map(function(i, j) {
    data.frame(i = types[[1]][i], j = types[[2]][j], c(unclass(x$fns[[x$which[i, j]]])))
  }, cells$i, cells$j))
}

# nolint end
