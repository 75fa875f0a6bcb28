# The mean and the variance of a model's sufficient statistics, from a few patterns and their
# innovations, which the engine uses as control variates. See "Likelihood" in the methods.

# A chain is what is known of how to sample one law near some parameters:
#   steps   a run length that suits it
#   ends    the last patterns of an earlier sample, from which it goes on, or NULL to start afresh
#   sample  the records of that sample if its parameters were the same, so that more can be added
new_chain <- function(steps, ends = NULL) list(steps = steps, ends = ends, sample = NULL)

# The statistics of slopes are sums of functions over the points, times a matrix of `coefficients`.
# The functions are the `powers` of the coordinates, which the engine sums itself, or else `at`
# gives them with a row for each place of a batch from the engine.
new_point_sums <- function(coefficients, powers = NULL, at = NULL) {
  list(coefficients = coefficients, powers = powers, at = at)
}

# The fewest patterns from which the moments of a problem's statistics are found, for a chain of
# about `count` points. The regression needs three for each control variate, and there are a few
# more of those than there are statistics. Small patterns are cheap and far from normal, so they get
# more. So does a user who asks for more precision.
least_patterns <- function(problem, input, count) {
  layout <- problem$layout
  has_given <- isTRUE(sum(input[["given"]]$counts) > 0)
  controls <- 6 + length(layout$held) + has_given * length(layout$interaction)
  max(3 * controls, 4000 / (count + 10), full_size(problem$effort) / 64)
}

# Each chain needs a burn-in, so there are only four until each can give two dozen patterns.
chain_count <- function(size) 4 * 2^min(floor(log2(max(size / 96, 1))), 3)

# The moments of the statistics of a `problem` with one pattern, under the law of `input`:
#   mean, variance   in the order of the layout, and `noise` the Monte Carlo variance of that mean
#   size             the patterns behind them, with any that the chain had: at least `size`
#   spent            about how many of those the regression uses up: 1.5 for each control variate
#   chain            the `chain` as they leave it
# The chain should have about `count` points. If it passes `most`, it has run away and this is NULL.
draw_moments <- function(problem, input, chain, size, count, sums = NULL, most = NULL) {
  missing <- max(size, least_patterns(problem, input, count)) - sum(chain$sample$lengths)
  chains <- chain_count(missing)
  each <- max(ceiling(missing / chains), 0)
  rounds <- if (is.null(sums$at)) 1 else listing_rounds(problem, chain, chains, each, count)
  for (round in seq_len(min(rounds, each))) {
    drawn <- run_chains(
      input, chain, chains, ceiling(each / rounds), most, powers = sums$powers,
      lists = !is.null(sums$at), worth = wanted_worth(problem$effort)
    )
    if (is.null(drawn)) {
      return(NULL)
    }
    chain$ends <- drawn$ends
    chain$sample <- join_records(chain$sample, new_records(drawn, input, sums))
  }
  records <- in_layout(chain$sample, problem$layout, sums$coefficients)
  moments <- engine(
    "moments", records = records, types = nrow(problem$layout$intercepts),
    terms = length(problem$layout$interaction)
  )
  square <- function(values) matrix(values, length(moments$mean))
  list(
    mean = moments$mean, variance = square(moments$variance), noise = square(moments$noise),
    size = sum(records$lengths), spent = 1.5 * ncol(records$controls), chain = chain
  )
}

# The `mean` and the `variance` of the total count, roughly, and the `ends` of the chains. It is
# NULL if they pass `most` points.
total_count_moments <- function(input, chain, most) {
  drawn <- run_chains(input, chain, chains = 2, each = 7, most, direction = pmax(input$psi, -1))
  if (!is.null(drawn)) {
    moments <- engine("moments", records = drawn, types = 1, terms = 1)
    list(mean = moments$mean[1], variance = moments$variance[1], ends = drawn$ends)
  }
}

# What the engine draws from so many `chains`, with `each` patterns, or NULL if one passes `most`.
run_chains <- function(input, chain, chains, each, most, ...) {
  drawn <- tryCatch(
    run_model(
      "records", input, seed = engine_seed(), first = 0, nsim = chains, each = each,
      steps = chain$steps, starts = chain$ends, most = most, ..., label = "Simulating"
    ),
    inhompp_error_too_many_points = function(error) if (is.null(most)) stop(error)
  )
  if (!is.null(drawn)) drawn$ends$dim <- length(input$window$low)
  drawn
}

# The most memory that the nodes of one round take in R, unless a pattern of each chain needs more.
most_round_bytes <- 2e8

