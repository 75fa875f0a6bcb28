#' @rdname templates
#' @export
no_interaction <- function(beta = NULL) {
  new_template("no_interaction", beta)
}

no_interaction_rules <- function(p) {
  list(label = "Poisson", reach = 0, pairwise = TRUE)
}
