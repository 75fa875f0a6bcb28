#' @rdname cox_templates
#' @export
matern_cluster <- function(kappa = NULL, scale = NULL, beta = NULL) {
  kappa <- check_number(kappa, above = 0, optional = TRUE)
  new_cox_template("matern_cluster", beta, kappa = kappa, scale = scale)
}

matern_cluster_rules <- function(p) {
  cluster_rules(
    p, label = "Mat\u00e9rn cluster", process = "matern", spread = "radius",
    reach = 2 * p$scale, extent = 1,
    excess = function(r) {
      apart <- pmin(r / (2 * p$scale), 1)
      2 * (acos(apart) - apart * sqrt(1 - apart^2)) / (p$kappa * pi^2 * p$scale^2)
    },
    offset_at = sqrt, density_at = function(radius) (radius <= 1) / pi
  )
}
