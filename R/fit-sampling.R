# The simulations behind a likelihood, as tasks.

# A run length for a model with about `count` points, or NULL if its chain hardly moves. With that
# count `expected`, the pilot soon gives up on a model that does not fit.
fitting_steps <- function(input, control, count = NULL, expected = count) {
  if (!is.null(control$steps)) {
    return(control$steps)
  }
  # A search over many models is `hurried`, and gives up sooner on a crowded or a slow one.
  hurried <- isTRUE(control[["hurried"]])
  if (hurried && !is.null(expected)) expected <- ceiling(expected / 7 + 10)
  pilot <- engine_task(
    "run_length", input, seed = engine_seed(), expected = expected, label = "Finding the run length"
  )
  and_then(pilot, function(run) {
    steps <- chain_length(run)
    points <- count %||% run$count
    most <- min(4000 * (points + 10), if (hurried) 500 * points + 1e5)
    if (run$mixed == 1 && steps <= most) steps
  })
}

# A Poisson model needs no chain, but its run length goes on to serve the models near it.
chain_length <- function(run) if (run$steps > 0) run$steps else ceiling(24 * run$count) + 500

# About `size` patterns, spaced evenly along `chains` chains, one chain after another. Close pairs
# come and go within a few sweeps of the points, however slow the chain is otherwise.
spaced_run <- function(job, input, steps, chains, size) {
  spacing <- ceiling(min(max(3 * rough_count(input), steps / 16), steps / 8))
  engine_task(
    job, input, seed = engine_seed(), first = 0, nsim = chains, each = ceiling(size / chains),
    steps = steps, spacing = spacing, label = "Simulating"
  )
}

# A row a pattern: its count, the first `terms` of u, and what `more` gives of the patterns.
# That is a function of them, or the `powers` to sum and the `matrix` to multiply those by.
draw_statistics <- function(input, steps, chains, size, terms = NULL, more = NULL) {
  input$rough <- rough_count(input)
  if (!is.function(more)) {
    input$powers <- more$powers
    return(and_then(spaced_run("simulate_statistics", input, steps, chains, size), function(rows) {
      own <- seq_len(1 + length(input$psi))
      rows <- matrix(rows, ncol = length(own) + NROW(more$matrix), byrow = TRUE)
      cbind(rows[, c(1, terms), drop = FALSE], if (!is.null(more)) rows[, -own] %*% more$matrix)
    }))
  }
  check_memory(
    size * point_bytes * rough_count(input), "The sample of the likelihood",
    "Lower `samples` in `ipp_control()`."
  )
  and_then(spaced_run("simulate", input, steps, chains, size), function(patterns) {
    cbind(count_and_terms(input, patterns)[, c(1, terms), drop = FALSE], more(patterns))
  })
}

# How far the log normalising constant of a model lies above that of the Poisson one with `rate`:
# its `value` and `error`, and whether it `settled`.
follow_path <- function(input, template, rate, steps, samples) {
  engine_task(
    "path", input, rate = rate, signed = c(template_rules(template)$signed, FALSE),
    steps = steps %||% 0, samples = samples, seed = engine_seed(), label = "Finding the likelihood"
  )
}

# The same for the ratio of the constants of two `inputs`, whose paths `follow` gives.
path_ratio <- function(inputs, follow) {
  and_then(side_by_side(inputs, follow), function(paths) {
    both <- Map(c, paths[[1]], paths[[2]])
    list(
      value = -diff(both$value), error = sqrt(sum(both$error^2)), settled = all(both$settled == 1)
    )
  })
}

impossible_path <- list(value = -Inf, error = 0, settled = TRUE)

# That of a model whose chain hardly moves.
unknown_path <- list(value = NA_real_, error = NA_real_, settled = FALSE)
