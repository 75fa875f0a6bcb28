#' @rdname mechanisms
#' @export
by_transformation <- function(trend, theta = NULL, axes = c("x", "y"), after = NULL,
                              angle = 0, aspect = 1) {
  if (!is.character(axes) || !identical(sort(axes), c("x", "y"))) {
    abort_argument("axes", 'c("x", "y") or c("y", "x")', axes)
  }
  mechanism <- new_mechanism(
    "transformation", trend, theta, axes = axes, angle = check_number(angle, optional = TRUE),
    aspect = check_number(aspect, min = 0.01, max = 100, optional = TRUE)
  )
  if (is.null(after)) {
    return(mechanism)
  }
  if (!inherits(after, "ipp_mechanism") || after$name != "transformation") {
    abort_argument("after", "NULL or the result of `by_transformation()`", after)
  }
  steps <- c(list(mechanism), after$trend$steps %||% list(after))
  for (step in steps) {
    if (length(mechanism_orientation(step)) > 0) {
      abort_inhompp(c(
        "A map in a composition has no {.arg angle} or {.arg aspect}.",
        i = "Leave them out, or leave out {.arg after}."
      ), "unsupported")
    }
  }
  new_mechanism("transformation", new_trend("composite", steps = steps), NULL)
}

transformation_rules <- function() {
  new_mechanism_rules(
    "transformation", "transformed by", distance = "the template's distance", geometries = "mapped",
    even = TRUE, summary = "k_transformed"
  )
}

# Those of `angle` and `aspect` that are, or were, to be estimated, or are not at their defaults.
mechanism_orientation <- function(mechanism) {
  if (mechanism$name != "transformation") {
    return(list())
  }
  own <- unclass(mechanism)[c("angle", "aspect")]
  usual <- c(identical(own[[1]], 0), identical(own[[2]], 1))
  own[!is.na(names(own)) & (!usual | names(own) %in% mechanism[["estimated"]])]
}

free_orientation <- function(mechanism) {
  own <- mechanism_orientation(mechanism)
  names(own)[lengths(own) == 0]
}
