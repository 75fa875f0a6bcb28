# How the fit of a study plots.

#' @export
plot.ipp_study_fit <- function(x, which = NULL, ...) {
  fit <- check_any_fit(x)
  template <- fit$model$template
  has_pairs <- has_types(fit) && paired_terms(template) > 0
  has_strengths <- has_pairs || !is.null(fit[["pattern_strengths"]])
  which <- which %||% if (has_strengths) "interaction" else "counts"
  check_choice(which, c("interaction", "counts", "profile"))
  style <- local_style(list(...))
  if (which == "profile") {
    return(plot_range_profile(fit, style))
  }
  if (which == "counts") {
    return(plot_study_counts(fit, style))
  }
  if (has_pairs) {
    return(plot_pair_strengths(fit, study_verdicts(fit), style))
  }
  if (is.null(fit[["pattern_strengths"]])) {
    abort_unsupported('which = "interaction"', "It has no strength to show.")
  }
  plot_pattern_strengths(fit$pattern_strengths, style)
}

#' @export
plot.ipp_study_residuals <- function(x, ...) {
  is_mapped <- vapply(x, function(one) spatstat.geom::is.im(one[["smooth"]]), NA)
  if (!all(is_mapped)) {
    abort_inhompp(c(
      "These residuals have several maps for a pattern, which one page cannot show for all.",
      i = "Plot those of one pattern, as in {.code plot(x[[1]])}."
    ), "unsupported")
  }
  images <- lapply(x, `[[`, "smooth")
  points <- lapply(x, function(one) map_symbols(one$pattern))
  draw_map_grid(images, points, local_style(list(...)), residual_style(images))
  invisible(x)
}

# For a template with one type, a data frame with a row for each pattern and estimated strength:
#   id, subject, term   which it is, and `group` the pattern's values of what `strength` uses
#   fitted              its log by the fit
#   own, se             the same by that pattern alone, and its standard error under the model
pattern_strengths <- function(step, estimate, problem, request) {
  candidate <- problem$candidates[[1]]
  if (inherits(candidate, "ipp_cox") || is_multitype(candidate) || !has_free_strength(candidate)) {
    return(NULL)
  }
  maximum <- estimate$reported$maximum
  positions <- 1 + which(is.na(template_psi(candidate)))
  table <- request$study$table[problem$kept, , drop = FALSE]
  columns <- table[intersect(all.vars(request$given$strength), names(table))]
  groups <- switch(min(ncol(columns), 2) + 1,
    rep(NA, nrow(table)), columns[[1]], interaction(columns, sep = ", ", drop = TRUE)
  )
  values <- do.call(rbind, Map(own_strengths, maximum$states, step$variances, list(positions)))
  each <- function(of_patterns) rep(of_patterns, each = length(positions))
  data.frame(
    id = each(problem$ids), subject = each(request$subjects[problem$kept]),
    term = rownames(maximum$link$inverse)[maximum$link$strengths[, 1]], group = each(groups), values
  )
}

# The columns `fitted`, `own` and `se` for the parameters at these `positions` of a pattern's
# `state`, whose gradient has this `variance`. Each own estimate takes one Newton step in that
# parameter and the intercept.
own_strengths <- function(state, variance, positions) {
  information <- state$information
  slopes <- information[positions, 1] / max(information[1], tiny_positive)
  weights <- diag(information)[positions] - slopes * information[positions, 1]
  weights[weights <= least_information] <- NA
  steps <- (state$gradient[positions] - slopes * state$gradient[1]) / weights
  # A count of pairs grows exponentially in its log strength, so a whole step upward would
  # overshoot.
  steps <- pmin(steps, log1p(pmax(steps, 0)))
  spreads <- diag(variance)[positions] - 2 * slopes * variance[positions, 1] +
    slopes^2 * variance[1]
  fitted <- state$parameters[positions]
  cbind(fitted = fitted, own = fitted + steps, se = sqrt(pmax(spreads, weights)) / weights)
}

# Draws a panel for each term of a `table` from `pattern_strengths()`.
plot_pattern_strengths <- function(table, style) {
  terms <- unique(table$term)
  style <- local_page(style, panel_layout(length(terms)))
  for (term in terms) draw_pattern_strengths(table[table$term == term, ], style)
  invisible(table)
}

# Draws each pattern's own estimate of one log strength, over the value that the fit gives it.
draw_pattern_strengths <- function(rows, style) {
  rows <- rows[order(rows$group, rows$subject), ]
  is_covariate <- is.numeric(rows$group)
  groups <- factor(if (is_covariate) character(nrow(rows)) else rows$group, exclude = NULL)
  at <- if (is_covariate) rows$group else seq_len(nrow(rows))
  pens <- styled_pens(style, group_colours(nlevels(groups)), 3, pch = 16)
  spread <- 3 * stats::median(rows$se, na.rm = TRUE)
  # The groups lie side by side above their names, so their colours may repeat.
  centres <- if (anyNA(rows$group)) numeric() else c(tapply(at, groups, mean))
  open_panel(
    at, c(0, rows$own, rows$fitted - spread, rows$fitted + spread), style,
    xlab = if (is_covariate) "covariate" else "patterns", ylab = rows$term[1],
    main = "Each pattern, and the fit", levels = if (!is_covariate) centres
  )
  draw_baseline(0)
  graphics::segments(
    at, rows$own - 2 * rows$se, at, rows$own + 2 * rows$se,
    col = grDevices::adjustcolor(pens$col[groups], 0.4)
  )
  graphics::points(
    at, rows$own, pch = pens$pch[groups], col = pens$col[groups], cex = dot_size(nrow(rows))
  )
  margins <- if (is_covariate) 0 else c(-0.4, 0.4)
  pens$pch <- NA
  for (k in seq_len(nlevels(groups))) {
    ends <- rep(which(as.integer(groups) == k), each = length(margins))
    draw_curve(at[ends] + margins, rows$fitted[ends], pens[k, ])
  }
}

# The size of the dots that stand for so many patterns.
dot_size <- function(count) min(1, 6 / sqrt(count))

# Draws the intensity of each pattern against its fitted activity.
plot_study_counts <- function(fit, style) {
  table <- data.frame(
    id = fit$study$ids,
    beta = vapply(fit$models, function(model) total_beta(model$template) * kept_share(model), 0),
    intensity = vapply(
      fit$study$patterns, function(X) point_count(X) / space_measure(space_of(X)), 0
    ),
    row.names = NULL
  )
  open_panel(
    table$beta, table$intensity, style, xlab = "fitted beta", ylab = "points per unit area",
    main = "The patterns"
  )
  graphics::abline(0, 1, col = "grey70", lty = 3)
  graphics::points(
    table$beta, table$intensity, pch = style_value(style, "pch", 16),
    col = style_value(style, "col", "black"), cex = dot_size(nrow(table))
  )
  invisible(table)
}
