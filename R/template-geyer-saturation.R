#' @rdname templates
#' @export
geyer_saturation <- function(r = NULL, sat = NULL, beta = NULL, gamma = NULL) {
  sat <- check_number(sat, above = 0, several = TRUE, optional = TRUE)
  new_template("geyer_saturation", beta, gamma = check_gamma(gamma), r = check_range(r), sat = sat)
}

geyer_saturation_rules <- function(p) {
  list(
    label = "Geyer saturation", shape = c(p$r, p$sat), reach = 2 * p$r, strength = "gamma",
    ranges = p$r, by_neighbour = TRUE, price = 4,
    grid = list(r = seq.int(0.1, 0.8, 0.1), sat = 1:4)
  )
}
