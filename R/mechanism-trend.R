#' @rdname mechanisms
#' @export
homogeneous <- function() {
  new_mechanism("homogeneous", new_trend("constant"), NULL)
}

homogeneous_rules <- function() {
  new_mechanism_rules("homogeneous", NULL, geometries = c("mapped", "scaled"), uneven = "trend")
}

#' @rdname mechanisms
#' @export
by_trend <- function(trend, theta = NULL) {
  new_mechanism("trend", trend, theta)
}

trend_rules <- function() {
  new_mechanism_rules("trend", "with a first-order trend", two_steps = FALSE)
}