# The rounds in which a sample is drawn if its nodes are listed. A pattern has up to five nodes a
# point, and one for each step since the last. R holds about three copies of each node and its
# design.
listing_rounds <- function(problem, chain, chains, each, count) {
  bytes <- chains * (7 * count + chain$steps / 8) * 24 * (length(problem$layout$held) + 4)
  check_memory(bytes, "The sample of the likelihood", "Use a polynomial trend, or fewer terms.")
  room <- min(most_round_bytes, getOption("inhompp.memory"))
  ceiling(max(each, 1) / max(floor(room / bytes), 1))
}

# The records that the engine has `drawn`, with any `sums` that R evaluates as their last columns:
#   statistics, controls   a row for each pattern, one chain after another
#   products               the mean of the integral of h h' lambda, for the controls' functions h
#   lengths                the patterns of each chain
new_records <- function(drawn, input, sums) {
  size <- sum(drawn$lengths)
  controls <- matrix(drawn$controls, size)
  records <- list(
    statistics = matrix(drawn$statistics, size), controls = controls,
    products = matrix(drawn$products, ncol(controls)), lengths = drawn$lengths
  )
  if (is.null(sums$at)) {
    return(records)
  }
  totals <- batch_sums(drawn$points, sums$at(drawn$points))
  at_nodes <- sums$at(drawn$nodes)
  is_probe <- drawn$probe_masses > 0
  at_probes <- at_nodes[is_probe, , drop = FALSE]
  mass <- drawn$probe_masses[is_probe]
  if (!is.null(input[["n"]])) {
    # With the count fixed, the products are of functions that are centred in each pattern.
    means <- batch_sums(drawn$nodes, at_nodes * drawn$probe_masses) / input[["n"]]
    at_probes <- at_probes - means[batch_owners(drawn$nodes)[is_probe], , drop = FALSE]
  }
  weighted <- at_probes * mass / size
  across <- unthreaded(matrix(drawn$tests, ncol(controls)) %*% weighted)
  among <- unthreaded(crossprod(at_probes, weighted))
  list(
    statistics = cbind(records$statistics, totals),
    controls = cbind(controls, totals - batch_sums(drawn$nodes, at_nodes * drawn$masses)),
    products = rbind(cbind(records$products, across), cbind(t(across), among)),
    lengths = records$lengths
  )
}

# The records of an `earlier` sample, if there is one, followed by those of a `later` one.
join_records <- function(earlier, later) {
  if (is.null(earlier)) {
    return(later)
  }
  share <- sum(later$lengths) / sum(earlier$lengths, later$lengths)
  list(
    statistics = rbind(earlier$statistics, later$statistics),
    controls = rbind(earlier$controls, later$controls),
    products = (1 - share) * earlier$products + share * later$products,
    lengths = c(earlier$lengths, later$lengths)
  )
}

# The `records` with the statistics of a `layout`. The term of a hard core is dropped, and the sums
# over the points are multiplied by their `coefficients`.
in_layout <- function(records, layout, coefficients) {
  reduced <- function(columns, extras) {
    kept <- seq_len(extras + length(template_positions(layout)))
    sums <- utils::tail(seq_len(ncol(columns)), NROW(coefficients))
    cbind(
      columns[, kept, drop = FALSE],
      if (length(sums) > 0) columns[, sums, drop = FALSE] %*% coefficients
    )
  }
  extras <- ncol(records$controls) - ncol(records$statistics)
  records$statistics <- reduced(records$statistics, 0)
  records$controls <- reduced(records$controls, extras)
  records$products <- reduced(t(reduced(records$products, extras)), extras)
  records
}

# The moments of statistics that always have these `values`.
exact_moments <- function(values) {
  zeros <- diag(0, length(values))
  list(mean = c(values), variance = zeros, noise = zeros, size = Inf, spent = 0)
}

# The `moments` as those of some `positions` among `size` statistics, of which the others are 0.
placed_moments <- function(moments, positions, size) {
  placed <- exact_moments(numeric(size))
  placed$mean[positions] <- moments$mean
  placed$variance[positions, positions] <- moments$variance
  placed$noise[positions, positions] <- moments$noise
  replace(moments, c("mean", "variance", "noise"), placed[c("mean", "variance", "noise")])
}

# The moments of the sum of independent statistics, from a list of the moments of its `terms`.
sum_moments <- function(terms) {
  total <- function(name) Reduce(`+`, lapply(terms, `[[`, name))
  list(
    mean = total("mean"), variance = total("variance"), noise = total("noise"),
    size = min(vapply(terms, `[[`, 0, "size")), spent = max(vapply(terms, `[[`, 0, "spent"))
  )
}
