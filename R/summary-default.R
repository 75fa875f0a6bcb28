# The statistic that checks a model by default. It joins two curves, both in the distance of the
# model's mechanism: a globally weighted L, and the distribution G of the distance to the nearest
# neighbour. See "The default check" in docs/methods-summaries.md.

# The steps in distance of each curve. The two have as many, so that they have an equal say.
curve_steps <- 128

# L stops at this many spacings. Pairs that are farther apart show the trend more than the
# interaction.
check_spacings <- 6

# G stops where this share of the data's points have a neighbour.
nearest_share <- 0.97

# With an estimated surface it stops sooner, since its tail tells how uneven the intensity is, and
# smoothing has evened that. The bias grows as G^2 and the noise as sqrt(G / n), whence the power.
smoothed_share <- function(X) min(2.5 * point_count(X)^(-1 / 3), 0.5)

# The plan of the default check of `X` against an `object`, which is a fit or a model. A fit's trend
# is estimated again from each simulation. For `rough`, see `global_evaluator()`.
plan_default_check <- function(X, object, r = NULL, rough = FALSE) {
  X <- without_sizes(X)
  model <- as_model(object)
  relative <- is_nonparametric(model$mechanism$trend) && !is_solid(space_of(X)) &&
    is.null(mechanism_summary(model))
  typed <- is_multitype(model$template) && !is_solid(space_of(X))
  steps <- if (typed) cross_steps(nlevels(X$marks)) else curve_steps
  if (relative) {
    reach <- if (typed) cross_reach(X, NULL, NULL) else relative_reach(X)
    r <- seq(0, reach, length.out = length(r %||% 0:steps))
    # The relative form uses no intensity, so any will do.
    plan <- as_relative_plan(plan_default_pairs(X, object, r, lambda = 1))
  } else {
    r <- r %||% seq(0, check_reach(X, model), length.out = steps + 1)
    plan <- plan_default_pairs(X, object, r, rough = rough)
  }
  with_nearest(plan, if (relative) smoothed_share(X) else nearest_share)
}

# The longest distance of L. The spacing is that about a typical point, by the trend of the `model`.
check_reach <- function(X, model) {
  is_even <- is_multitype(model$template) || is_typed(model$mechanism$trend) ||
    !is.null(mechanism_rules(model$mechanism)$summary)
  crowding <- if (is_even) 1 else mean(exp(log_weight_at(model, X)))
  spacing <- mean_spacing(X) / max(crowding, 1)^(1 / space_rank(model$space))
  min(max(summary_distances(NULL, X)), check_spacings * spacing)
}

# All the pairs of many types get fewer distances, so that many simulations fit in memory.
cross_steps <- function(types) min(max(8192 %/% types^2, 16), curve_steps)

# The name of the summary function that measures distance as the mechanism of a `model` does, or
# NULL if there is none. A multitype model has none, since those functions do not tell types apart.
mechanism_summary <- function(model) {
  if (!is_multitype(model$template)) mechanism_rules(model$mechanism)$summary
}

# The first curve of the default check: L, or K outside the plane.
plan_default_pairs <- function(X, object, r = NULL, lambda = object, rough = FALSE) {
  X <- without_sizes(X)
  model <- as_model(object)
  solid <- is_solid(space_of(X))
  own <- mechanism_summary(model)
  # A joint fit of each simulation would cost far more than the check.
  if (inherits(object, "ipp_fit")) object$specification$joint <- FALSE
  plan <- if (identical(own, "k_scaled")) {
    plan_k_scaled(X, object, r, NULL, FALSE)
  } else if (identical(own, "k_transformed")) {
    plan_k_transformed(X, object, r)
  } else if (solid) {
    plan_k_crowded(X, lambda, r)
  } else if (is_multitype(model$template)) {
    plan_k_cross(X, NULL, NULL, lambda, r, "isotropic", FALSE, "global")
  } else {
    plan_k_inhom(X, lambda, r, "isotropic", FALSE, "global", rough = rough)
  }
  if (solid) plan else as_l_plan(plan)
}

# Global weights outside the plane, where there is no lag grid. The mean number of neighbours is
# divided by the mean intensity at the points, which is right while the trend is slow within `r`.
plan_k_crowded <- function(X, lambda, r) {
  space <- space_of(X)
  r <- summary_distances(r, X)
  source <- intensity_source(lambda, X)
  flat <- list(new_weighting(homogeneous(), space))
  evaluate <- function(batch, column, tally) {
    masses <- 1 / mean_intensities(source, batch)[batch_owners(batch)]
    matrix(in_geometries("scaled_k", flat, batch, FALSE, r = r, masses = masses), length(r))
  }
  list(
    X = X, r = r, theo = ball_measure(space, r), fname = c("K", "global"), columns = "border",
    evaluate = evaluate, source = source
  )
}

