# The comparison of Cox fits, which have no likelihood. See "Comparing Cox fits" in docs/methods.md.

# Whether some `rows` of a comparison have a Cox template. It stops if others have an interaction
# of another kind, since no criterion serves both.
has_cox_rows <- function(rows) {
  templates <- lapply(rows, function(row) row$specification$template)
  is_cox <- vapply(templates, inherits, NA, "ipp_cox")
  if (any(is_cox) && any(!is_cox & (vapply(templates, has_interaction, NA) | vapply(templates, is_marked, NA)))) {
    abort_inhompp(c(
      "A Cox fit has no likelihood, so it compares only with other Cox fits and with Poisson ones.",
      i = "To set it against a Gibbs template, use {.fn ipp_select}."
    ), "incomparable")
  }
  any(is_cox)
}

# The neighbours of at most so many points are scored, and so many places about each integrate the
# intensity that it sees.
most_scored_points <- 3000
palm_nodes <- 128

# The pairs of the pattern `X` within `rmax`, and the places that stand for all such pairs:
#   centres   the positions of the points whose neighbours are scored, and the `block` of each
#   places    the points, and then those nodes about the centres that are in the window
#   centre    for each pair of a centre and a place, the number of the first, and the position of the
#             `other` among the places
#   area      for each such pair, the area that its node stands for, or NA if its other is a point
new_palm_pairs <- function(X, rmax) {
  centres <- even_positions(X$n, most_scored_points)
  near <- spatstat.geom::crosspairs(X[centres], X, rmax, what = "indices")
  near <- take_rows(near, centres[near$i] != near$j)
  owners <- rep(seq_along(centres), each = palm_nodes)
  # The nodes crowd toward their centre, where the pair correlation changes fastest.
  steps <- (rep_len(seq_len(palm_nodes), length(owners)) - (owners * sqrt(2)) %% 1) / palm_nodes
  angles <- golden_angle * seq_along(owners)
  nodes <- list(
    x = X$x[centres][owners] + rmax * steps^2 * cos(angles),
    y = X$y[centres][owners] + rmax * steps^2 * sin(angles)
  )
  is_inside <- inside_space(nodes, X$window)
  coords <- point_matrix(X)[centres, , drop = FALSE]
  list(
    centres = centres, block = quadrat_numbers(coords, rep(TRUE, nrow(coords)), score_blocks(X, rmax)),
    places = list(x = c(X$x, nodes$x[is_inside]), y = c(X$y, nodes$y[is_inside])),
    centre = c(near$i, owners[is_inside]), other = c(near$j, X$n + seq_len(sum(is_inside))),
    area = c(rep(NA, length(near$i)), (4 * pi * rmax^2 * steps^3 / palm_nodes)[is_inside])
  )
}

# The number of blocks whose scores are taken as independent. Each is about twice `rmax` wide.
score_blocks <- function(X, rmax) min(max(round(space_measure(X$window) / (2 * rmax)^2), 8), 64)

# For each block of some Palm `pairs`, the log Palm likelihood of a `fit`: that of a Poisson process
# with the intensity that a point sees about it.
palm_scores <- function(fit, pairs) {
  model <- fit$model
  X <- fit_pattern(fit)
  logs <- log_weight_at(model, pairs$places)
  intensities <- X$n / space_measure(X$window) * exp(logs[pairs$other])
  excess <- template_rules(model$template)$excess
  if (!is.null(excess)) {
    distances <- template_distances(model, pairs$places, logs, pairs$centres[pairs$centre], pairs$other)
    intensities <- intensities * (1 + excess(distances))
  }
  terms <- ifelse(is.na(pairs$area), log(intensities), -pairs$area * intensities)
  sums_by(terms, pairs$block[pairs$centre], max(pairs$block))
}

