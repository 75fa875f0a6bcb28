# The summaries of the patterns of a study.

# A list with the summary `fun` of each pattern of the study `X` in the `frame` of a call to it, all
# at the same distances. A pattern with under two points has a curve of NA.
summarise_study <- function(fun, frame) {
  is_supplied <- function(name) !eval(call("missing", as.name(name)), frame)
  arguments <- mget(Filter(is_supplied, names(formals(fun))[-1]), frame)
  typed <- "i" %in% names(formals(fun))
  sized <- is_mark_summary(fun)
  if (!typed && !sized && has_label_marks(frame$X)) {
    inform_plainly("The marks of `X` are ignored.", class = "marks")
  }
  study <- read_study(frame$X, "X", typed = typed, sized = sized)
  as_study_curves(study_curves(study, fun, arguments))
}

# A named list with the value of `fun` for each pattern of a `study`, given these `arguments`.
# Unless they have `r`, it is the default of the pattern whose usual distances are the shortest.
study_curves <- function(study, fun, arguments) {
  usable <- vapply(study$patterns, point_count, 0) >= 2
  if (!any(usable)) abort_inhompp("No pattern of the study has two points.")
  reaches <- vapply(study$patterns[usable], function(X) max(summary_distances(NULL, X)), 0)
  first <- which(usable)[which.min(reaches)]
  curve_of <- function(k, arguments) {
    X <- user_pattern(study$patterns[[k]], space_of(study$patterns[[k]]))
    do.call(function(...) fun(X, ...), lapply(arguments, for_pattern, study$ids[k]), quote = TRUE)
  }
  model <- in_pattern(study$ids[first], suppressWarnings(quietly(curve_of(first, arguments))))
  if (any(c("r", "...") %in% names(formals(fun))) && inherits(model, c("fv", "fasp"))) {
    arguments$r <- (if (inherits(model, "fasp")) model$fns[[1]] else model)$r
  }
  if (!all(usable)) {
    inform_inhompp(
      "{cli::qty(sum(!usable))}Pattern{?s} {.val {study$ids[!usable]}} {?has/have} under two points,
       and so no curve.", class = "empty"
    )
  }
  for_each_pattern(study, "Summarising", function(k) {
    if (usable[k]) curve_of(k, arguments) else blank_curve(model)
  })
}

# The `argument` of a summary as it applies to the pattern with this `id`.
for_pattern <- function(argument, id) UseMethod("for_pattern")

#' @export
for_pattern.default <- function(argument, id) argument

# A `curve` with NA for each of its estimates.
blank_curve <- function(curve) {
  if (inherits(curve, "fasp")) {
    return(replace(curve, "fns", list(lapply(curve$fns, blank_curve))))
  }
  if (!inherits(curve, "fv")) {
    return(NA * curve)
  }
  estimates <- setdiff(names(curve), c("r", "theo"))
  blank <- replace(unclass(curve), estimates, list(rep(NA_real_, nrow(curve))))
  structure(blank, class = class(curve))
}
