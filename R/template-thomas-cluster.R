#' @rdname cox_templates
#' @export
thomas_cluster <- function(kappa = NULL, scale = NULL, beta = NULL) {
  kappa <- check_number(kappa, above = 0, optional = TRUE)
  new_cox_template("thomas_cluster", beta, kappa = kappa, scale = scale)
}

thomas_cluster_rules <- function(p) {
  cluster_rules(
    p, label = "Thomas cluster", process = "thomas", spread = "standard deviation",
    reach = 7 * p$scale, extent = 5,
    excess = function(r) exp(-(r / p$scale)^2 / 4) / (4 * pi * p$kappa * p$scale^2),
    offset_at = function(share) sqrt(-2 * log1p(-share)),
    density_at = function(radius) exp(-radius^2 / 2) / (2 * pi)
  )
}
