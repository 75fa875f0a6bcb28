# A Cox template brings its own law, whatever the mechanism.

#' @export
model_law.ipp_cox <- function(model) model$template

#' @export
check_setting.ipp_cox <- function(template, mechanism, space, boundary) {
  check_planar(space, paste0("`", template$name, "()`"), "Use one of `?templates`.", "unsupported")
  if (boundary == "periodic") {
    abort_inhompp(c(
      "{.fn {template$name}} goes on outside the window, which cannot then be periodic.",
      i = "Leave out {.arg boundary}."
    ), "unsupported")
  }
  rules <- mechanism_rules(mechanism)
  if (is_stretched(mechanism) && !(rules$field$scaled && has_clusters(template))) {
    abort_inhompp(c(
      "{.fn {template$name}} is not defined under {.fn {paste0('by_', rules$name)}}.",
      i = "Use {.fn by_trend} or {.fn by_transformation}. {.fn thomas_cluster} and
           {.fn matern_cluster} also take {.fn by_scaling}."
    ), "unsupported")
  }
}

#' @export
check_model.ipp_cox <- function(model) new_stage(model)

# Whether distances are uneven even on the stage.
is_stretched <- function(mechanism) {
  identical(mechanism_rules(mechanism)$geometries, "scaled")
}

# The weight that is left on the `stage` of a weighting, times `level`.
staged_weighting <- function(weighting, stage, level = 1) {
  if (stage$transformed) {
    return(new_weighting(homogeneous(), stage$space, log_normaliser = -log(level)))
  }
  new_weighting(
    weighting$mechanism, stage$space, log_normaliser = weighting$log_normaliser - log(level)
  )
}

# The local scale at the engine's `places`. Beyond the frame it keeps its value at the edge.
stage_scale <- function(stage, places) {
  size <- frame_size(stage$space)
  at <- clamp_points(places, c(0, size[1]), c(0, size[2]))
  1 / engine("field_at", field = stage$mechanism$field, at = at)
}
