#' @rdname templates
#' @export
random_cluster <- function(r = NULL, beta = NULL, gamma = NULL) {
  gamma <- check_number(gamma, above = 0, optional = TRUE)
  new_template("random_cluster", beta, gamma = gamma, r = check_range(r))
}

random_cluster_rules <- function(p) {
  list(
    label = "Random-cluster", shape = p$r, reach = p$r, strength = "gamma", signed = TRUE,
    unbounded = TRUE, price = 8, grid = list(r = seq.int(0.1, 1.2, 0.05)),
    # Where no points are linked, beta and gamma fall to 0 together. The limit is a hard core.
    limit = function(closest) {
      if (is.null(c(p$beta, p$gamma)) && p$r < closest * (1 - 1e-9)) strauss(p$r)
    }
  )
}
