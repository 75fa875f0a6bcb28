#' @rdname templates
#' @export
multiscale <- function(breaks, beta = NULL, gamma = NULL) {
  if (missing(breaks)) abort_inhompp("{.arg breaks} is missing. Give the upper ends of the bands.")
  breaks <- check_increasing(breaks, above = 0)
  if (length(breaks) > 500) abort_argument("breaks", "at most 500 numbers", breaks)
  gamma <- check_number(gamma, min = 0, several = TRUE, optional = TRUE)
  if (!is.null(gamma) && length(gamma) != length(breaks)) {
    abort_argument("gamma", paste(length(breaks), "numbers, one for each of `breaks`"), gamma)
  }
  new_template("multiscale", beta, gamma = gamma, breaks = breaks)
}

multiscale_rules <- function(p) {
  list(
    label = "Multiscale", shape = p$breaks, reach = max(p$breaks), strength = "gamma",
    sizes = length(p$breaks), ranges = p$breaks, pairwise = TRUE,
    repulsive = length(p$breaks) == 1 || !isTRUE(p$gamma[1] == 0)
  )
}
