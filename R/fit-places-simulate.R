# New types for the points of a fit given the places. A sweep relabels each point once.

#' @rdname given_places
#' @export
simulate.ipp_places_fit <- function(object, nsim = 1, seed = NULL, control = ipp_control(), ...,
                                    hold_counts = NULL, drop = FALSE) {
  check_no_dots(...)
  fit <- check_places_fit(object)
  X <- fit_pattern(fit)
  nsim <- check_count(nsim)
  check_flag(drop)
  check_total_points(nsim, point_count(X))
  state <- seed_attribute(seed)
  input <- c(fitted_places_input(fit), seed = engine_seed(seed))
  input$holds_counts <- if (!is.null(hold_counts)) check_flag(hold_counts)
  sweeps <- given_sweeps(control, X)
  if (is.null(sweeps)) {
    # The counts of a model whose `beta` was given need not be like those of the data.
    is_watched <- is.null(hold_counts) && is.null(fit$specification$template$parameters$beta)
    run <- settled_run(input, X, if (is_watched) tolerated_drift(point_count(X)) else Inf)
    sweeps <- run$sweeps
    input$holds_counts <- run$holds_counts
  }
  patterns <- batch_to_list(relabelled_batch(input, X, sweeps, 0, nsim), space_of(X))
  if (drop && nsim == 1) {
    return(patterns[[1]])
  }
  structure(
    patterns, steps = sweeps * point_count(X), seed = state,
    hold_counts = isTRUE(input[["holds_counts"]])
  )
}

# The sweeps over `X` that a `control` asks for, or NULL.
given_sweeps <- function(control, X) {
  steps <- check_control(control)$steps
  if (!is.null(steps)) ceiling(steps / point_count(X))
}

# The most sweeps in a stage of the trial run, and the most points that it may relabel.
most_trial_sweeps <- 4096
most_trial_steps <- 2e7

# How many of `n` points may have to change type, to bring a chain's mean counts back to those of
# the data. That is a tenth of them, beyond what chance would give a small pattern.
tolerated_drift <- function(n) n / 10 + sqrt(n)

# The `sweeps` after which a chain on this `input` has forgotten the data, and whether it
# `holds_counts`. It is made to if a trial run with free counts drifts by more than `most_drift`.
settled_run <- function(input, X, most_drift) {
  run <- run_model(
    "label_sweeps", input, most_sweeps = min(most_trial_sweeps, most_trial_steps / point_count(X)),
    most_drift = most_drift, label = "Finding the run length"
  )
  if (run$drift > most_drift) {
    warn_inhompp(c(
      "Under this fit some types take over from the others, so the simulations hold the count of
       each type at that of the data.",
      i = "Strong attraction does that. Set {.arg hold_counts} to choose for yourself."
    ), "count")
    return(settled_run(replace(input, "holds_counts", TRUE), X, Inf))
  }
  if (run$settled == 0) {
    warn_inhompp(c(
      "The trial chain had not settled, so the patterns may not follow the model. Each has had
       {run$sweeps} sweeps from the data's types.",
      i = "Strong attraction can freeze the types. Set a longer run with
           {.code ipp_control(steps = )}."
    ), "mixing")
  }
  list(sweeps = run$sweeps, holds_counts = input[["holds_counts"]])
}

# A batch of the points of `X`, with the types that `count` chains from `first + 1` end with.
relabelled_batch <- function(input, X, sweeps, first, count) {
  labels <- run_model(
    "relabel", input, sweeps = sweeps, first = first, nsim = count, label = "Simulating"
  )
  batch <- take_points(X, rep(seq_len(point_count(X)), count))
  replace(batch, c("type", "counts"), list(as.integer(labels), rep(point_count(X), count)))
}

# The sweeps between the data and the start of a check's chains, and from there to each pattern.
# Any number gives a valid test. More would add power only against faults in the largest patches.
check_sweeps <- 20

# The chain that runs backward from the data has this number, which no other chain reaches.
backward_chain <- 2^40

# The chains all start where the reversed chain from the data ends. Under the model, the data are
# then one more such pattern, however slowly the chain mixes (Besag and Clifford 1989). They hold
# the count of each type, so the test does not depend on the estimates of beta.
#' @export
recorded_simulator.ipp_places_fit <- function(fit, seed = NULL, expand = NULL,
                                              control = ipp_control(), n = NULL) {
  if (!is.null(expand)) abort_unsupported("expand", "Leave it out. The places are fixed.")
  X <- fit_pattern(fit)
  input <- c(fitted_places_input(fit), seed = engine_seed(seed), holds_counts = TRUE)
  sweeps <- given_sweeps(control, X) %||% check_sweeps
  input$labels <- run_model(
    "relabel", input, sweeps = sweeps, first = backward_chain, nsim = 1, backward = TRUE
  )
  list(
    draw = function(first, count, each = 1) relabelled_batch(input, X, sweeps, first, count),
    steps = sweeps * point_count(X), count = point_count(X), seed = input$seed
  )
}
