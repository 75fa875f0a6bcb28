# Whether the simulations of a fit have about as many points as its data.

count_tolerance <- 0.1
# With more points than this, one short chain takes longer than the fit.
most_counted <- 1e5

# The `fit`, with its `simulated_count` and a caveat if that is far off.
with_count <- function(fit) {
  n <- point_count(fit_pattern(fit))
  if (n > most_counted || anyNA(unlist(fit$model$template$parameters))) {
    return(fit)
  }
  ratio <- if_simulated(count_ratio(fit_chain(fit)), function(error) {
    if (inherits(error, "inhompp_error_too_many_points")) list(mean = NA, error = 0)
  })
  # Chains that are split between two phases have a large error, which must not excuse them.
  if (is.null(ratio) || isTRUE(count_gap(ratio, n) <= min(2 * ratio$error, 0.15))) {
    return(fit)
  }
  fit$simulated_count <- n * ratio$mean
  fit$caveats <- c(fit$caveats, count = paste(count_text(ratio, n), count_advice(fit)))
  fit
}

# By how much the `ratio` is farther from 1 than is allowed. One point is always allowed.
count_gap <- function(ratio, n) abs(ratio$mean - 1) - max(count_tolerance, 1 / n)

# The `mean` of the chain's count over the one that it should have, with its `error` and whether it
# `settled`. The mean is Inf if a chain ran away. A short run clears most fits. Otherwise longer
# ones follow, until the answer is clear or the budget is spent.
count_ratio <- function(chain) {
  count <- chain$count
  run <- function(round, chains, last) {
    steps <- (20 * count + 7400) * c(1, 2, 8, 32)[round]
    level_ratio(count_levels(chain, steps, chains, 8 * round), count, last)
  }
  # Attraction makes the count vary too much for one chain to tell.
  several <- if (count < 2000) 4 else if (count < 5000) 2 else 1
  ratio <- run(1, if (is_attractive(chain$model$template)) several else 1, 1)
  chains <- min(max(floor(2e4 / count), 2), 8)
  for (round in 2:4) {
    if (is_decided(ratio, count, round) || round > 2 && chains * count * 4^round > 2e6) break
    ratio <- run(round, chains, ratio$mean)
  }
  ratio
}

# The mean counts of some `chains`. A trend gives a margin more or less than its share of points,
# so with one the count is made from those that are seen, once it is known that none runs away.
count_levels <- function(chain, steps, chains, first) {
  stage <- chain$stage
  most <- runaway_count(chain$count)
  plain <- is.null(stage$margin)
  if (plain || is_attractive(chain$model$template)) {
    levels <- await(chain_levels(chain$input, steps, chains, most, first = first))
    if (plain || any(levels > most)) {
      return(levels)
    }
  }
  each <- if (chain$count < 5000) 16 else 2
  batch <- run_model(
    "simulate", chain$input, first = first, nsim = chains, each = each, steps = ceiling(steps / 2),
    spacing = ceiling(steps / 2 / each), label = "Checking the chain"
  )
  points <- engine_points(batch_from_engine(batch, stage$space), stage$space)
  seen <- run_stage("in_region", stage, stage$margin, at = points) == 0
  colMeans(matrix(batch_sums(batch, as.double(seen)), each)) / stage$seen
}

# Whether the `ratio` makes this `round` needless. Chains start empty, so more steps would not mend
# a count that is far too high.
is_decided <- function(ratio, count, round) {
  gap <- count_gap(ratio, count)
  # It is not worth telling 9.5% from 10.5%.
  cleared <- gap < max(-2 * ratio$error, 0.01 - 4 * ratio$error)
  if (round == 2) {
    return(ratio$mean == Inf || cleared)
  }
  sure <- cleared || gap > 3 * ratio$error || ratio$error < count_tolerance / 20
  ratio$mean > 2 || ratio$settled && sure
}

# From the `levels` of some chains, and the mean ratio of the `last`, shorter ones.
level_ratio <- function(levels, count, last) {
  if (any(levels > runaway_count(count))) {
    return(list(mean = Inf, error = 0, settled = FALSE))
  }
  error <- if (length(levels) > 1) level_error(levels) / count else count_tolerance / 4
  ratio <- list(mean = mean(levels) / count, error = error)
  drift <- abs(ratio$mean - last)
  c(ratio, settled = drift < max(abs(count_gap(ratio, count)) / 4, 3 * ratio$error, 0.01))
}

level_error <- function(levels) stats::sd(levels) / sqrt(length(levels))

count_text <- function(ratio, n) {
  if (is.na(ratio$mean)) {
    return("`beta` is so large that the fitted model cannot be simulated.")
  }
  found <- if (ratio$mean == Inf) {
    paste("grow to over 20 times the data's", n, "points")
  } else {
    paste0(
      "have about ", number_text(round(n * ratio$mean)), " points (Monte Carlo error ",
      number_text(signif(n * ratio$error, 1)), if (!ratio$settled) ", and still drifting",
      "), where the data have ", n
    )
  }
  paste0("The fit does not reproduce the count: its simulations ", found, ".")
}

count_advice <- function(fit) {
  if (has_phases(fit)) {
    return("Use another template.")
  }
  paste(collapse = " ", c(
    if (fit$method != "likelihood" && has_terms(fit$model$template)) {
      'Use `method = "likelihood"` with no `border`, or fix the count with `conditional = TRUE`.'
    } else if (fit$border > 0) {
      "Use `border = 0`."
    } else {
      "Raise `samples` and `steps` in `ipp_control()`, or try another template."
    },
    if (sum(Filter(is.finite, template_psi(fit$model$template))) > 0) {
      "Strong clustering is better fitted by a Cox template, such as `thomas_cluster()`."
    }
  ))
}

is_attractive <- function(template) isTRUE(any(interaction_strengths(template) > 1))
