# The curves by which a fit given the places is checked.

# The distances of the default curves, as multiples of the template's longest range, or of the
# spacing of the points if that is more.
checked_ranges <- seq_len(10) / 4

# With no `fun`, the curves are the shares of the close pairs that have each two types. The places
# are the same in every pattern, so they need no intensity and no edge correction.
#' @export
fit_curve_plan.ipp_places_fit <- function(fit, fun, arguments, global = TRUE) {
  X <- fit_pattern(fit)
  if (!is.null(fun)) {
    return(places_summary_plan(fit, as_summary(fun), arguments))
  }
  do.call(check_no_dots, arguments[rlang::names2(arguments) != "r"], quote = TRUE)
  longest <- max(term_ranges(template_rules(fit$model$template)), mean_spacing(X))
  r <- arguments[["r"]] %||% (longest * checked_ranges)
  r <- check_increasing(in_units_of(r, space_of(X)), min = 0, name = "r")
  input <- labelled_input(X, as_weighting(fit$model))
  pairs <- ordered_pairs(input$types)
  listed <- unordered_pairs(input$types)
  position <- match(
    paste(pmin(pairs$i, pairs$j), pmax(pairs$i, pairs$j)), paste(listed$i, listed$j)
  )
  evaluate <- function(batch, column, tally) {
    counts <- run_model("label_pairs", replace(input, "labels", list(batch$type)), r = r)
    counts <- array(counts, c(length(r), nrow(listed), length(batch$counts)))
    totals <- pmax(rowSums(counts[, , 1, drop = FALSE]), 1)
    matrix(counts[, position, , drop = FALSE] / totals, ncol = length(batch$counts))
  }
  list(
    X = X, r = r, fname = c("share", "close"), columns = "value", evaluate = evaluate,
    pairs = pairs,
    whole = TRUE, title = "the shares of close pairs"
  )
}

# The plan of a summary `fun`, which estimates any intensity for itself: the fit has none.
places_summary_plan <- function(fit, fun, arguments) {
  planner <- summary_planner(fun)
  arguments <- summary_arguments(arguments, fun, is_own = !is.null(planner))
  if (is.null(planner)) {
    return(user_plan(fit_pattern(fit), fun, arguments))
  }
  accepted <- names(formals(fun))[-1]
  if (!"i" %in% accepted) {
    abort_inhompp(c(
      "{.arg fun} ignores the types, and the places are the same in every simulation.",
      i = "Leave it out, or use a summary such as {.fn l_cross}."
    ), "unsupported")
  }
  do.call(check_no_dots, arguments[!rlang::names2(arguments) %in% accepted])
  do.call(planner, c(list(fit_pattern(fit)), cross_arguments(fit, arguments)))
}

#' @export
calibration_note.ipp_places_fit <- function(fit, plan) {
  if (fit$specification$trend$given$kind == "smooth") {
    "The kernel trend was estimated from these types, so the test may not hold its level."
  }
}
