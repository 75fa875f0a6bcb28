# What the user must be told about a fit, named by the class of its warning.
fit_caveats <- function(best, results, first, template) {
  wanted <- results[[which.max(vapply(results, `[[`, 0, "free_objective"))]]
  c(
    convergence = if (!best$converged || !first$converged) {
      paste(
        "The fit did not converge: an estimate may be infinite, as when part of the trend has no",
        "points, or attraction may make the model collapse.",
        if (is.null(best$trace)) {
          "Simplify it, or lower `border`."
        } else {
          "See its `trace`. Simplify it, or raise `samples` or `iterations` in `ipp_control()`."
        }
      )
    },
    quadrature = if (best$converged && !best$settled) {
      paste0(
        "The estimates still moved by ", number_text(best$change, 2), " on the log scale at the ",
        "last refinement of the integral. Try a larger `quadrature` in `ipp_control()`."
      )
    },
    attraction = if (any(wanted$free_strength > wanted$template$parameters$gamma * (1 + 1e-9))) {
      paste0(
        "The data want gamma = ", number_text(max(wanted$free_strength), 3), " within distance ",
        number_text(template_rules(wanted$template)$reach), ", but `", template$name, "()` has no ",
        "density with gamma above 1, so it is held to at most 1. ", attraction_advice
      )
    },
    boundary = if (has_free_strength(template) && any(best$template$parameters$gamma == 0)) {
      paste(
        "No pair of points is close enough to count, so gamma is at its boundary value, 0,",
        "and the model has a hard core."
      )
    },
    empty_level = void_caveat(first$weighting$mechanism$trend),
    precision = if (isTRUE(best$noisy)) {
      paste(
        "So few points are kept that the Monte Carlo errors of the estimates may be too small.",
        "Raise `samples` in `ipp_control()`."
      )
    },
    unreachable = if (any(vapply(results, function(result) !is.null(result$failure), TRUE))) {
      "Some candidates cannot reach the intensity that they need before thinning, and are left out."
    },
    area = if (best$area_error > 0.005) {
      paste0(
        "Areas may be off by ", number_text(100 * best$area_error, 2), "% of a ball. ",
        "Use a smaller `r` or a smoother trend."
      )
    }
  )
}
