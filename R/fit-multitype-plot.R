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
  stats::setNames(shown, c("i", "j", "r", "fit", "lo", "hi"))
}

#' @export
plot_interaction.ipp_pair_curves <- function(curve, fit, style) {
  saved <- graphics::par(mar = c(4, 4.5, 3, 1))
  on.exit(graphics::par(saved))
  colours <- curve_colours(style, grDevices::hcl.colors(ncol(curve$values), "Dark 3"))
  dashes <- rep_len(1:4, length(colours))
  open_panel(
    curve$r, curve$values, style, ylim = c(0, max(curve$values, 1.2)),
    main = "Interaction between types", xlab = range_label(fit, "r"),
    ylab = "factor for a lone pair"
  )
  graphics::matlines(curve$r, curve$values, col = colours, lty = dashes, lwd = 2)
  graphics::abline(h = 1, col = "grey60", lty = 3)
  graphics::legend(
    "bottomright", colnames(curve$values), col = colours, lty = dashes, lwd = 2, bty = "n"
  )
}

# The strength that gets the deepest colour is kept within these bounds. The lower keeps weak
# interactions pale, and the upper stops one extreme pair from making all the others so.
deepest_strengths <- c(2, 10)

# Draws a triangular matrix of the pairs of types, for each term of the base template. A cell has
# the colour of its estimate, between strips in the colours of its limits.
#' @export
plot_interaction.ipp_interaction_matrix <- function(curve, fit, style) {
  pairs <- curve$pairs
  types <- template_types(fit$model$template)
  count <- length(types)
  layers <- max(pairs$layer)
  size <- min(1, 5 / sqrt(count * layers + 15))
  room <- min(max(graphics::strwidth(types, "inches", cex = size)) + 0.2, graphics::par("fin") / 3)
  saved <- graphics::par(mai = c(room, room, 0.8, 0.2), xpd = NA)
  on.exit(graphics::par(saved))
  starts <- (seq_len(layers) - 1) * (count + 0.5)
  graphics::plot.new()
  graphics::plot.window(c(0, max(starts) + count), c(0, count), asp = 1, xaxs = "i", yaxs = "i")
  x <- starts[pairs$layer] + match(pairs$i, types) - 1
  y <- count - match(pairs$j, types)
  logs <- abs(log(c(pairs$strength, stats::median(pairs$low), stats::median(pairs$high))))
  top <- min(max(logs[is.finite(logs)], log(deepest_strengths[1])), log(deepest_strengths[2]))
  draw_cells(x, y, pairs, function(values) strength_colours(log(values) / top))
  graphics::text(0, count - seq_len(count) + 0.5, types, pos = 2, cex = size)
  graphics::text(
    outer(seq_len(count) - 0.5, starts, `+`), -graphics::yinch(0.08), types, srt = 90, adj = 1,
    cex = size
  )
  if (layers > 1) {
    ends <- number_text(tapply(pairs$range, pairs$layer, max))
    graphics::text(starts, count, paste("up to", ends), adj = c(0, -0.5), cex = size)
  }
  graphics::title(style[["main"]] %||% "Interaction between types", line = 2.6)
  graphics::mtext(cex = 0.75 * graphics::par("cex"), line = 1.4, paste0(
    "Sides: ", if (attr(pairs, "rough")) "rough ",
    "95% limits. Framed: clear, for all pairs together."
  ))
  marks <- top * c(1, 0.5, 0, -0.5, -1)
  graphics::legend(
    "topright", fill = strength_colours(marks / top), bty = "n",
    legend = paste(number_text(signif(exp(marks), 2)), c("attract", "", "", "", "repel")),
    cex = 0.8 * size
  )
}

# A colour for each of the `shares`, from blue at -1 for repulsion to red at 1 for attraction.
strength_colours <- function(shares) {
  grDevices::hcl.colors(161, "Blue-Red 3")[81 + round(55 * pmin(pmax(shares, -1), 1))]
}

# Draws a unit cell for each row of `pairs`, with its lower left corner at `x` and `y`, and with as
# much text as can be read. `colour` is a function of the strength.
draw_cells <- function(x, y, pairs, colour) {
  strip <- function(from, to, values, ...) {
    graphics::rect(x + from, y + 0.04, x + to, y + 0.96, col = colour(values), ...)
  }
  strip(0.04, 0.96, pairs$strength, border = NA)
  strip(0.04, 0.22, pairs$low, border = NA)
  strip(0.78, 0.96, pairs$high, border = NA)
  strip(0.04, 0.96, NA, border = ifelse(pairs$sign == 0, "grey85", "black"))
  shown <- function(values) number_text(signif(values, 2))
  # A strength that is held to 1 shows what the data want.
  texts <- paste0(
    shown(pairs$strength),
    ifelse(pairs$want > pairs$strength, paste0(" (", shown(pairs$want), ")"), ""),
    ifelse(is.na(pairs$low), "", paste0("\n", shown(pairs$low), " to ", shown(pairs$high)))
  )
  fitting <- function(texts) min(0.88 / max(graphics::strwidth(texts)), 1)
  if (fitting(texts) < 0.5) texts <- shown(pairs$strength)
  if (fitting(texts) >= 0.5) graphics::text(x + 0.5, y + 0.5, texts, cex = fitting(texts))
}
