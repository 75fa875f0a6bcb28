# Newton's method for a thinned model, in a trust region. The score is the mean of the statistics
# given the data less their mean under the template, and the information is the difference of their
# variances. Both come from a pair of samples, which is reweighted for as long as it can be trusted.

least_pair_efficiency <- 0.4

maximise_thinning <- function(thinning, start) {
  full <- thinning$control$samples %||% default_samples
  size <- max(full / 2, 256)
  state <- start_thinning(thinning, start)
  radius <- 1
  last <- trace <- NULL
  for (iteration in seq_len(thinning$control$iterations %||% max_iterations)) {
    pair <- draw_pair(thinning, state$b, state$steps, size)
    fit <- climb_pair(thinning, pair, radius)
    fit[c("steps", "converged")] <- list(state$steps, fit$reached && size >= full)
    trace <- rbind(trace, trace_row(
      thinning$template(pair$b), pair$surface$weighting, size, fit$first_decrement, fit$efficiency
    ))
    if (fit$converged) break
    # Near the maximum a step is mostly noise, which only a larger sample lessens.
    if (fit$first_decrement < 1) size <- if (size < full) full else min(2 * size, 8 * full)
    move <- replace(fit$b - pair$b, !is.finite(pair$b), 0)
    if (sum(move[-1] * last[-1]) < 0) radius <- max(radius / 2, 0.1)
    last <- move
    far <- max(abs(move)) > 0.3
    moved <- if (far) reach_intensity(thinning, fit$b, fit$intensity) else fit
    if (is.null(moved)) {
      fit$b <- pair$b
      radius <- radius / 3
      if (radius < 0.1) break
    } else {
      state <- moved[c("b", "steps")]
    }
  }
  if (!fit$converged) {
    fit[c("b", "intensity")] <- list(
      pair$b, mean(pair$whole[, 1]) / space_measure(thinning$whole$space)
    )
  }
  seen <- pair$surface$kept / space_measure(thinning$whole$space)
  c(fit, list(trace = trace, noisy = seen^2 < 0.5 / sqrt(size)))
}

# The statistics of the template's patterns (`whole`), and of those that hold the data (`hidden`).
draw_pair <- function(thinning, b, steps, size) {
  surface <- surface_at(thinning, b)
  own <- c(1, thinning$terms)
  input <- torus_input(thinning, b)
  whole <- draw_statistics(input, steps, pair_chains, size)[, own, drop = FALSE]
  observed <- count_and_terms(input, engine_points(thinning$X, thinning$whole$space))
  input <- torus_input(thinning, b, surface)
  pair <- list(b = b, surface = surface, curvature = diag(0, length(b)))
  if (length(thinning$slopes) == 0) {
    hidden <- draw_statistics(input, steps, pair_chains, size)
    slopes <- NULL
  } else {
    patterns <- draw_sample(input, steps, pair_chains, size)
    hidden <- count_and_terms(input, patterns)
    slopes <- slope_scores(thinning, b, surface, batch_from_engine(patterns, thinning$whole$space))
    pair$curvature[thinning$slopes, thinning$slopes] <- slopes$curvature
  }
  pair$hidden <- cbind(sweep(hidden, 2, observed, "+")[, own, drop = FALSE], slopes$scores)
  pair$whole <- cbind(whole, matrix(0, nrow(whole), length(thinning$slopes)))
  pair
}

pair_chains <- 16

# The derivative in the slopes of the log chance that just the data were kept, for each pattern of
# `removed` points, and the mean of minus its second derivative.
slope_scores <- function(thinning, b, surface, removed) {
  removed <- clip_batch(removed, surface$weighting$space)
  parts <- thinning$parts_at(removed)
  retention <- surface$weighting$mechanism$retention
  chance <- pmin(
    retention * exp(drop(b[thinning$slopes] %*% parts$design) + parts$offset - surface$top),
    1 - 1e-6
  )
  design <- t(parts$design - surface$summit)
  kept <- rowSums(thinning$parts_at(thinning$X)$design - surface$summit)
  list(
    scores = sweep(-batch_sums(removed, design * chance / (1 - chance)), 2, kept, "+"),
    curvature = crossprod(design * sqrt(chance) / (1 - chance)) / length(removed$counts)
  )
}

# The mean and variance of a sample, as they would be `shift` away from where it was drawn.
reweigh <- function(sample, shift) {
  logs <- drop(sample %*% shift)
  weights <- proportions(exp(logs - max(logs)))
  mean <- colSums(weights * sample)
  centred <- sweep(sample, 2, mean)
  list(
    mean = mean, variance = crossprod(sqrt(weights) * centred),
    efficiency = 1 / sum(weights^2) / length(weights),
    chains = chain_sums(weights * centred, pair_chains)
  )
}

pair_moments <- function(thinning, pair, b) {
  shift <- replace(b - pair$b, !is.finite(b), 0)
  whole <- reweigh(pair$whole, shift)
  hidden <- reweigh(pair$hidden, shift)
  list(
    whole = whole, hidden = hidden, efficiency = min(whole$efficiency, hidden$efficiency),
    score = hidden$mean - whole$mean - drop(pair$curvature %*% shift),
    complete = whole$variance + pair$curvature,
    seen = pair$surface$kept / space_measure(thinning$whole$space)
  )
}

