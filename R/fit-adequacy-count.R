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
  template <- chain$model$template
  # Attraction makes the count vary more, and crowding makes a chain slow to fill.
  attractive <- is_attractive(template)
  crowded <- template$parameters$beta * space_measure(chain$stage$space) > 5 * count
  steps <- (20 * count + if (attractive || crowded) 7400 else 3000) * c(1, 2, 8, 32)
  first <- max(c(4, 2, 1)[1 + (count >= 2000) + (count >= 5000)] / (2 - attractive), 1)
  chains <- c(first, pmin.int(max(floor(2e4 / count), 2), c(4, 8, 8)))
  ratio <- list(mean = 1, error = 0)
  for (round in 1:4) {
    if (round > 2 && chains[round] * count * 4^round > 2e6) break
    ratio <- level_ratio(count_levels(chain, steps[round], chains[round], 8 * round), count, ratio)
    if (is_decided(ratio, count, round, crowded)) break
  }
  ratio
}

# The counts along some `chains`. A trend gives a margin more or less than its share of points,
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
  matrix(batch_sums(batch, as.double(seen)), each) / stage$seen
}

# Whether the `ratio` of this `round` makes another needless. Chains start empty, so more steps
# would not mend a count that is too high, nor one that is too low unless it is `crowded`.
is_decided <- function(ratio, count, round, crowded) {
  gap <- count_gap(ratio, count)
  # It is not worth telling 9.5% from 10.5%.
  doubt <- 2 * ratio$error
  cleared <- gap < max(-doubt, min(doubt, 0.02 - doubt))
  sure <- cleared || gap > 3 * ratio$error || ratio$error < count_tolerance / 10
  final <- ratio$settled && sure
  switch(min(round, 3),
    ratio$mean == Inf || cleared,
    ratio$mean == Inf || cleared || final && (!crowded || ratio$mean > 1),
    ratio$mean > 2 || final
  )
}

# From a column of `levels` for each chain, and the ratio of the `last`, shorter ones. Few chains
# show their error badly, so that of their quarters counts too.
level_ratio <- function(levels, count, last) {
  if (any(levels > runaway_count(count))) {
    return(list(mean = Inf, error = 0, settled = FALSE))
  }
  chains <- ncol(levels)
  quarters <- colMeans(matrix(levels, ncol = chains * min(nrow(levels), 4)))
  error <- max(level_error(colMeans(levels)), level_error(quarters)) / count
  if (chains == 1) error <- count_tolerance / 4
  ratio <- list(mean = mean(quarters) / count, error = error)
  noise <- max(3 * ratio$error, 2 * sqrt(ratio$error^2 + last$error^2), 0.01)
  c(ratio, settled = abs(ratio$mean - last$mean) < max(abs(count_gap(ratio, count)) / 4, noise))
}

level_error <- function(levels) {
  count <- length(levels)
  sqrt(sum((levels - sum(levels) / count)^2) / (count * (count - 1)))
}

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
