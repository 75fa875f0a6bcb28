#' Plots and tables of many curves
#'
#' @description
#' The curves of all pairs of types, or of all patterns of a study, are drawn on shared scales.
#' Their envelopes are too. Each plot returns the table that it drew, which `tidy()` and
#' `as.data.frame()` also give.
#'
#' ```r
#' plot(pcf_cross(spatstat.data::lansing), ylim = c(0, 2))
#' ```
#'
#' @details
#' L is drawn less `r`. A dashed line is the Poisson value, or in an envelope the mean of the
#' simulations. Where there are many curves, the default `ylim` leaves out a few wild values,
#' at most 1% at either end.
#'
#' @param x The curves or the envelopes of all pairs of types, as from [l_cross()], or those of a
#'   [study][studies].
#' @param ... [Graphical arguments][plots]. With a formula or any other argument, spatstat draws the
#'   plot.
#' @return Invisibly, a data frame with the pattern's `id` or the types `i` and `j`, and then `r`
#'   and the other columns of each curve.
#' @examples
#' plot(l_cross(spatstat.data::amacrine), main = "Amacrine cells")
#' @name curves
NULL

#' @rdname curves
#' @export
plot.ipp_curves <- function(x, ...) {
  table <- as.data.frame(x)
  if (is_curve_style(list(...))) plot_curve_table(table, x, list(...)) else NextMethod()
  invisible(table)
}

#' @rdname curves
#' @export
plot.ipp_study_curves <- function(x, ...) {
  table <- as.data.frame(x)
  if (is_curve_style(list(...))) plot_curve_table(table, x[[1]], list(...)) else NextMethod()
  invisible(table)
}

# A named list of the `curves` of the patterns of a study, as users get it.
as_study_curves <- function(curves) {
  curves <- spatstat.geom::as.anylist(curves)
  are_curves <- all(vapply(curves, inherits, NA, c("fv", "ipp_curves")))
  structure(curves, class = c(if (are_curves) "ipp_study_curves", class(curves)))
}

#' @export
as.data.frame.ipp_study_curves <- function(x, ...) {
  tables <- lapply(x, as.data.frame)
  shared <- Reduce(intersect, lapply(tables, names))
  do.call(rbind, unname(Map(function(id, table) data.frame(id, table[shared]), names(x), tables)))
}

#' @export
tidy.ipp_study_curves <- function(x, ...) {
  check_no_dots(...)
  as.data.frame(x)
}

# Draws a `table` of curves that are each `like` one curve, or one array of them.
plot_curve_table <- function(table, like, arguments) {
  style <- local_style(arguments)
  first <- if (inherits(like, "fasp")) like$fns[[1]] else like
  is_envelope <- !is.null(table[["lo"]])
  curves <- data.frame(panel = 1, x = table$r, y = table[[attr(first, "valu")]])
  curves$reference <- table[["mmean"]] %||% table[["theo"]]
  curves$line <- table[["id"]]
  if (is_envelope) curves[c("lo", "hi")] <- table[c("lo", "hi")]
  types <- unique(table[["i"]])
  titles <- if (is_envelope && is.null(types)) unique(table$id)
  if (!is.null(types)) {
    curves$panel <- (match(table$i, types) - 1) * length(types) + match(table$j, types)
  } else if (is_envelope) {
    curves[c("panel", "line")] <- list(match(table$id, titles), 1)
  }
  name <- attr(first, "fname")[1]
  # In small panels L itself is a diagonal line, whatever the data.
  is_centred <- name == "L" && !any(grepl("y", arguments[["log"]]))
  heights <- intersect(c("y", "reference", "lo", "hi"), names(curves))
  if (is_centred) curves[heights] <- curves[heights] - curves$x
  draw_curve_grid(
    curves, style, types, types, titles, trim = TRUE,
    xlab = "r", ylab = paste0(name, "(r)", if (is_centred) " - r")
  )
}
