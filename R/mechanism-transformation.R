#' @rdname mechanisms
#' @export
by_transformation <- function(trend, theta = NULL, axes = c("x", "y"), after = NULL) {
  if (!is.character(axes) || !identical(sort(axes), c("x", "y"))) {
    abort_argument("axes", 'c("x", "y") or c("y", "x")', axes)
  }
  mechanism <- new_mechanism("transformation", trend, theta, axes = axes)
  if (is.null(after)) {
    return(mechanism)
  }
  if (!inherits(after, "ipp_mechanism") || after$name != "transformation") {
    abort_argument("after", "NULL or the result of `by_transformation()`", after)
  }
  steps <- c(list(mechanism), after$trend$steps %||% list(after))
  new_mechanism("transformation", new_trend("composite", steps = steps), NULL)
}

transformation_rules <- function() {
  new_mechanism_rules(
    "transformation", "transformed by", distance = "the template's distance", geometries = "mapped",
    summary = "k_transformed"
  )
}
