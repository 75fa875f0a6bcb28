# The scores of the test of association. See "The test of association" in docs/methods-types.md.

# The test is made on a `mosaic` of the window. Returns the `patterns` as they lie there, and their
# `trends`, each as a function that gives the log weight at places of the mosaic. A kernel trend is
# estimated on the mosaic too, and any other on the user's map.
mosaic_types <- function(patterns, mechanism, mosaic) {
  laid <- lapply(patterns, function(X) new_pattern(mosaic$to(X), mosaic$space))
  is_estimated <- is_nonparametric(mechanism$trend)
  move <- if (is_estimated) identity else mosaic$from
  trends <- lapply(type_trends(if (is_estimated) laid else patterns, mechanism), function(trend) {
    function(places) log_weight_at(trend, clamp_to_frame(move(places), trend$space))
  })
  list(patterns = laid, trends = trends)
}

# Each type's trend as a weighting. One that cannot be estimated is flat, with a warning.
type_trends <- function(patterns, mechanism) {
  fits <- lapply(patterns, function(X) fit_trend(list(X), estimable_mechanism(mechanism, X)))
  failed <- !vapply(fits, function(fit) fit$converged, TRUE)
  if (any(failed)) {
    warn_inhompp(c(
      "The trend has no finite estimate for {.val {names(patterns)[failed]}}, and is taken as flat
       there.",
      i = "Use a simpler {.arg trend}, or pool the rare types."
    ), "convergence")
  }
  flat <- new_weighting(homogeneous(), space_of(patterns[[1]]))
  replace(lapply(fits, function(fit) fit$weightings[[1]]), failed, list(flat))
}

# A row for each `pair` and distance `r` at which it is tested, with the `halvings` of its grid.
association_scales <- function(patterns, trends, pairs, r) {
  scales <- if (is.null(r)) {
    default_scales(patterns, trends, pairs)
  } else {
    data.frame(pair = rep(seq_len(nrow(pairs)), each = length(r)), r = r)
  }
  with_halvings(scales, space_of(patterns[[1]]))
}

with_halvings <- function(scales, space) {
  scales$halvings <- pmax(ceiling(log2(shortest_reach(space, 0) / scales$r) - 1e-9), 0)
  scales
}

# The spacing of a pair's points, half of it, and a quarter where that needs few pixels. They are
# rounded to half octaves, so that pairs can share their fields.
default_scales <- function(patterns, trends, pairs) {
  space <- space_of(patterns[[1]])
  # The intensity about a typical point.
  typical <- unlist(use.names = FALSE, Map(function(X, trend) {
    mean(exp(trend(X))) * X$n / space_measure(space)
  }, patterns, trends))
  spacing <- (typical[pairs$i] * typical[pairs$j])^(-1 / 4)
  first <- round(2 * log2(shortest_reach(space, 0) / spacing)) / 2
  octaves <- outer(0:2, pmin(pmax(first, 0.5), most_halvings(space) - 1), "+")
  kept <- row(octaves) < 3 | octaves <= 5
  data.frame(pair = col(octaves)[kept], r = shortest_reach(space, octaves[kept]))
}

# For each type, the points that its trend puts in each pixel after the halvings that it `needs`.
expected_counts <- function(patterns, trends, needs) {
  space <- space_of(patterns[[1]])
  halvings <- max(needs, 5)
  centres <- grid_centres(association_grid(space, halvings), space)
  Map(function(X, trend, need) {
    logs <- trend(centres$points)
    if (!any(is.finite(logs))) {
      abort_inhompp(c(
        "The window, or the part where {.arg trend} is positive, is too thin to test.",
        i = "Test a straight stretch of the window at a time, or use a smoother {.arg trend}."
      ))
    }
    values <- replace(0 * centres$inside, centres$inside, X$n * proportions(exp(logs - max(logs))))
    coarsen(values, association_grid(space, need))
  }, patterns, trends, needs)
}

