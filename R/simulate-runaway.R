# Fitted attraction may pack a pattern, and a packed chain takes very long to settle. So the model
# of such a fit has a `filling`, the data's count over the model's total activity. It tells the
# pilot chain how many points to expect, and so when to give up.

# The number of points that the pilot should expect of the `model` on a `stage`, or NULL if that is
# not known or `n` fixes it.
expected_count <- function(model, stage, n) {
  if (is.null(n) && !is.null(model[["filling"]])) {
    ceiling(model$filling * total_beta(model$template) * space_measure(stage$space))
  }
}

# A pattern with more points than this is plainly not from a law whose mean is `count`. The 10
# allows for the spread of a small count.
overgrown_count <- function(count) 3 * (count + 10)

# Runs the pilot chain. Returns the `steps` that a simulation needs, the `count` of points that it
# ends with, and whether it `mixed`. Unless it is `hurried`, a pilot that gave up early without
# packing is run again in full.
run_pilot <- function(input, hurried = FALSE) {
  run <- runaway_pilot(input) %||% run_model("run_length", input, label = "Finding the run length")
  expected <- input[["expected"]]
  if (run$mixed == 1 || is.null(expected)) {
    return(run)
  }
  if (run$count > overgrown_count(expected)) {
    abort_inhompp(c(
      "Attraction packs the points of the fitted model together: a chain reached {run$count} points,
       where the data suggest {expected}, and had not settled.",
      i = "Fit another template, such as {.fn geyer_saturation} or {.fn thomas_cluster}.",
      i = "To see this one, give {.fn simulate} an {.arg n}, or {.code ipp_control(steps = )}."
    ), "mixing")
  }
  if (hurried) run else run_pilot(input[names(input) != "expected"])
}

# The pilot of a pattern with more points than this runs in one block, and cannot give up.
most_watched_by_pilot <- 4000

# The result of a pilot that gave up, if one short chain of a large model overgrows, and otherwise
# NULL. Only a template with a hard core may attract without limit.
runaway_pilot <- function(input) {
  expected <- input[["expected"]] %||% 0
  if (expected > most_watched_by_pilot && any(input$psi == -Inf)) {
    most <- overgrown_count(expected)
    count <- mean(trace_chains(input, 40 * expected, 1, most)[[1]])
    if (count > most) list(mixed = 0, count = count)
  }
}

trace_length <- 32

# Points that have been packed in have many neighbours, which makes a step this many times dearer.
packed_price <- 4

# Runs a number of `chains` from each of the `starts`, which are numbers of points to pack in first.
# Returns a list with a matrix for each start. A column is the trace of one chain over the second
# half of its `steps`: its counts, or if those are fixed its total attraction. A chain stops once it
# has more points than the `most` for its start, and its whole trace is then that count.
trace_chains <- function(input, steps, chains, most, starts = 0, first = 0) {
  inputs <- lapply(seq_along(starts), function(k) {
    c(input, list(
      first = first + (k - 1) * chains, nsim = chains, steps = ceiling(steps / 2),
      each = trace_length, spacing = ceiling(steps / 2 / trace_length),
      packed = ceiling(starts[k]), most = ceiling(most[k])
    ))
  })
  if (any(starts > 0)) inputs[[1]]$price <- packed_price * input$price
  lapply(engine_each("levels", inputs, "Checking the chain"), matrix, trace_length)
}
