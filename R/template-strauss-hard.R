#' @rdname templates
#' @export
strauss_hard <- function(r = NULL, hc = NULL, beta = NULL, gamma = NULL) {
  r <- check_range(r)
  hc <- check_core(check_length(hc, above = 0, optional = TRUE), r)
  new_template("strauss_hard", beta, gamma = check_gamma(gamma), r = r, hc = hc)
}

strauss_hard_rules <- function(p) {
  list(
    label = "Strauss hard-core", shape = c(p$r, p$hc), reach = p$r, strength = "gamma",
    core = "hc", pairwise = TRUE, price = 1.5, grid = list(r = seq.int(0.1, 1.2, 0.05))
  )
}
