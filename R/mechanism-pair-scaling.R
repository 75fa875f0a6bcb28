#' @rdname mechanisms
#' @export
by_pair_scaling <- function(trend, theta = NULL, nu = 1 / 4) {
  nu <- check_number(nu, min = 0, max = 2, several = TRUE, optional = TRUE) %||% (0:10 / 20)
  new_mechanism("pair_scaling", trend, theta, nu = sort(unique(nu)))
}

pair_scaling_rules <- function() {
  new_mechanism_rules(
    "pair_scaling", "with pair scaling by", distance = "scaled distance", geometries = "scaled",
    summary = "k_scaled", setting = "nu", check = check_pair_scaling
  )
}

check_pair_scaling <- function(template, space, boundary) {
  if (!is.null(template_rules(template)$radius)) {
    abort_inhompp(c(
      "{.fn by_pair_scaling} has no areas, so it cannot take {.fn area_interaction}.",
      i = "Use {.fn by_scaling} or {.fn by_transformation}, or {.fn geyer_saturation}."
    ))
  }
}