# A type's points less its trend, smoothed so that two such fields see pairs up to about `r` apart.
residual_field <- function(X, expected, r, grid) {
  counts <- pixel_counts(X, grid, X$window)
  expected <- coarsen(expected, grid)
  tiny <- 1e-9 * max(expected)
  # What the trend misses over longer distances would look alike in both types. One correction
  # leaves too much of a bumpy trend.
  for (pass in 1:2) {
    smooths <- lapply(smooth_both(counts, expected, r, grid), pmax, 0)
    if (pass == 1) broad <- smooths[[2]]
    expected <- expected * smooths[[1]] / pmax(smooths[[2]], tiny)
  }
  # Counting in pixels has smoothed them a little already.
  near <- smooth_both(counts - expected, expected, sqrt(r^2 / 8 - max(grid$step)^2 / 12), grid)
  root <- sqrt(broad + 0.01 * sum(broad^2) / X$n)
  field <- near[[1]] / root
  # The squares alone would grow with the close pairs that they are to judge.
  squares <- field^2 + sum(field^2) * proportions(pmax(near[[2]], 0) / root^2)
  list(spectrum = stats::fft(field), squares = stats::fft(squares), size = sqrt(sum(field^2)))
}

# The `effect` of a pair, and its `scores` at the `entries`, the first of which is no shift.
shift_scores <- function(a, b, entries) {
  both <- inverse_fft(Conj(a$spectrum) * b$spectrum + 1i * Conj(a$squares) * b$squares)[entries]
  typical <- Re(a$squares[1] * b$squares[1]) / length(a$squares)
  list(
    scores = Re(both) / sqrt(pmax(Im(both), 0) + 1e-3 * typical + 1e-300),
    effect = Re(both[1]) / max(a$size * b$size, 1e-300)
  )
}

# The spread of the scores at `distant` shifts. Rare types give long tails, which would swamp the
# other pairs in a maximum, so the spread is raised until the far tail is that of a normal variable.
score_unit <- function(scores, distant) {
  sizes <- abs(if (sum(distant) >= 500) scores[distant] else scores)
  max(sqrt(mean(sizes^2)), stats::quantile(sizes, 0.998) / stats::qnorm(0.999), 1e-6)
}

# Returns the `scales`, from `association_scales()`, with the `effect` of each row, and `scores`: a
# column for each of those rows, with the data first and then `nsim` shifts.
association_scores <- function(patterns, trends, pairs, scales, nsim) {
  space <- space_of(patterns[[1]])
  members <- cbind(pairs$i, pairs$j)[scales$pair, , drop = FALSE]
  needs <- pmax(tapply(rep(scales$halvings, 2), members, max), 3)
  check_memory(
    24 * nsim * nrow(scales) + 4000 * sum(4^needs) + 12000 * 4^max(needs), "The test",
    "Lower `nsim`, raise `r`, or test fewer types."
  )
  expected <- expected_counts(patterns, trends, needs)
  rough <- association_grid(space, 3)
  pooled <- Reduce(`+`, lapply(expected, coarsen, rough))
  # Fixed shifts give each score its unit, so that the statistic does not depend on the seed.
  fixed <- with_seed(1, draw_shifts(5000, pooled, rough))
  shifts <- rbind(0, draw_shifts(nsim, pooled, rough), fixed)
  tested <- seq_len(nsim + 1)
  scores <- matrix(0, nsim + 1, nrow(scales))
  scales$effect <- 0
  for (distance in unique(scales$r)) {
    rows <- which(scales$r == distance)
    grid <- association_grid(space, scales$halvings[rows[1]])
    entries <- shift_entries(shifts, grid)
    distant <- shift_lengths(fixed, space) > 1.5 * distance
    fields <- list()
    for (k in unique(c(members[rows, ]))) {
      fields[[k]] <- residual_field(patterns[[k]], expected[[k]], distance, grid)
    }
    for (row in rows) {
      pair <- shift_scores(fields[[members[row, 1]]], fields[[members[row, 2]]], entries)
      scores[, row] <- pair$scores[tested] / score_unit(pair$scores[-tested], distant)
      scales$effect[row] <- pair$effect
    }
  }
  list(scales = scales, scores = scores)
}
