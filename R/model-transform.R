#' Undo a transformation
#'
#' @description
#' Under [by_transformation()] a pattern is a homogeneous one that a map \eqn{h} has stretched.
#' `back_transform()` undoes the stretch, so that any tool for homogeneous patterns applies.
#'
#' ```r
#' pines <- spatstat.data::residualspaper$Fig1
#' plot(back_transform(pines, ipp_fit(pines, mechanism = by_transformation(~y))))
#' ```
#'
#' @details
#' The result lies in the template's space, which has the same area as the model's. It is the
#' model's own space, unless that is a polygon or a mask, or the map has an `angle` or an `aspect`.
#'
#' @param X A pattern in the model's space, or a numeric matrix of places with a row each.
#' @param model An [ipp_model()] or an [ipp_fit()] whose mechanism is [by_transformation()] or
#'   [homogeneous()].
#' @param forward `TRUE` to apply \eqn{h} itself, to places in the template's space.
#' @return A pattern, or a matrix if `X` is one.
#' @references Jensen, E. B. V. and Nielsen, L. S. (2000) Inhomogeneous Markov point processes by
#'   transformation. *Bernoulli* 6, 761-782.
#' @examples
#' model <- ipp_model(strauss(0.05, 200, 0.01), by_transformation(~ x + y, c(-3, -1)))
#' X <- simulate(model, seed = 1)[[1]]
#' plot(spatstat.geom::solist(X, back_transform(X, model)), main = "")
#' @export
back_transform <- function(X, model, forward = FALSE) {
  check_given(X)
  model <- as_model(model)
  check_geometry(model$mechanism, "mapped", "model")
  stage <- new_stage(model)
  spaces <- list(model$space, stage$space)
  if (check_flag(forward)) spaces <- rev(spaces)
  has_marks <- is.list(X) && !is.null(X[["marks"]])
  typed <- has_marks && is_multitype(model$template)
  sized <- has_marks && is_sized(model$template)
  places <- if (is.matrix(X)) X else check_pattern(X, solid = TRUE, typed = typed, sized = sized)
  coords <- point_matrix(as_locations(places, spaces[[1]], "X"))
  moved <- matrix_points(stage$map[[if (forward) "forth" else "back"]](coords), spaces[[2]])
  moved <- snap_inside(moved, spaces[[2]])
  if (is.matrix(X)) {
    structure(point_matrix(moved), dimnames = dimnames(X))
  } else {
    user_pattern(c(moved, mark_fields(places)), spaces[[2]])
  }
}
