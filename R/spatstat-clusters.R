# spatstat's questions about second moments and clusters.

cluster_methods <- function() {
  list(
    pcfmodel = function(model, ...) {
      excess <- fit_excess(model, "pcfmodel")
      function(r) 1 + excess(r)
    },
    Kmodel = function(model, ...) k_of_fit(model, "Kmodel"),
    Lmodel = function(model, ...) {
      k <- k_of_fit(model, "Lmodel")
      function(r) sqrt(k(r) / pi)
    },
    repul = function(model, ...) {
      -excess_within(model, "repul")(Inf) * fit_intensity(model)
    },
    as.fv = fitted_correlation,
    is.poissonclusterprocess = function(model) has_clusters(model$model$template),
    psib = function(object) 1 - 1 / (1 + cluster_rules_of(object, "psib")$excess(0)),
    clusterradius = cluster_radius,
    clusterkernel = function(model, ...) cluster_kernel(model),
    clusterfield = cluster_field
  )
}

# g - 1, where it is known and depends on the distance alone.
fit_excess <- function(fit, generic) {
  check_untyped(fit, generic, "Use `mmean` of `ipp_envelope(fit, pcf_cross)`.")
  if (is_poisson(fit$model$template)) {
    return(function(r) 0 * r)
  }
  if (!inherits(fit, "ipp_cox_fit") || has_own_distance(fit$model$mechanism)) {
    abort_unsupported(
      paste0(generic, "()"),
      "Its pair correlation has no closed form. Use `mmean` of `ipp_envelope(fit, pcf_inhom)`."
    )
  }
  template_rules(fit$model$template)$excess
}

# A function of r: the integral of g - 1 over the disc of that radius.
excess_within <- function(fit, generic) {
  fit_window(fit)
  excess <- fit_excess(fit, generic)
  reach <- 2 * fit_reach(fit)
  function(r) {
    vapply(pmin(r, reach), function(end) sum(ring_integrals(excess, end * (0:256 / 256)^2)), 0)
  }
}

k_of_fit <- function(fit, generic) {
  within <- excess_within(fit, generic)
  function(r) pi * r^2 + within(r)
}

fitted_correlation <- function(x) {
  if (!inherits(x, "ipp_cox_fit")) {
    abort_unsupported("as.fv()", "Only a Cox fit is made to a function. Use `ipp_envelope()`.")
  }
  seen <- x$pair_correlation
  table <- list(
    obs = seen$g, fit = 1 + template_rules(x$model$template)$excess(seen$r), theo = 1 + 0 * seen$r
  )
  new_fv(
    list(r = seen$r, fname = "g", X = x$pattern), table, "fit", c("obs", "fit", "pois"),
    c("binned estimate of %s", "fitted %s", "theoretical Poisson %s")
  )
}

cluster_rules_of <- function(fit, generic) {
  if (!has_clusters(fit$model$template)) {
    abort_unsupported(paste0(generic, "()"), "It needs `thomas_cluster()` or `matern_cluster()`.")
  }
  plain_distance(fit, 1)
  template_rules(fit$model$template)
}

# As in spatstat: a bounded cluster's own radius, or four standard deviations.
cluster_radius <- function(model, ...) {
  check_no_dots(...)
  model$parameters$scale * min(cluster_rules_of(model, "clusterradius")$offset_at(1), 4)
}

cluster_kernel <- function(fit) {
  density_at <- cluster_rules_of(fit, "clusterkernel")$density_at
  scale <- fit$parameters$scale
  function(x, y = 0, ...) density_at(sqrt(x^2 + y^2) / scale) / scale^2
}

# The intensity of the offspring of parents at `locations`.
cluster_field <- function(model, locations = NULL, ..., dimyx = NULL) {
  check_no_dots(...)
  kernel <- cluster_kernel(model)
  mask <- output_mask(fit_window(model), dimyx)
  parents <- as_locations(locations %||% model$pattern, model$model$space, "locations", TRUE)
  places <- mask_centres(mask)
  total <- 0
  for (k in seq_along(parents$x)) {
    total <- total + kernel(places$x - parents$x[k], places$y - parents$y[k])
  }
  mask_image(total * trend_at(model$model, places) / model$parameters$kappa, mask)
}

# spatstat's `mu` of a Cox fit, and otherwise NULL: the mean size of a cluster, or the mean of the
# Gaussian field. It is an image where it follows a trend.
cox_mean <- function(fit) {
  if (!inherits(fit, "ipp_cox_fit")) {
    return(NULL)
  }
  p <- fit$parameters
  is_even <- is_flat_fit(fit) || has_own_distance(fit$model$mechanism)
  intensity <- if (is_even) p$beta * kept_share(fit$model) else predict(fit)
  if (has_clusters(fit$model$template)) intensity / p$kappa else log(intensity) - p$variance / 2
}
