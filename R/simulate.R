#' Simulate a model or a fit
#'
#' Each pattern comes from its own Metropolis-Hastings chain of births, deaths and moves, and the
#' chains run in parallel. A pilot chain sets their length: see [ipp_control()]. A model with no
#' interaction is drawn exactly.
#'
#' @param object An [ipp_model()] or an [ipp_fit()].
#' @param nsim A whole number: how many patterns.
#' @param seed A whole number, or `NULL` to go on from R's random state.
#' @param n A whole number at which to fix the number of points, or `NULL` to leave it free.
#' @param method `"mh"`, for Metropolis-Hastings.
#' @param expand An `owin` that contains the model's window, or `NULL`. The process runs there and
#'   is then clipped, which removes the effect of the edge. The trend keeps its \eqn{\alpha}, and
#'   must be defined in the larger window.
#' @param given Must be `NULL`.
#' @param control The result of [ipp_control()].
#' @param ... Must be empty.
#' @return A `solist` of `ppp`, even for one pattern. Its attribute `steps` is the length of
#'   each chain.
#' @references Geyer, C. J. and Møller, J. (1994) Simulation procedures and likelihood inference
#'   for spatial point processes. *Scandinavian Journal of Statistics* 21, 359-373.
#' @examples
#' model <- ipp_model(strauss(r = 0.05, beta = 250, gamma = 0.1), by_scaling(~x, theta = 1.5))
#' plot(simulate(model, nsim = 2, seed = 1), main = "")
#' simulate(model, n = 100)
#' @export
simulate.ipp_model <- function(object, nsim = 1, seed = NULL, n = NULL, method = "mh",
                               expand = NULL, given = NULL, control = ipp_control(), ...) {
  check_no_dots(...)
  model <- as_model(object)
  nsim <- check_count(nsim)
  if (identical(method, "exact")) abort_unsupported('method = "exact"', 'Use `method = "mh"`.')
  check_choice(method, "mh")
  if (!is.null(given)) abort_unsupported("given", "Use `expand` to remove the effect of the edge.")
  simulator <- new_simulator(model, seed, n, expand, control)
  check_total_points(nsim * simulator$count)
  structure(batch_to_solist(simulator$draw(0, nsim), model$space), steps = simulator$steps)
}

#' @rdname simulate.ipp_model
#' @export
simulate.ipp_fit <- simulate.ipp_model

check_total_points <- function(total) {
  if (total > 5 * max_points) {
    abort_inhompp(
      c(
        "The patterns would hold about {number_text(total, 2)} points in all.",
        i = "Lower {.arg nsim}, so that they hold at most {5 * max_points}."
      ),
      "too_many_points"
    )
  }
}

# The input that the sampling jobs share.
sampler_input <- function(model, seed, n, control) {
  n <- check_count(n, min = 0, max = max_points, optional = TRUE)
  check_control(control)
  if (is.null(n)) {
    check_density(model$template, "fix the number of points with `n`")
    if (identical(control$move, 1)) {
      abort_argument("move", "below 1 unless `n` is fixed", 1, "Leave room for births and deaths.")
    }
  }
  settings <- list(n = n, move = control$move, scalar = !control$vectorise)
  c(engine_model(model), settings, seed = engine_seed(seed))
}

check_density <- function(template, advice) {
  gamma <- template$parameters$gamma
  if (isTRUE(template_rules(template)$repulsive) && any(gamma > 1)) {
    abort_inhompp(c(
      "With {.arg gamma} = {max(gamma)}, above 1, {.fn {template$name}} has no density: the number
       of points grows without end.",
      i = "Keep {.arg gamma} at most 1, or {advice}.",
      i = attraction_advice
    ))
  }
}

# The length of a chain, and about how many points it ends with.
run_length <- function(input, control) {
  if (!is.null(control$steps)) {
    return(list(steps = control$steps, count = run_model("rough_count", input)))
  }
  run <- run_model("run_length", input, label = "Finding the run length")
  if (run$mixed == 0) {
    warn_inhompp(
      c(
        "The pilot chain had not settled after {number_text(2 * run$steps, 2)} steps, so the
         patterns may not follow the model.",
        i = "Look at {.fn ipp_chain}, and set a longer run with {.code ipp_control(steps = )}."
      ),
      "mixing"
    )
  }
  run
}

# Its `draw(first, count)` runs chains `first + 1` onward, whatever was drawn before.
new_simulator <- function(model, seed = NULL, n = NULL, expand = NULL, control = ipp_control()) {
  running <- if (is.null(expand)) model else expand_model(model, expand, n)
  input <- sampler_input(running, seed, n, control)
  run <- run_length(input, control)
  draw <- function(first, count, each = 1) {
    batch <- run_model(
      "simulate", input,
      first = first, nsim = count, each = each, steps = run$steps, label = "Simulating"
    )
    if (first == 0 && !is_poisson(model$template)) check_steps(run$steps, mean(batch$counts))
    batch <- batch_from_engine(batch, running$space)
    if (is.null(expand)) batch else clip_batch(batch, model$space)
  }
  list(draw = draw, steps = run$steps, count = run$count)
}

check_steps <- function(steps, count) {
  if (steps < 8 * count) {
    warn_inhompp(
      c(
        "{steps} step{?s} cannot be enough for about {round(count)} points.",
        i = "Leave {.arg steps} out of {.fn ipp_control}, and it is chosen to suit the model."
      ),
      "mixing"
    )
  }
}

expand_model <- function(model, expand, n) {
  check_boundary(model$boundary, check_space(expand))
  if (!spatstat.geom::is.subset.owin(model$space, expand)) {
    abort_inhompp(c(
      "{.arg expand} must contain the model's window.",
      i = "That is the {space_text(model$space)}. Try {.fn spatstat.geom::grow.rectangle}."
    ))
  }
  if (!is.null(n)) {
    abort_inhompp(c(
      "{.arg n} cannot be fixed with {.arg expand}, since clipping changes the number of points.",
      i = "Leave out one of the two."
    ))
  }
  model$space <- expand
  model
}

# Applies `fun` to the simulations of `nsim` chains from chain `first + 1`, a batch at a time so
# that memory stays bounded. `fun` returns a column a pattern. With `each` above 1, a chain gives
# that many patterns, which are slightly correlated.
over_simulations <- function(simulator, nsim, fun, first = 0, each = 1) {
  size <- max(8, min(250, floor(2e6 / (simulator$count + 1))) %/% each)
  columns <- map_with_progress(seq(0, nsim - 1, by = size), "Simulating", function(start) {
    fun(simulator$draw(first + start, min(size, nsim - start), each))
  })
  do.call(cbind, columns)
}
