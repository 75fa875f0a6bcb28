# Many simulations, a batch at a time.

# Applies `fun` to the simulations of `nsim` chains from chain `first + 1`, a batch at a time so
# that memory stays bounded. `fun` returns a column a pattern. With `each` above 1, a chain gives
# that many patterns, which are slightly correlated.
over_simulations <- function(...) do.call(cbind, simulation_parts(...))

# The same as a list with any value for each batch.
simulation_parts <- function(simulator, nsim, fun, first = 0, each = 1, spread = TRUE) {
  force(fun)
  force(first)
  size <- max(min(8, thread_count()), min(250, floor(2e6 / (simulator$count + 1))) %/% each)
  if (spread && worker_count() > 0) size <- min(size, ceiling(nsim / 4 / worker_count()))
  map <- if (spread) map_over_plan else map_with_progress
  map(seq(0, nsim - 1, by = size), "Simulating", function(start) {
    batch <- simulator$draw(first + start, min(size, nsim - start), each)
    batch$seeds <- replicate_seeds(simulator$seed, (first + start) * each + seq_along(batch$counts))
    fun(batch)
  })
}

# The list of `fun` of each pattern of a simulated batch, each run from that pattern's seed.
map_patterns <- function(batch, label, fun) {
  patterns <- split_batch(batch)
  seeds <- batch$seeds %||% replicate_seeds(engine_seed(), seq_along(patterns))
  map_with_progress(seq_along(patterns), label, function(k) {
    with_replicate_seed(seeds[k], fun(patterns[[k]]))
  })
}

# The `mean` at `places` of what `values_of` gives with a column a pattern, and its `error`.
mean_over_simulations <- function(simulator, places, nsim, values_of) {
  # The values at all places count toward the size of a batch.
  simulator$count <- simulator$count + point_count(places)
  sums <- 0
  over_simulations(simulator, nsim, spread = FALSE, function(batch) {
    values <- values_of(batch)
    for (k in seq_len(ncol(values))) sums <<- sums + cbind(values[, k], values[, k]^2)
  })
  mean_and_error(sums, nsim)
}

# From two columns: the `sums` of `nsim` values, and those of their squares.
mean_and_error <- function(sums, nsim) {
  means <- sums / nsim
  list(mean = means[, 1], error = sqrt(pmax(means[, 2] - means[, 1]^2, 0) / (nsim - 1)))
}

# The expected number of points per unit area, as a `mean` and its `error`.
law_intensity <- function(model, places, nsim) {
  UseMethod("law_intensity", model_law(model))
}

#' @export
law_intensity.ipp_markov <- function(model, places, nsim) {
  if (has_margin(model, model$template)) {
    return(intensity_with_margin(model, NULL, places, nsim))
  }
  mean_over_simulations(
    new_simulator(model), places, nsim, function(batch) batch_intensities(model, batch, places)
  )
}
