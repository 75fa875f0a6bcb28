# The simulations behind a likelihood.

# A likelihood is made as precise as the plain means of so many patterns would make it, unless the
# user's control says otherwise. Where no point is missing and the chain mixes, the Monte Carlo
# error of an estimate is then about 2.7% of its standard error.
default_samples <- 2000

# The `samples` of an effort. A rough fit has a quarter of the user's. At the default, and where no
# point is missing, Monte Carlo error then adds 0.3% to the variance of an estimate.
full_size <- function(effort) {
  samples <- effort$samples %||% default_samples
  if (isTRUE(effort[["rough"]])) max(samples / 4, least_samples) else samples
}

# The patterns along a chain are correlated, and each is worth about this many independent ones.
pattern_worth <- 0.7

# The independent patterns that a sample should be worth.
wanted_worth <- function(effort) pattern_worth * full_size(effort)

# The most steps that a chain of about so many `points` may need to mix. A longer one is taken as
# stuck, and a hurried search gives up about eight times sooner.
most_fitting_steps <- function(points, hurried) {
  min(4000 * (points + 10), if (hurried) 500 * points + 1e5)
}

# A run length for the chain of `input`, which has about `count` points, or NULL if that hardly
# moves. Given the count that is `expected`, the pilot soon gives up on a model that does not fit.
fitting_steps <- function(input, effort, count = NULL, expected = count) {
  if (!is.null(effort$steps)) {
    return(effort$steps)
  }
  # The pilot's patience is in proportion to the count that it expects.
  if (effort$hurried && !is.null(expected)) expected <- ceiling(expected / 7 + 10)
  run <- run_model(
    "run_length", input, seed = engine_seed(), expected = expected, label = "Finding the run length"
  )
  steps <- chain_length(run)
  if (run$mixed == 1 && steps <= most_fitting_steps(count %||% run$count, effort$hurried)) steps
}

# The steps of a pilot's `run`. A Poisson model needs none, but its run length goes on to serve the
# models near it, so it gets that of a weak interaction.
chain_length <- function(run) if (run$steps > 0) run$steps else ceiling(24 * run$count) + 500

# A path is a log normalising constant or a log likelihood that was found by path sampling: its
# `value`, its Monte Carlo `error`, and whether the integral along the path `settled`.
new_path <- function(value, error = 0, settled = TRUE) {
  list(value = value, error = error, settled = settled)
}

# The path of a model whose chain hardly moves.
unknown_path <- new_path(NA_real_, NA_real_, FALSE)

# The `template` with the shares that its kinds have in the Poisson model from which a path starts.
# Large points are born far more often than they are seen, so classes of size start as they are in
# the data.
path_start <- function(template) {
  law <- size_law(template)
  if (is.null(law) || is_poisson(template)) {
    return(template)
  }
  with_size_law(template, replace(law, "shares", law["portions"]))
}

# How far the log normalising constant of a model lies above that of the Poisson one with `rate`,
# whose kinds have the shares of `path_start()`.
follow_path <- function(input, template, rate, steps, samples) {
  start <- path_start(template)
  if (!identical(start, template)) input$start_shares <- kind_shares(start)
  path <- run_model(
    "path", input, rate = rate, signed = c(template_rules(template)$signed, FALSE),
    steps = steps %||% 0, samples = samples, seed = engine_seed(), label = "Finding the likelihood"
  )
  new_path(path$value, path$error, path$settled == 1)
}

# The sum of independent `paths`, each times its sign, and a `constant`.
sum_paths <- function(paths, signs = 1, constant = 0) {
  field <- function(name) unlist(lapply(paths, `[[`, name))
  value <- constant + sum(signs * field("value"))
  new_path(value, sqrt(sum(field("error")^2)), all(field("settled")))
}
