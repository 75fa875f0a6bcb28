# The methods by which a fit of a Cox template is printed and plotted.

# The distances at which a fitted pair correlation is drawn: enough for the curve to look smooth.
correlation_curve_points <- 129

#' @export
closing_notes.ipp_cox_fit <- function(fit) {
  given <- fit$specification$template
  free <- template_rules(given)$estimated[free_terms(fit)]
  if (length(free) == 0 || any(c("no_clustering", "convergence") %in% names(fit$caveats))) {
    return(NULL)
  }
  rules <- template_rules(fit$model$template)
  within <- function(r) sum(ring_integrals(rules$excess, ring_edges(r)))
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
meaning_text.ipp_cox_fit <- function(fit, variance) {
  model <- fit$model
  if ("no_clustering" %in% names(fit$caveats)) {
    return("Points show no clear clustering.")
  }
  if (!fit$converged) {
    return("Points cluster, but the fit did not converge, so it does not show how.")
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
residual_intensity.ipp_cox_fit <- function(fit, places, nsim) trend_at(fit$model, places)

#' @export
default_panels.ipp_cox_fit <- function(fit, searches) c("trend", "interaction")

# The fitted pair correlation. Its band holds the middle 95% of the curves fitted to simulations.
#' @export
interaction_curve.ipp_cox_fit <- function(fit, nsim, seed) {
  r <- seq(0, fit$rmax, length.out = correlation_curve_points)
  curve_of <- function(template) 1 + template_rules(template)$excess(r)
  band <- NULL
  if (any(free_terms(fit))) {
    effort <- new_effort(replace(fit$specification$control, "rmax", fit$rmax))
    refit <- refitter(fit, fit$specification, effort)
    curves <- successful_rows(bootstrap_values(fit, nsim, seed, seq_along(r), function(X) {
      curve_of(fitted_template(refit(X)$best))
    }))
    band <- simulated_band(curves)
  }
  new_interaction_curve(
    "Pair correlation", "g(r)", r, curve_of(fit$model$template), band, fit$pair_correlation
  )
}
