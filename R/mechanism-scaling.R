#' @rdname mechanisms
#' @export
by_scaling <- function(trend, theta = NULL) {
  new_mechanism("scaling", trend, theta)
}

scaling_rules <- function() {
  new_mechanism_rules(
    "scaling", "locally scaled by", distance = "scaled distance", geometries = "scaled",
    even = TRUE, summary = "k_scaled", power = function(space) -space_rank(space),
    scale = function(weight, space) weight^(-1 / space_rank(space)),
    field = list(scaled = TRUE, power = 1 / 2), check = check_scaling,
    theta_note = "A positive theta means a larger scale, and so fewer points."
  )
}

check_scaling <- function(template, space, boundary) {
  if (is_solid(space) && !has_edge(space, boundary)) {
    abort_inhompp(c(
      "{.fn by_scaling} is not defined in the {space_text(space, boundary)}.",
      i = "Use {.fn by_transformation} or {.fn by_pair_scaling}."
    ))
  }
}
