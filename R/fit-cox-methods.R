# What a fit of a Cox template says of itself.

#' @export
print.ipp_cox_fit <- function(x, ...) {
  shown <- x
  if (has_cox_formula(x)) shown$variance <- cox_variance(x)
  print.ipp_fit(shown)
  for (note in cox_notes(x)) say(note)
  invisible(x)
}

cox_notes <- function(fit) {
  given <- fit$specification$template
  free <- template_rules(given)$strength[is.na(template_strengths(given))]
  if (length(free) == 0 || any(c("no_clustering", "convergence") %in% names(fit$caveats))) {
    return(NULL)
  }
  rules <- template_rules(fit$model$template)
  within <- function(r) sum(ring_integrals(rules$excess, r * (0:128 / 128)^2))
  c(
    paste0(
      "For an interval of ", paste(free, collapse = " or "),
      ", use `confint(fit, bootstrap = TRUE)`."
    ),
    if (within(fit$rmax) < within(rules$reach) / 2) {
      "Note: Most of the fitted clustering lies past `rmax`. Try a larger one in `ipp_control()`."
    },
    if (is_nonparametric(fit$model$mechanism$trend)) {
      "Note: A kernel trend takes up part of the clustering, the more so the narrower it is."
    }
  )
}

#' @export
method_text.ipp_cox_fit <- function(fit) {
  paste0(
    cox_methods[[fit$method]]$label, ", from pairs within ", number_text(fit$rmax),
    unit_text(fit$model$space)
  )
}

#' @export
meaning_text.ipp_cox_fit <- function(fit, direct) {
  model <- fit$model
  if ("no_clustering" %in% names(fit$caveats)) {
    return("Points show no clear clustering.")
  }
  # Thinning leaves fewer points in a cluster.
  template <- with_parameters(model$template, list(beta = fit$parameters$beta * kept_share(model)))
  template_rules(template)$meaning(paste0(unit_text(model$space), distance_text(model$mechanism)))
}

#' @export
objective_text.ipp_cox_fit <- function(fit) {
  paste("Gain over a Poisson model, by", cox_methods[[fit$method]]$label)
}

#' @export
logLik.ipp_cox_fit <- function(object, ...) check_likelihood(object$model$template)

#' @export
glance.ipp_cox_fit <- function(x, ...) {
  check_no_dots(...)
  glance_row(
    check_fit(x), structure(NA_real_, df = degrees_of_freedom(x), mc_se = NA_real_)
  )
}

#' @export
residual_intensity.ipp_cox_fit <- function(fit, places, nsim) trend_at(fit$model, places)

#' @export
default_panels.ipp_cox_fit <- function(fit, searches) c("trend", "interaction")

# The band holds the middle 95% of the curves that are fitted to simulations.
#' @export
interaction_curve.ipp_cox_fit <- function(fit, nsim, seed) {
  r <- seq(0, fit$rmax, length.out = 129)
  curve_of <- function(fit) 1 + template_rules(fit$model$template)$excess(r)
  band <- NULL
  if (has_free_strength(fit$specification$template)) {
    specification <- for_replicates(fit$specification, fit)
    specification$control$rmax <- fit$rmax
    curves <- bootstrap_values(
      fit, nsim, seed, seq_along(r), function(X) and_then(fit_task(X, specification), curve_of)
    )
    band <- vapply(curves, stats::quantile, c(0, 0), c(0.025, 0.975), na.rm = TRUE, type = 6)
  }
  new_interaction_curve("Pair correlation", "g(r)", r, curve_of(fit), band, fit$pair_correlation)
}
