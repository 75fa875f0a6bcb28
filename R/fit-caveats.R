# What the user must be told about a fit, named by the class of its warning.

# The caveats of a `solution`: those of its estimator, and those that any fit may have.
fit_caveats <- function(solution) {
  best <- solution$best
  problem <- solution$problem
  general <- c(
    convergence = if (!is_converged(solution)) convergence_text(best),
    quadrature = if (best$converged && !best$quadrature$settled) {
      paste0(
        "The estimates still moved by ", number_text(best$quadrature$change, 2),
        " on the log scale at the last refinement of the integral. ",
        "Try a larger `quadrature` in `ipp_control()`."
      )
    },
    sizes = crowded_out_caveat(fitted_template(best), problem$specification$method),
    border = border_caveat(problem),
    strength_caveats(problem$specification$template, solution),
    empty_level = void_caveat(problem$weightings[[1]]$mechanism$trend),
    unreachable = if (any(lengths(lapply(solution$estimates, .subset2, "failure")) > 0)) {
      "Some candidates cannot reach the intensity that they need before thinning, and are left out."
    },
    area = if (best$area_error > most_area_error) {
      paste0(
        "Areas may be off by ", number_text(100 * best$area_error, 2), "% of a ball. ",
        "Use a smaller `r` or a smoother trend."
      )
    }
  )
  c(best$caveats, general[setdiff(names(general), names(best$caveats))])
}

# A note if the border of a `problem` takes more than half of its points, and otherwise NULL.
border_caveat <- function(problem) {
  if (used_count(problem) < total_count(problem) / 2) {
    paste0(
      "The border of ", number_text(problem$border), " leaves only ", used_count(problem),
      " of the ", total_count(problem), " points. Lower `border` or the range. If nothing lies ",
      "beyond the window's edge or in its holes, as at the edge of a tissue, use `border = 0`."
    )
  }
}

# A larger error in areas, as a share of a ball, would move eta by more than the quadrature does.
most_area_error <- 0.005

convergence_text <- function(estimate) {
  paste(
    "The fit did not converge: an estimate may be infinite, as when part of the trend has no",
    "points, or attraction may make the model collapse.",
    if (is.null(estimate$reported$trace)) {
      "Simplify it, or lower `border`."
    } else {
      "See its `trace`. Simplify it, or raise `samples` or `iterations` in `ipp_control()`."
    }
  )
}

# The caveats about strengths that are at an end of their range, for the `template` that was given.
strength_caveats <- function(template, solution) UseMethod("strength_caveats")

#' @export
strength_caveats.ipp_cox <- function(template, solution) NULL

#' @export
strength_caveats.ipp_gibbs <- function(template, solution) {
  estimates <- solution$estimates
  wanted <- estimates[[which.max(vapply(estimates, .subset2, 0, "uncapped_objective"))]]
  c(
    attraction = attraction_caveat(wanted, template),
    boundary = boundary_caveat(fitted_template(solution$best), template),
    rounding = rounding_caveat(solution)
  )
}

# A note if a strength that was estimated is 0, and otherwise NULL. Only the terms that are
# `included` are looked at.
boundary_caveat <- function(fitted, given, included = TRUE) {
  strengths <- template_strengths(fitted)
  empty <- is.na(template_strengths(given)) & strengths == 0 & included
  # A first band that was chosen to be empty is no surprise.
  if (!is.null(template_rules(given)$bands)) empty[1] <- FALSE
  if (any(empty, na.rm = TRUE)) {
    name <- strongest_name(fitted, empty)
    others <- sum(empty, na.rm = TRUE) - 1
    paste0(
      "No pair of points is close enough to count, so ", name, " is at its boundary value, ",
      strength_text(given, name, 0), ", and the model has a hard core.",
      if (others > 0) paste0(" The same holds for ", others, " more.")
    )
  }
}

# A note if the estimate that the data `wanted` was held at a ceiling, and otherwise NULL.
attraction_caveat <- function(wanted, template) {
  fitted <- fitted_template(wanted)
  rules <- template_rules(fitted)
  strengths <- replace(exp(utils::tail(wanted$uncapped, rules$terms)), !rules$capped, 0)
  if (isTRUE(any(strengths > template_strengths(fitted, rules) * (1 + 1e-9)))) {
    name <- strongest_name(fitted, strengths)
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
