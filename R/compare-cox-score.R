# The score by which Cox fits are compared: how well each predicts the close neighbours of the
# points.

# The neighbours of at most so many points are scored, and so many places about each integrate the
# intensity that it sees.
most_scored_points <- 3000
palm_nodes <- 128

# The pairs of the pattern `X` within `rmax`, and the places that stand for all such pairs:
#   centres   the positions of the points whose neighbours are scored, and the `block` of each
#   weights   the weight at each under a `weighting` that all models share
#   places    the points, and then those nodes about the centres that are in the window
#   centre    for each pair of a centre and a place, the number of the first, and the position of
#             the `other` among the places
#   area      for each such pair, the area that its node stands for, or NA if its other is a point
new_palm_pairs <- function(X, rmax, weighting) {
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
    centres = centres, block = quadrat_numbers(coords, rep(TRUE, nrow(coords)), score_blocks),
    weights = exp(log_weight_at(weighting, X[centres])),
    places = list(x = c(X$x, nodes$x[is_inside]), y = c(X$y, nodes$y[is_inside])),
    centre = c(near$i, owners[is_inside]), other = c(near$j, X$n + seq_len(sum(is_inside))),
    area = c(rep(NA, length(near$i)), (4 * pi * rmax^2 * steps^3 / palm_nodes)[is_inside])
  )
}

# The scores of so many blocks of the window are taken as independent.
score_blocks <- 24

# The intensity that each centre of some Palm `pairs` sees at their other places, under a `fit`.
palm_intensities <- function(fit, pairs) {
  model <- fit$model
  logs <- log_weight_at(model, pairs$places)
  intensities <- mean_spacing(fit_pattern(fit))^-2 * exp(logs[pairs$other])
  excess <- template_rules(model$template)[["excess"]]
  if (!is.null(excess)) {
    from <- pairs$centres[pairs$centre]
    intensities <- intensities * (1 + excess(
      template_distances(model, pairs$places, logs, from, pairs$other)
    ))
  }
  pmax(intensities, tiny_positive)
}

# For each block of some Palm `pairs`, the score of a model with these `intensities`. A centre adds
# the mean log density of its neighbours' places, which sees the shape of a cluster. It also adds
# their Palm likelihood, which sees its size too, over the number that it would usually have. With
# the intensities of a `truth`, this is the score that is expected under that.
palm_scores <- function(intensities, pairs, truth = NULL) {
  is_point <- is.na(pairs$area)
  by_centre <- function(values) sums_by(values, pairs$centre, length(pairs$centres))
  areas <- replace(pairs$area, is_point, 0)
  masses <- if (is.null(truth)) as.double(is_point) else areas * truth
  counts <- by_centre(as.double(is_point))
  logs <- by_centre(masses * log(intensities))
  totals <- pmax(by_centre(areas * intensities), tiny_positive)
  shapes <- ifelse(counts > 0, logs / pmax(by_centre(masses), tiny_positive) - log(totals), 0)
  scores <- shapes + (logs - totals) / (pairs$weights * max(mean(counts), 1))
  sums_by(scores, pairs$block, score_blocks)
}

# How strongly the scores speak for the model with the `first` intensities against that with the
# `other`. It is twice the log ratio of the normal densities of their difference, whose mean each
# model gives, and whose variance the blocks give. So it is on the scale of a difference in AIC.
score_lead <- function(first, other, pairs) {
  gaps <- lapply(list(NULL, first, other), function(truth) {
    palm_scores(first, pairs, truth) - palm_scores(other, pairs, truth)
  })
  totals <- vapply(gaps, sum, 0)
  variance <- score_blocks * stats::var(gaps[[1]] - gaps[[2]])
  if (variance > 0) 2 * totals[1] * max(totals[2] - totals[3], 0) / variance else 0
}

# The distances in the template of a `model` between the `places` at the positions `from` and `to`.
# `logs` has the log weight at each. A scale is taken as changing little between the two.
template_distances <- function(model, places, logs, from, to) {
  coords <- point_matrix(places)
  if (is_mapped(model$mechanism)) coords <- new_stage(model)$map$back(coords)
  distances <- sqrt(rowSums((coords[from, , drop = FALSE] - coords[to, , drop = FALSE])^2))
  if (!is_stretched(model$mechanism)) {
    return(distances)
  }
  scales <- mechanism_rules(model$mechanism)$scale(exp(logs), model$space)
  distances * (1 / scales[from] + 1 / scales[to]) / 2
}