mean_intensities <- function(source, batch) {
  batch_sums(batch, source$at_points(batch))[, 1] / pmax(batch$counts, 1)
}

# The `plan` with G below its own values, at the distances `nearest`. Those end where this `share`
# of the data's points have a neighbour. Until `finish`, a last row has `neighbour_density()`.
with_nearest <- function(plan, share) {
  X <- plan$X
  distances_of <- nearest_finder(plan)
  observed <- distances_of(as_batch(X), max(plan$r), TRUE)
  longest <- signif(stats::quantile(c(observed, Inf), share, names = FALSE, type = 1), 2)
  # The distances stay above 0 even if most points are duplicates.
  longest <- min(max(longest, max(plan$r) / 100), max(plan$r))
  # A G that stops early has fewer steps, and so less say.
  steps <- min(max(length(plan$r) - 1, 1), ceiling(curve_steps * (share / nearest_share)))
  r <- longest * seq_len(steps) / steps
  limits <- r + tie_tolerance(space_of(X))
  evaluate <- function(batch, column, tally) {
    rbind(
      plan$evaluate(batch, column, tally),
      shares_within(distances_of(batch, max(limits), is.null(tally)), batch, limits),
      neighbour_density(plan, batch)
    )
  }
  finish <- function(values) {
    own <- seq_len(nrow(values) - steps - 1)
    shares <- values[length(own) + seq_len(steps), , drop = FALSE]
    rbind(
      (plan$finish %||% identity)(values[own, , drop = FALSE]),
      match_density(shares, values[nrow(values), ])
    )
  }
  replace(plan, c("evaluate", "finish", "nearest"), list(evaluate, finish, r))
}

# A function that gives each point of a batch the distance to its nearest neighbour, of any type, in
# the distance of a `plan`. It is infinite beyond the `limit`.
nearest_finder <- function(plan) {
  flat <- list(new_weighting(homogeneous(), space_of(plan$X)))
  weightings <- plan[["weightings"]] %||% function(batch) flat
  function(batch, limit, is_data) {
    untyped <- batch[setdiff(names(batch), c("type", "types"))]
    in_geometries("nearest_distances", weightings(batch), untyped, is_data, limit = limit)
  }
}

# The share of each pattern's `distances` that are at most each `r`, with a column a pattern.
shares_within <- function(distances, batch, r) {
  size <- length(r) + 1
  cells <- findInterval(distances, r, left.open = TRUE) + 1 + size * (batch_owners(batch) - 1)
  counts <- apply(matrix(tabulate(cells, size * length(batch$counts)), size), 2, cumsum)
  counts[-size, , drop = FALSE] / rep(pmax(batch$counts, 1), each = length(r))
}

# How densely other points lie about a typical point of each pattern of a batch, as the `plan`
# estimates it. In a relative form that is the density within its reach.
neighbour_density <- function(plan, batch) {
  space <- space_of(plan$X)
  if (!is.null(plan$reach)) {
    pairs <- pair_sums(batch, space, rep(1, length(batch$x)), plan$reach, "iso")[1, ]
    return(pairs * space_measure(space) / (pi * plan$reach^2 * pmax(batch$counts, 1)))
  }
  if (is.null(plan[["source"]])) {
    return(batch$counts / space_measure(space))
  }
  mean_intensities(plan$source, batch)
}

# The `shares` of points with a neighbour that each pattern would have if it were as crowded as the
# first. A fit matches the data's density, so without this the simulations would vary too much.
match_density <- function(shares, density) {
  ratios <- replace(density[1] / density, !(density > 0 & density[1] > 0), 1)
  1 - (1 - shares)^rep(ratios, each = nrow(shares))
}

# What the curves of the default check count.
counted_by <- c(L = "pairs", K = "pairs", G = "points with a neighbour")

# What follows a distance of a `plan` in a sentence.
distance_unit <- function(plan) {
  own <- if (plan$fname[2] %in% c("scaled", "transformed")) paste(" in", plan$fname[2], "distance")
  paste0(unit_text(space_of(plan$X)), own)
}
