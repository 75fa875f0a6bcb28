# The data as a fit sees them:
#   X, trend_fit         the points, and their Poisson fit
#   border, used         which points are modelled: those that clear the border in `geometry`
#   geometry, anchor     the weighting that sets the distances, and its stage
#   free_theta, joint    whether theta is estimated, and whether with the template
#   control, conditional, rough, capped    as in the specification
#   null                 the template with no interaction
#   clipped              whether a clipped boundary has its margin, which a border makes needless
#   dummies              if not NULL, the `level` or `count` at which the quadrature is held
new_observations <- function(trend_fit, border, specification) {
  X <- trend_fit$X
  geometry <- weighting_geometry(trend_fit$weighting)
  anchor <- new_stage(geometry)
  free_theta <- has_free_theta(specification$mechanism)
  used <- if (border > 0) in_region(anchor, list(border = border), X) else rep(TRUE, point_count(X))
  structure(class = "ipp_observations", list(
    X = X, trend_fit = trend_fit, border = border, used = used, geometry = geometry,
    anchor = anchor, free_theta = free_theta, joint = free_theta && specification$joint,
    control = specification$control, conditional = specification$conditional,
    null = without_interaction(specification$template), rough = isTRUE(specification$rough),
    dummies = NULL, clipped = border == 0,
    capped = !specification$conditional || isTRUE(specification$capped)
  ))
}

stage_for <- function(observations, weighting) {
  if (identical(weighting, observations$geometry)) observations$anchor else new_stage(weighting)
}

# Whether a free theta leaves the distances alone, and so is one more natural parameter.
has_slopes <- function(observations) observations$free_theta && !observations$anchor$own

# For each term, whether its strength is held to at most 1.
capped_terms <- function(template, observations) {
  template_rules(template)$capped & observations$capped
}
