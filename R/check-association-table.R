# The result of `association_test()` for all pairs of types, and how it prints and plots.

# The data frame `table` of a test of this `null` hypothesis. `blocks` says where labels were
# shuffled, and `notes` are for the user.
new_association_table <- function(table, null, nsim, blocks = NULL, notes = NULL) {
  test <- list(null = null, nsim = nsim, blocks = blocks, notes = notes)
  structure(table, class = c("ipp_association", "data.frame"), test = test)
}

# Whether `x` still has all that its test gave it. A selection of columns is a plain table.
is_whole_association <- function(x) {
  test <- attr(x, "test")
  counted <- switch(test$null %||% "", labels = c("observed", "expected", "se"), groups = "se")
  !is.null(test) && all(c("i", "j", "effect", "p_value", "p_adjusted", counted) %in% names(x))
}

#' @export
as.data.frame.ipp_association <- function(x, ...) structure(x, class = "data.frame", test = NULL)

#' @export
tidy.ipp_association <- function(x, ...) as.data.frame(x)

# For each row of the table `x`, whether its pair has no information.
unknown_associations <- function(x) {
  if (attr(x, "test")$null == "labels") is_unknown_effect(x) else is.na(x$effect)
}

#' @export
print.ipp_association <- function(x, digits = 3, ...) {
  table <- as.data.frame(x)
  if (!is_whole_association(x)) {
    print(table, digits = digits, ...)
    return(invisible(x))
  }
  test <- attr(x, "test")
  if (test$null == "labels") {
    say("Random labelling, by ", test$nsim, " shuffles ", test$blocks, ".")
  } else if (test$null == "groups") {
    say("Differences in association, by ", test$nsim, " permutations ", test$blocks, ".")
  } else {
    say("Independence of the types, by ", test$nsim, " random shifts.")
  }
  unknown <- unknown_associations(x)
  if (any(unknown)) {
    table$effect <- replace(column_text(table$effect, digits), unknown, "unknown")
    if (!is.null(table$se)) table$se <- column_text(replace(table$se, unknown, NA), digits)
  }
  print(table, digits = digits, ...)
  for (note in test$notes) say("Note: ", note)
  invisible(x)
}

# The correlation that gets the deepest colour is kept within these bounds.
deepest_correlations <- c(0.1, 1)

#' @rdname association_test
#' @export
plot.ipp_association <- function(x, main = NULL, ...) {
  style <- local_style(list(main = main, ...))
  if (!is_whole_association(x) || nrow(x) == 0) {
    abort_inhompp(c(
      "{.arg x} has lost its rows or some of its columns.",
      i = "Plot the whole result of {.fn association_test}, or some of its rows."
    ))
  }
  null <- attr(x, "test")$null
  is_ratio <- null != "independence"
  shown <- if (is_ratio) exp else identity
  cells <- data.frame(
    i = x$i, j = x$j, layer = 1, value = x$effect, low = NA, high = NA,
    clear = x$p_adjusted <= rejection_level, unknown = unknown_associations(x),
    short = short_text(shown(x$effect))
  )
  cells$long <- cells$short
  contrasts <- sub(" - ", " to ", unique(stats::na.omit(x[["contrast"]])))
  title <- switch(null,
    labels = "Close pairs, over those of shuffles", independence = "Correlation of types",
    groups = paste(c("Ratio of associations", contrasts[length(contrasts) == 1]), collapse = ": ")
  )
  draw_pair_matrix(
    cells, unique(c(x$i, x$j)), shown = shown,
    deepest = if (is_ratio) log(deepest_strengths) else deepest_correlations,
    main = title, style = style,
    ends = if (null == "groups") c("more pairs", "fewer pairs") else c("attract", "repel")
  )
  invisible(as.data.frame(x))
}
