# Fitted attraction may pack a pattern, and a packed chain takes very long to settle. So the model
# of such a fit has a `filling`, the data's count over beta times the measure, by which its pilot
# knows when to give up.

# What the pilot should expect of the `model` on a `stage`, or NULL if that is not known.
expected_count <- function(model, stage, n) {
  if (is.null(n) && !is.null(model[["filling"]])) {
    ceiling(model$filling * model$template$parameters$beta * space_measure(stage$space))
  }
}

run_pilot <- function(input, hurried = FALSE) {
  run <- runaway_pilot(input) %||% run_model("run_length", input, label = "Finding the run length")
  expected <- input[["expected"]]
  if (run$mixed == 1 || is.null(expected)) {
    return(run)
  }
  if (run$count > 3 * (expected + 10)) {
    abort_inhompp(c(
      "Attraction packs the points of the fitted model together: a chain reached {run$count} points,
       where the data suggest {expected}, and had not settled.",
      i = "Fit another template, such as {.fn geyer_saturation} or {.fn thomas_cluster}.",
      i = "To see this one, give {.fn simulate} an {.arg n}, or {.code ipp_control(steps = )}."
    ), "mixing")
  }
  if (hurried) run else run_pilot(input[names(input) != "expected"])
}

# The pilot of a large pattern runs in one block and never gives up, so a plain chain goes first.
runaway_pilot <- function(input) {
  expected <- input[["expected"]] %||% 0
  if (expected > 4000 && any(input$psi == -Inf)) {
    most <- 3 * (expected + 10)
    count <- mean(await(chain_levels(input, 40 * expected, 1, most)))
    if (count > most) list(mixed = 0, count = count)
  }
}

# A task for a column of each of the `chains` over the second half of its `steps`: its counts, or
# with those fixed its attractions. It starts empty or `packed`, and stops above `most` points.
chain_levels <- function(input, steps, chains, most, packed = 0, first = 0) {
  task <- engine_task(
    "levels", input, first = first, nsim = chains, steps = ceiling(steps / 2), each = 32,
    spacing = ceiling(steps / 64), packed = ceiling(packed), most = ceiling(most),
    label = "Checking the chain"
  )
  and_then(task, function(levels) `dim<-`(levels, c(32, chains)))
}
