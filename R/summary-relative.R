# K, L and the pair correlation relative to K at a short distance, for a global test with a kernel
# intensity. An error in a smooth intensity multiplies the number of close pairs by nearly the same
# factor at every distance, and that factor cancels. See "Summaries" in docs/methods-summaries.md.

# The bias of the ratio grows as R^2 and its noise falls as 1 / (n R), so R goes as n^(-1/3). Its
# unit is the side of the area that the points would fill at the intensity about a typical one.
relative_reach <- function(X) {
  typical <- mean(inclusive_intensity(smooth_trend(), as_batch(X), X$window))
  min(0.55 * sqrt(X$n / typical) * X$n^(-1 / 3), max(summary_distances(NULL, X)), na.rm = TRUE)
}

# The relative form of a plain `plan`, whose distances end at the reach. The pairs get local weights
# from the kernel `trend`, or with none they all count alike, which is what global weights come to
# over so short a range. `evaluate` gives ratios, each curve followed by its effective number of
# pairs. `finish` turns those of the data and all simulations into curves.
as_relative_plan <- function(plan, trend = NULL) {
  space <- plan$X$window
  reach <- max(plan$r)
  size <- length(plan$r)
  parts <- if (is.null(plan[["pairs"]])) plain_parts(plan, trend) else cross_parts(plan, trend)
  evaluate <- function(batch, column, tally) {
    masses <- 1 / (parts$lambda(batch) * space_measure(space))
    in_reach <- function(masses, column) parts$sums(batch, masses, reach, column, FALSE)
    sums <- matrix(parts$sums(batch, masses, plan$r, column, TRUE), size)
    totals <- if (plan$fname[1] == "g") c(in_reach(masses, column)) else sums[size, ]
    pairs <- space_measure(space) * in_reach(masses, "un")^2 / in_reach(masses^2, "un")
    ratios <- sums / rep(ifelse(totals > 0, totals, Inf), each = size)
    matrix(rbind(ratios, c(pairs)), ncol = length(batch$counts))
  }
  finish <- function(values) {
    starts <- seq(0, nrow(values) - 1, by = size + 1)
    roots <- do.call(rbind, lapply(starts, function(start) {
      match_spread(sqrt(pmax(values[start + seq_len(size), ], 0)), values[start + size + 1, ])
    }))
    if (plan$fname[1] == "L") reach * roots else pi * reach^2 * roots^2
  }
  utils::modifyList(plan, list(
    fname = c(plan$fname[1], "rel"), reach = reach, evaluate = evaluate, finish = finish
  ))
}

# Each point counts toward its own intensity, so none is isolated and no weight is huge.
inclusive_intensity <- function(trend, batch, space) {
  kernel_at_points(engine_kernel(trend, batch, space), batch, space, FALSE)
}

# The height of a flat intensity cancels in a ratio.
flat_intensity <- function(batch, space) rep(1 / space_measure(space), length(batch$x))

# The `lambda` at the points of a batch, and its `sums`: those of K, unless they are `smoothed`.
plain_parts <- function(plan, trend) {
  space <- plan$X$window
  list(
    lambda = function(batch) {
      if (is.null(trend)) flat_intensity(batch, space) else inclusive_intensity(trend, batch, space)
    },
    sums = function(batch, masses, r, column, smoothed) {
      pair_sums(batch, space, masses, r, column, if (smoothed) plan$half_width)
    }
  )
}

cross_parts <- function(plan, trend) {
  space <- plan$X$window
  counts <- tabulate(plan$X$marks, nlevels(plan$X$marks))
  list(
    lambda = function(batch) {
      lambda <- flat_intensity(batch, space)
      uneven <- if (!is.null(trend)) which(counts >= fewest_for_trend)
      for (k in intersect(c(plan$pairs$i, plan$pairs$j), uneven)) {
        lambda[batch$type == k] <- inclusive_intensity(trend, type_points(batch, k), space)
      }
      lambda
    },
    sums = function(batch, masses, r, column, smoothed) {
      cross_sums(batch, space, masses, r, column, if (smoothed) plan$pairs else plan$pairs[1:2])
    }
  )
}

# The reach between types: that of the commonest, whose kernel estimate is the first to mislead.
cross_reach <- function(X, i, j) {
  chosen <- choose_types(X, i, j)
  counts <- tabulate(chosen$X$marks, nlevels(chosen$X$marks))
  used <- unlist(chosen$pair) %||% seq_along(counts)
  relative_reach(type_pattern(chosen$X, used[which.max(counts[used])]))
}

# A smoothed peak gives the simulations fewer close pairs than the data have, and so noisier curves.
# This gives each column the spread that it would have with the `pairs` of the first.
match_spread <- function(roots, pairs) {
  pairs <- pmax(pairs, 2, na.rm = TRUE)
  centre <- sqrt(rowMeans(roots^2))
  shifts <- (roots - centre) * rep(sqrt(pairs / pairs[1]) - 1, each = nrow(roots))
  # Curves with no pair yet, or with all of them, must stay tied.
  shifts[which(roots == 0 | roots == 1 | is.na(shifts))] <- 0
  pmax(roots + shifts, 0)
}

relative_text <- function(plan) {
  if (!is.null(plan$reach)) {
    paste0(
      plan$fname[1], "_rel is ", plan$fname[1],
      if (!is.null(plan[["pairs"]])) "_cross",
      ", rescaled so that K has its Poisson value at r = ", number_text(plan$reach, 3),
      ". Longer distances are not tested."
    )
  }
}
