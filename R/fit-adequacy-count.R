# Whether the simulations of a fit have about as many points as its data. What is known of that is a
# `ratio`: the `mean` of their count over the data's, its Monte Carlo `error`, and whether it has
# `settled` as the chains grew longer. The mean is Inf if a chain ran away, and NA if none can run.

# The share by which the count may be off without a warning.
count_tolerance <- 0.1

# With more points than this, one short chain takes longer than the fit.
most_counted <- 1e5

# Chains that are split between two phases have a large error, which must not excuse them. So Monte
# Carlo error adds at most this share to the tolerance.
most_excused <- 0.15

# Returns the `fit`, with a caveat and its `simulated_count` if the `ratio` is too far from 1.
with_count <- function(fit, ratio) {
  n <- point_count(fit_pattern(fit))
  if (is.null(ratio) || isTRUE(count_gap(ratio, n) <= min(2 * ratio$error, most_excused))) {
    return(fit)
  }
  fit$simulated_count <- n * ratio$mean
  fit$caveats <- c(fit$caveats, count = paste(count_text(ratio, n), count_advice(fit)))
  fit
}

# The ratio of a model whose simulation failed with this `error`, or NULL if the failure says
# nothing about its count.
unsimulated_ratio <- function(error) {
  if (inherits(error, "inhompp_error_too_many_points")) list(mean = NA, error = 0)
}

# By how much the `ratio` is farther from 1 than is allowed. One point is always allowed.
count_gap <- function(ratio, n) abs(ratio$mean - 1) - max(count_tolerance, 1 / n)

# The ratio of a fit's `chain`. A short round clears most fits. Otherwise longer ones follow, until
# the answer is clear or the budget is spent. The `known` traces, from the rounds of the check of
# the phases, stand in for as many rounds here.
count_ratio <- function(chain, crowded, known = list()) {
  rounds <- count_rounds(chain$count, is_attractive(chain$model$template), crowded)
  ratio <- list(mean = 1, error = 0)
  for (round in seq_along(rounds$steps)) {
    traces <- count_traces(
      chain, rounds$steps[round], rounds$chains[round], first = 8 * round,
      known = if (round <= length(known)) known[[round]]
    )
    ratio <- traced_ratio(traces, chain, ratio)
    if (is_decided(ratio, chain$count, round, crowded)) break
  }
  ratio
}

# The `steps` and the number of `chains` in each round, for a chain of `count` points. Attraction
# makes the count vary more, and crowding makes a chain slow to fill. A large count varies by a
# smaller share, so it needs fewer chains, and its last rounds would cost more than the fit.
count_rounds <- function(count, attractive, crowded) {
  steps <- (20 * count + if (attractive || crowded) 7400 else 3000) * c(1, 2, 8, 32)
  first <- if (count < 2000) 2 else if (count < 5000) 1 else 0.5
  chains <- c(
    max(if (attractive) 2 * first else first, 1), pmin(max(floor(2e4 / count), 2), c(4, 8, 8))
  )
  affordable <- 1:4 <= 2 | chains * count * 4^(1:4) <= 2e6
  list(steps = steps[affordable], chains = chains[affordable])
}

# The counts along some `chains` that start empty, with a column a chain. They may be `known`.
count_traces <- function(chain, steps, chains, first, known = NULL) {
  has_margin <- !is.null(chain$stage$margin)
  traces <- known
  if (is.null(traces) && (!has_margin || is_attractive(chain$model$template))) {
    traces <- trace_chains(chain$input, steps, chains, chain$runaway, first = first)[[1]]
  }
  if (!has_margin || has_run_away(chain, traces)) {
    return(traces)
  }
  window_counts(chain, steps, chains, first) / chain$stage$seen
}

# A trend gives a margin more or less than its share of the points, so a trace of all the points
# says little about those in the window. This returns the counts in the window, a column a chain.
# Nothing stops these chains, so it must be known that they do not run away.
window_counts <- function(chain, steps, chains, first) {
  stage <- chain$stage
  each <- if (chain$count < 5000) 16 else 2
  batch <- run_model(
    "simulate", chain$input, first = first, nsim = chains, each = each, steps = ceiling(steps / 2),
    spacing = ceiling(steps / 2 / each), label = "Checking the chain"
  )
  points <- engine_points(batch_from_engine(batch, stage$space), stage$space)
  seen <- run_stage("in_region", stage, stage$margin, at = points) == 0
  matrix(batch_sums(batch, as.double(seen)), each)
}

# The ratio from the `traces` of one round, given that of the `last` round. Few chains show their
# error badly, so the error among their quarters counts too, and a lone chain gets a fixed one.
traced_ratio <- function(traces, chain, last) {
  if (has_run_away(chain, traces)) {
    return(list(mean = Inf, error = 0, settled = FALSE))
  }
  quarters <- colMeans(matrix(traces, ncol = ncol(traces) * min(nrow(traces), 4)))
  error <- if (ncol(traces) == 1) {
    count_tolerance / 4
  } else {
    max(mean_error(colMeans(traces)), mean_error(quarters)) / chain$count
  }
  ratio <- list(mean = mean(quarters) / chain$count, error = error)
  noise <- max(3 * error, 2 * sqrt(error^2 + last$error^2), count_tolerance / 10)
  harmless <- abs(count_gap(ratio, chain$count)) / 4
  c(ratio, settled = abs(ratio$mean - last$mean) < max(harmless, noise))
}

# Whether the `ratio` of this `round` makes another needless. Chains start empty, so more steps
# would not mend a count that is too high, nor one that is too low unless the model is `crowded`.
is_decided <- function(ratio, count, round, crowded) {
  gap <- count_gap(ratio, count)
  doubt <- 2 * ratio$error
  # A small error clears a fit at the tolerance too: it is not worth telling 9.5% from 10.5%.
  cleared <- gap < max(-doubt, min(doubt, count_tolerance / 5 - doubt))
  sure <- cleared || gap > 3 * ratio$error || ratio$error < count_tolerance / 10
  final <- ratio$settled && sure
  switch(min(round, 3),
    ratio$mean == Inf || cleared,
    ratio$mean == Inf || cleared || final && (!crowded || ratio$mean > 1),
    ratio$mean > 2 || final
  )
}

count_text <- function(ratio, n) {
  if (is.na(ratio$mean)) {
    return("`beta` is so large that the fitted model cannot be simulated.")
  }
  found <- if (ratio$mean == Inf) {
    paste("grow to over", runaway_factor, "times the data's", n, "points")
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
