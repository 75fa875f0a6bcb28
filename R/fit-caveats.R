# What the user must be told about a fit, named by the class of its warning.
fit_caveats <- function(best, estimates, trend_fit, template) {
  wanted <- estimates[[which.max(vapply(estimates, .subset2, 0, "free_objective"))]]
  c(
    convergence = if (!best$converged || !trend_fit$converged) {
      paste(
        "The fit did not converge: an estimate may be infinite, as when part of the trend has no",
        "points, or attraction may make the model collapse.",
        if (is.null(best$monte_carlo$trace)) {
          "Simplify it, or lower `border`."
        } else {
          "See its `trace`. Simplify it, or raise `samples` or `iterations` in `ipp_control()`."
        }
      )
    },
    quadrature = if (best$converged && !best$quadrature$settled) {
      paste0(
        "The estimates still moved by ", number_text(best$quadrature$change, 2),
        " on the log scale at the last refinement of the integral. ",
        "Try a larger `quadrature` in `ipp_control()`."
      )
    },
    attraction = attraction_caveat(wanted, template),
    boundary = boundary_caveat(best$template, template),
    empty_level = void_caveat(trend_fit$weighting$mechanism$trend),
    precision = if (isTRUE(best$noisy)) {
      paste(
        "So few points are kept that the Monte Carlo errors of the estimates may be too small.",
        "Raise `samples` in `ipp_control()`."
      )
    },
    unreachable = if (any(lengths(lapply(estimates, .subset2, "failure")) > 0)) {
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

boundary_caveat <- function(fitted, given) {
  strengths <- interaction_strengths(fitted)
  empty <- is.na(interaction_strengths(given)) & strengths == 0
  # A first band that was chosen to be empty is no surprise.
  if (!is.null(template_rules(given)$bands)) empty[1] <- FALSE
  if (any(empty, na.rm = TRUE)) {
    name <- strongest_name(fitted, c(numeric(template_rules(fitted)$levels), empty))
    others <- sum(empty, na.rm = TRUE) - 1
    paste0(
      "No pair of points is close enough to count, so ", name, " is at its boundary value, ",
      strength_text(given, name, 0), ", and the model has a hard core.",
      if (others > 0) paste0(" The same holds for ", others, " more.")
    )
  }
}

attraction_caveat <- function(wanted, template) {
  rules <- template_rules(wanted$template)
  strengths <- replace(wanted$free_strength, !rules$capped, 0)
  if (isTRUE(any(strengths > template_strengths(wanted$template, rules) * (1 + 1e-9)))) {
    name <- strongest_name(wanted$template, strengths)
    shown <- strength_text(template, name, c(max(strengths), 1), 3)
    paste0(
      "The data want ", name, " = ", shown[1], " within distance ",
      number_text(term_ranges(rules)[which.max(strengths)]), ", but `",
      (template$options[["base"]] %||% template)$name, "()` ", density_text(template), " with ",
      name, " above ", shown[2], ", so it is held to at most ", shown[2], ". ",
      attraction_advice(template)
    )
  }
}
