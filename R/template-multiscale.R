#' @rdname templates
#' @export
multiscale <- function(breaks = NULL, beta = NULL, gamma = NULL) {
  if (!is.null(breaks)) {
    breaks <- check_length(breaks, above = 0, check = check_increasing)
  } else if (!is.null(gamma)) {
    abort_inhompp("{.arg gamma} needs {.arg breaks}. Give both, or leave both to the data.")
  }
  if (length(breaks) > 500) abort_argument("breaks", "at most 500 numbers", breaks)
  gamma <- check_number(gamma, min = 0, several = TRUE, optional = TRUE)
  if (!is.null(gamma) && length(gamma) != length(breaks)) {
    abort_argument("gamma", paste(length(breaks), "numbers, one for each of `breaks`"), gamma)
  }
  new_template("multiscale", beta, gamma = gamma, breaks = breaks)
}

multiscale_rules <- function(p) {
  list(
    label = "Multiscale", shape = p$breaks, reach = p$breaks[length(p$breaks)], strength = "gamma",
    sizes = max(length(p$breaks), 1), ranges = p$breaks, distances = "breaks", pairwise = TRUE,
    bands = if (is.null(p$breaks)) "breaks", price = 3,
    repulsive = length(p$breaks) == 1 || !isTRUE(p$gamma[1] == 0)
  )
}
