# The interactions between types, as a matrix of strengths or as curves.

#' @export
default_panels.ipp_multitype_fit <- function(fit, searches) {
  if (nrow(pair_table(fit)) > 0) "interaction" else "trend"
}

#' @export
interaction_curve.ipp_multitype_fit <- function(fit, nsim, seed) {
  is_shared <- !is.null(fit$model$template$options[["shared"]])
  if (nrow(pair_table(fit)) == 0 && !is_shared) {
    abort_unsupported('which = "interaction"', "This fit has no strength. Plot `pcf_cross(X)`.")
  }
  if (template_rules(fit$model$template)$blended || nrow(pair_table(fit)) == 0) {
    return(pair_curves(fit))
  }
  structure(list(pairs = pair_verdicts(fit)), class = "ipp_interaction_matrix")
}

# The factor by which a lone pair of points multiplies the density. `values` has a row for each
# distance `r` and a column for each pair of types.
pair_curves <- function(fit) {
  template <- fit$model$template
  r <- pair_distances(template, plotted_reach * template_rules(template)$reach)
  templates <- stats::setNames(pair_templates(template), pair_labels(template))
  if (length(templates) == 0) templates <- list(`all types` = shared_of(template_values(template)))
  values <- vapply(templates, function(own) {
    exp(weighted_terms(pair_terms(own, r, space_rank(fit$model$space)), template_psi(own)))
  }, r)
  structure(list(r = r, values = values), class = "ipp_pair_curves")
}

#' @export
interaction_table.ipp_pair_curves <- function(curve) {
  data.frame(pair = colnames(curve$values)[col(curve$values)], r = curve$r, fit = c(curve$values))
}

#' @export
interaction_table.ipp_interaction_matrix <- function(curve) {
  shown <- curve$pairs[c("i", "j", "range", "strength", "low", "high")]
  shown$strength[curve$pairs$unknown] <- NA
  stats::setNames(shown, c("i", "j", "r", "fit", "lo", "hi"))
}

# More curves than this cannot be told apart in one panel.
most_overlaid_curves <- 6

#' @export
plot_interaction.ipp_pair_curves <- function(curve, fit, style) {
  if (ncol(curve$values) > most_overlaid_curves) {
    curves <- data.frame(
      panel = c(col(curve$values)), x = curve$r, y = c(curve$values), reference = 1
    )
    return(draw_curve_grid(
      curves, style, titles = colnames(curve$values), main = "Interaction between types",
      xlab = range_label(fit, "r"), ylab = "factor for a lone pair"
    ))
  }
  count <- ncol(curve$values)
  pens <- styled_pens(style, group_colours(count), lty = rep_len(1:4, count))
  open_panel(
    curve$r, curve$values, style, ylim = c(0, max(curve$values, least_interaction_top)),
    main = "Interaction between types", xlab = range_label(fit, "r"),
    ylab = "factor for a lone pair", key = new_key(colnames(curve$values), pens)
  )
  draw_baseline(1)
  for (k in seq_len(count)) draw_curve(curve$r, curve$values[, k], pens[k, ])
}

# Draws a matrix of the pairs of types for each term of the base template. A cell has the colour of
# its estimate, between strips in the colours of its limits.
#' @export
plot_interaction.ipp_interaction_matrix <- function(curve, fit, style) {
  pairs <- curve$pairs
  # A strength that is held to 1 shows what the data want.
  is_held <- pairs$want > pairs$strength & !pairs$unknown
  wanted <- ifelse(is_held, paste0(" (", short_text(pairs$want), ")"), "")
  limits <- paste0("\n", short_text(pairs$low), " to ", short_text(pairs$high))
  cells <- data.frame(
    pairs[c("i", "j", "layer", "unknown")], value = log(pairs$strength), low = log(pairs$low),
    high = log(pairs$high), clear = pairs$sign != 0, short = short_text(pairs$strength),
    long = paste0(short_text(pairs$strength), wanted, ifelse(is.na(pairs$low), "", limits))
  )
  draw_pair_matrix(
    cells, template_types(fit$model$template), log(deepest_strengths), exp,
    main = "Interaction between types", style = style,
    headings = paste("up to", number_text(tapply(pairs$range, pairs$layer, max))),
    note = paste0("Sides: ", if (attr(pairs, "rough")) "rough ", "95% limits.")
  )
}
