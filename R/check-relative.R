# K, L and the pair correlation relative to K at a short distance, for a global test with a kernel
# intensity. An error in a smooth intensity multiplies the number of close pairs by nearly the same
# factor at every distance, and that factor cancels. See "Summaries" in docs/methods.md.

# The kernel trend behind a relative summary, or NULL where `fun` is to be taken as it stands.
relative_trend <- function(fun, arguments) {
  of_pairs <- any(vapply(list(k_inhom, l_inhom, pcf_inhom), identical, NA, fun))
  chosen <- !is.null(arguments[["r"]]) || "renormalise" %in% names(arguments)
  if (of_pairs && !chosen && inherits(arguments[["lambda"]], "ipp_fit")) {
    trend <- arguments[["lambda"]]$specification$mechanism$trend
    if (trend$kind == "smooth") trend
  }
}

# The bias of the ratio grows as R^2 and its noise falls as 1 / (n R), so R goes as n^(-1/3). Its
# unit is the side of the area that the points would fill at the intensity about a typical one.
relative_reach <- function(X) {
  batch <- as_batch(X)
  kernel <- engine_kernel(smooth_trend(), batch, X$window)
  typical <- mean(kernel_at_points(kernel, batch, X$window, leave_one_out = FALSE))
  min(0.55 * sqrt(X$n / typical) * X$n^(-1 / 3), max(summary_distances(NULL, X)), na.rm = TRUE)
}

# A plan whose `evaluate` gives ratios, with the effective number of pairs in a last row. Its
# `finish` turns those of the data and all simulations into curves.
plan_relative <- function(X, planner, arguments, trend) {
  space <- X$window
  reach <- relative_reach(X)
  arguments$r <- seq(0, reach, length.out = 129)
  plan <- do.call(planner, c(list(X), arguments))
  evaluate <- function(batch, column, tally) {
    # Each point counts toward its own intensity, so none is isolated and no weight is huge.
    lambda <- kernel_at_points(engine_kernel(trend, batch, space), batch, space, FALSE)
    masses <- 1 / (lambda * space_measure(space))
    in_reach <- function(masses, column) pair_sums(batch, space, masses, reach, column)[1, ]
    sums <- pair_sums(batch, space, masses, plan$r, column, plan$half_width)
    totals <- if (is.null(plan$half_width)) sums[nrow(sums), ] else in_reach(masses, column)
    pairs <- space_measure(space) * in_reach(masses, "un")^2 / in_reach(masses^2, "un")
    rbind(sums / rep(ifelse(totals > 0, totals, Inf), each = nrow(sums)), pairs, deparse.level = 0)
  }
  finish <- function(values) {
    roots <- match_spread(sqrt(pmax(values[-nrow(values), ], 0)), values[nrow(values), ])
    if (plan$fname[1] == "L") reach * roots else pi * reach^2 * roots^2
  }
  utils::modifyList(plan, list(
    fname = c(plan$fname[1], "rel"), reach = reach, evaluate = evaluate, finish = finish
  ))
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
      plan$fname[1], "_rel is ", plan$fname[1], "_inhom, rescaled so that K has its Poisson value ",
      "at r = ", number_text(plan$reach, 3), ". Longer distances are not tested."
    )
  }
}

# What the user must know about the level of an envelope or test, if anything.
level_note <- function(fit, plan) {
  trend <- fit$specification$mechanism$trend
  if (!is_nonparametric(trend)) {
    return(NULL)
  }
  if (is.null(plan$reach) || trend$kind != "smooth") {
    return(paste(
      "With an estimated surface this summary does not hold its level, and may reject far too",
      "often. See ?envelope_test for one that does."
    ))
  }
  if (!is_poisson(fit$specification$template)) {
    return("With a fitted interaction this test rejects less often than its level says.")
  }
  bandwidth <- function(trend) engine_kernel(trend, as_batch(plan$X), plan$X$window)$bandwidth
  ratio <- bandwidth(trend) / bandwidth(smooth_trend(kernel = trend$kernel))
  if (ratio < 0.4 || ratio > 2.5) {
    paste(
      "The bandwidth is", number_text(ratio, 2), "times the default. The level is known to hold",
      "only from half to twice the default."
    )
  }
}
