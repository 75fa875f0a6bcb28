# Levels of a factor that cannot be estimated. One that is absent from the window is dropped. One
# that holds no point has an intensity of zero: it leaves the design, and the trend's `void` has
#   levels        those levels, by variable
#   offset        what stands there for the trend's own terms
#   kept, theta   for each column of the whole design, whether it remains, and its value if not

# The trend for the levels that are in the window, and that hold a point of `X` if that is given.
# `nothing` is the offset that makes the weight vanish.
restrict_levels <- function(trend, space, X = NULL, nothing = -Inf) {
  trend$declared <- trend$declared %||% trend[c("levels", "contrasts", "columns")]
  trend[c("levels", "contrasts", "columns")] <- trend$declared
  trend[c("void", "centres")] <- NULL
  is_of_types <- function(name) is_type_effect(list(all.vars(frame_variable(name, trend))))
  factors <- Filter(Negate(is_of_types), names(trend$contrasts))
  nodes <- if (length(factors) > 0) level_nodes(trend, space)
  if (is.null(nodes)) {
    return(trend)
  }
  frame <- formula_frame(trend, nodes, space)
  at_data <- if (!is.null(X)) formula_frame(trend, X, space)
  void <- list()
  for (name in factors) {
    declared <- trend$levels[[name]] %||% c("FALSE", "TRUE")
    present <- present_levels(frame[[name]], declared, name, trend, space)
    empty <- empty_levels(present, at_data[[name]], name, trend)
    if (length(empty) > 0) {
      void[[name]] <- empty
      present <- c(setdiff(present, empty), empty)
      trend$contrasts[[name]] <- "contr.treatment"
    }
    if (!identical(present, declared)) trend$levels[[name]] <- present
  }
  frame <- formula_frame(trend, nodes, space)
  design <- frame_design(trend, frame)
  trend$columns <- column_names(design, trend)
  if (length(void) > 0) trend <- with_void(trend, void, nothing, frame, design)
  trend
}

# Places that show every level in the space. Only a partition can promise that.
level_nodes <- function(trend, space) {
  nodes <- if (!is_solid(space)) trend_nodes(trend, trend_partition(trend, space))
  if (is_typed(trend) && !is.null(nodes)) for_each_type(nodes, trend$types) else nodes
}

# Only a variable that is a term by itself has a column for each level.
empty_levels <- function(present, at_data, name, trend) {
  singles <- attr(trend$terms, "term.labels")[attr(trend$terms, "order") == 1]
  alone <- term_label(frame_variable(name, trend)) %in% singles
  if (alone && any(present %in% at_data)) setdiff(present, at_data)
}

present_levels <- function(values, declared, name, trend, space) {
  present <- intersect(declared, as.character(unique(values)))
  if (length(present) < 2) {
    used <- names(trend$covariates) %in% all.vars(frame_variable(name, trend))
    covariate <- Filter(is_stepwise, trend$covariates[used])
    abort_inhompp(c(
      "In this window, {.val {name}} in {.arg trend} is constant: it is {.val {present}}
       throughout.",
      x = if (length(covariate) > 0) "{extents_text(covariate[[1]], space)}",
      i = "Drop the term, or check that it has the units and the origin of the pattern."
    ), "trend")
  }
  absent <- setdiff(declared, present)
  if (length(absent) > 0) {
    inform_inhompp(
      "{cli::qty(absent)}Level{?s} {.val {absent}} of {.var {name}} {cli::qty(absent)}{?is/are} not
       in the window, and {?is/are} dropped."
    )
  }
  present
}

with_void <- function(trend, levels, nothing, frame, design) {
  elsewhere <- design[!in_void(levels, frame), -1, drop = FALSE]
  kept <- colSums(elsewhere != 0, na.rm = TRUE) > 0
  labels <- vapply(lapply(names(levels), frame_variable, trend), term_label, "")
  own <- !kept & colnames(design)[-1] %in% paste0(rep(labels, lengths(levels)), unlist(levels))
  theta <- stats::setNames(ifelse(own, sign(nothing) * Inf, NA_real_), trend$columns)
  trend$void <- list(levels = levels, offset = nothing, kept = unname(kept), theta = theta)
  trend$columns <- trend$columns[kept]
  trend
}

in_void <- function(levels, frame) Reduce(`|`, Map(`%in%`, frame[names(levels)], levels))

# `theta` as users see it, with a value for every column.
whole_theta <- function(theta, trend) {
  if (is.null(trend$void)) theta else replace(trend$void$theta, trend$void$kept, theta)
}

void_caveat <- function(trend) {
  levels <- trend$void$levels
  if (!is.null(levels)) {
    paste0(
      "No point lies where ",
      paste0("`", names(levels), "` is ", vapply(levels, toString, ""), collapse = ", or where "),
      ". The fitted intensity there is 0, and the other estimates are those of the rest of the ",
      "window."
    )
  }
}