# The distances in the template of a `model` between the `places` at the positions `from` and `to`.
# `logs` has the log weight at each. A scale is taken as changing little between the two.
template_distances <- function(model, places, logs, from, to) {
  coords <- point_matrix(places)
  if (is_mapped(model$mechanism)) coords <- new_stage(model)$map$back(coords)
  distances <- sqrt(rowSums((coords[from, , drop = FALSE] - coords[to, , drop = FALSE])^2))
  scales <- mechanism_rules(model$mechanism)$scale(exp(logs), model$space)
  if (is_stretched(model$mechanism)) distances * (1 / scales[from] + 1 / scales[to]) / 2 else distances
}

# The table of a comparison of Cox fits, best first, from the `results` of `row_runner()`.
cox_comparison_table <- function(results) {
  fits <- Filter(length, lapply(results, `[[`, "fit"))
  X <- fit_pattern(fits[[1]])
  rmax <- max(unlist(lapply(fits, `[[`, "rmax")), usual_pair_range(X, X$window) * cox_methods$palm$share)
  pairs <- new_palm_pairs(X, rmax)
  scores <- matrix(NA_real_, max(pairs$block), length(results), dimnames = list(NULL, names(results)))
  scores[, names(fits)] <- vapply(fits, palm_scores, scores[, 1], pairs)
  gaps <- scores[, which.max(colSums(scores))] - scores
  table <- data.frame(
    mechanism = names(results), score = colSums(scores), delta_score = colSums(gaps),
    se = sqrt(nrow(gaps)) * apply(gaps, 2, stats::sd),
    p_value = vapply(results, function(result) result$p_value %||% NA_real_, 0),
    rank = rank(-colSums(scores), "keep", "min"),
    note = vapply(results, function(result) paste(result$notes, collapse = " "), "")
  )
  table <- table[order(-table$score), ]
  structure(table, row.names = seq_len(nrow(table)), blocks = nrow(scores), rmax = rmax)
}

# The verdict on the `table` of some Cox `fits`, as from `comparison_verdict()`. The first row must
# lead each other by more than a t test over the blocks allows at 5%.
cox_verdict <- function(table, fits, reference) {
  fitted <- table[!is.na(table$score), ]
  fits <- fits[fitted$mechanism]
  listed <- function(rows) cli::format_inline("{fitted$mechanism[rows]}")
  limit <- stats::qt(1 - rejection_level / 2, attr(table, "blocks") - 1)
  is_unclear <- "no_clustering" %in% names(fits[[1]]$caveats)
  close <- fitted$delta_score <= limit * fitted$se | is_unclear
  unconverged <- !vapply(fits, `[[`, TRUE, "converged")
  decided <- nrow(fitted) > 1 && sum(close) == 1 && !unconverged[1]
  ranking <- if (nrow(fitted) == 1) {
    paste0("Only ", listed(1), " was fitted, so there is nothing to compare.")
  } else if (decided) {
    paste0(
      "The data favour ", listed(1), ", whose score leads every other by at least ",
      number_text(min((fitted$delta_score / fitted$se)[-1]), 2), " standard errors."
    )
  } else if (sum(close) > 1) {
    paste0(
      "The data cannot tell ", listed(close), " apart.",
      if (!all(close)) paste0(" They speak against ", listed(!close), ".")
    )
  }
  text <- c(
    rejection_verdict(fitted, close, listed), ranking,
    if (is_unclear) "They show no clear clustering, and without any the mechanisms agree.",
    convergence_verdict(unconverged, listed)
  )
  list(text = paste(text, collapse = " "), favoured = if (decided) fitted$mechanism[1] else NA_character_)
}

#' @export
print.ipp_cox_comparison <- function(x, ...) {
  X <- fit_pattern(x$reference)
  say("Cox fits to ", X$n, " points in the ", space_text(X$window), ":")
  print_comparison(x, c(rank = 0, score = 1, delta_score = 1, se = 1, p_value = 3), c(
    paste0(
      "The score is the log Palm likelihood of the pairs within ", number_text(attr(x$table, "rmax"), 3),
      unit_text(X$window), ". `se` is the standard error of `delta_score`, from ",
      attr(x$table, "blocks"), " blocks of the window."
    ),
    if (any(c("trend", "thinning") %in% x$table$mechanism)) {
      "A Cox process with a trend is a thinned one, so one row stands for both."
    }
  ))
}