# The inverse of the information along the columns of `moves`. As a small difference of large
# variances that is noisy. So it is held to at least a third of the share of the complete
# information that the pairs of a uniformly thinned pattern would carry, and to its own noise.
pair_variance <- function(moments, moves, size) {
  if (ncol(moves) == 0) {
    return(0 * moments$complete)
  }
  root <- moves %*% backsolve(
    chol(crossprod(moves, moments$complete %*% moves) + diag(0.01 / size, ncol(moves))),
    diag(ncol(moves))
  )
  lost <- eigen(crossprod(root, moments$hidden$variance %*% root), symmetric = TRUE)
  root <- root %*% lost$vectors
  root %*% (t(root) / pmax(1 - lost$values, moments$seen^2 / 3, 1.5 / sqrt(size)))
}

# The Newton step in the `free` parameters. Where the template's intensity is held, beta follows
# psi, and a part of the step restores that intensity.
pair_direction <- function(thinning, pair, moments, free) {
  moves <- diag(length(free))
  counting <- moments$whole$variance[, 1] + (seq_along(free) == 1) * 1e-9
  restoring <- numeric(length(free))
  if (thinning$held) {
    moves[1, ] <- -counting / counting[1]
    free[1] <- FALSE
  }
  variance <- pair_variance(moments, moves[, free, drop = FALSE], nrow(pair$whole))
  target <- pair$surface$intensity * space_measure(thinning$whole$space)
  if (thinning$held) {
    information <- moments$complete[, 1] - moments$hidden$variance[, 1]
    restoring <- ((seq_along(free) == 1) - drop(variance %*% information)) / counting[1]
  }
  gap <- target - moments$whole$mean[1]
  step <- drop(variance %*% moments$score) + restoring * gap
  list(
    step = step, variance = variance,
    decrement = sum(moments$score * variance %*% moments$score) +
      thinning$held * gap^2 / counting[1],
    noise = sum(diag(variance %*% crossprod(rbind(moments$hidden$chains, moments$whole$chains)))),
    length = sum(step * moments$complete %*% step),
    moves = rbind(
      moments$hidden$chains %*% variance,
      moments$whole$chains %*% variance + outer(moments$whole$chains[, 1], restoring)
    )
  )
}

# The step, with any psi held that would otherwise pass its `ceiling` from there.
bounded_direction <- function(thinning, pair, moments, b, ceiling) {
  free <- thinning$free & is.finite(b)
  repeat {
    direction <- pair_direction(thinning, pair, moments, free)
    pressed <- free & b >= ceiling & direction$step > 0
    if (!any(pressed)) break
    free[pressed] <- FALSE
  }
  direction
}

# Steps until the maximum is `reached`, or until the samples no longer cover the next place. No
# parameter but beta moves by more than `radius`.
climb_pair <- function(thinning, pair, radius) {
  b <- pair$b
  ceiling <- psi_ceiling(thinning$capped, thinning$terms, b)
  moments <- pair_moments(thinning, pair, b)
  for (round in 1:60) {
    direction <- bounded_direction(thinning, pair, moments, b, ceiling)
    if (round == 1) outset <- direction
    # The samples may cover less than their own noise, and a step that small is as good as none.
    reached <- direction$length < 1e-4 || outset$decrement < min(2 * outset$noise, 0.5)
    step <- direction$step * min(
      1, radius / abs(direction$step[-1]), 2 / abs(direction$step[1]),
      (ceiling - b)[direction$step > 0] / direction$step[direction$step > 0]
    )
    growth <- sum(moments$whole$variance[1, ] * step) / max(moments$whole$mean[1], 0.01)
    count <- moments$whole$mean[1] * exp(growth)
    b <- pmin(b + step, ceiling)
    b[b > ceiling - 1e-12] <- 0
    further <- pair_moments(thinning, pair, b)
    if (reached || further$efficiency < least_pair_efficiency) break
    moments <- further
  }
  wanted <- pair_direction(thinning, pair, moments, thinning$free & is.finite(b))
  pressed <- any(b >= ceiling)
  kink <- peak_kink(thinning, pair, b)
  b[1] <- b[1] + kink * thinning$free[1]
  list(
    b = b, efficiency = further$efficiency, first_decrement = outset$decrement,
    reached = reached, variance = direction$variance, moves = direction$moves,
    intensity = if (thinning$held) {
      pair$surface$intensity
    } else {
      count * exp(kink) / space_measure(thinning$whole$space)
    },
    wanted = list(b = b + pressed * wanted$step, gain = pressed * wanted$decrement / 2)
  )
}

# How far the log of the trend's peak has moved beyond its tangent. That happens where the peak
# changes place, and the template's intensity has to make up for it.
peak_kink <- function(thinning, pair, b) {
  if (length(thinning$slopes) == 0) {
    return(0)
  }
  shift <- (b - pair$b)[thinning$slopes]
  surface_at(thinning, b)$top - pair$surface$top - sum(shift * pair$surface$summit)
}
