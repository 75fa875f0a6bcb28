#' @rdname templates
#' @order 1
#' @export
strauss <- function(r = NULL, beta = NULL, gamma = NULL) {
  new_template("strauss", beta, gamma = check_gamma(gamma), r = check_range(r))
}

strauss_rules <- function(p) {
  list(
    label = "Strauss", shape = p$r, reach = p$r, strength = "gamma", repulsive = TRUE,
    pairwise = TRUE, grid = list(r = seq.int(0.1, 1.2, 0.05))
  )
}
