#' @rdname templates
#' @export
area_interaction <- function(r = NULL, beta = NULL, eta = NULL) {
  eta <- check_number(eta, above = 0, optional = TRUE)
  new_template("area_interaction", beta, eta = eta, r = check_range(r))
}

area_interaction_rules <- function(p) {
  list(
    label = "Area-interaction", shape = p$r, reach = 2 * p$r, strength = "eta", signed = TRUE,
    radius = p$r %||% NA, price = 8, grid = list(r = seq.int(0.1, 0.8, 0.05))
  )
}
