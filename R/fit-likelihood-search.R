# The search for the maximum of a Monte Carlo likelihood. A search has
#   iterate, radius         where the next samples are drawn, and the limit on their step
#   sizes, wanted           their patterns, and the independent patterns that they should be worth
#   piloted                 the parameters at which the run length of the chains was found
#   safe, best              the last iterate whose chain moved, and the best that can be trusted
#   samples, step, move     the last samples, the step from them, and its change in the parameters
#   trace                   a row for each sample
#   setbacks, converged     how often a chain hardly moved, and whether the maximum was reached

# The most samples that a search draws, unless the user's control says otherwise.
default_iterations <- 25

# A search whose chain has stuck this often goes back to its safe iterate. It ends there, unless it
# has no sample yet.
most_setbacks <- 4

# A move in every parameter of less than this leaves a chain about as quick to mix.
small_move <- 0.3

# The limit on a step is halved when the search turns back, but not to below this.
least_radius <- 0.1

# A sample is planned to be worth this many times what is wanted, so that it seldom falls just short.
spare_worth <- 1.1

# Where the steps are mostly noise and still do not settle, the precision that is wanted is doubled,
# up to this many times the usual.
most_precision <- 8

# Climbs from the iterate `start` until a precise sample lies beside the maximum, and returns the
# search. Where the chain hardly moves, as when attraction has drawn the points into one clump, it
# steps back toward the `safe` iterate. If no chain ever moved, the search has no `step`.
climb_likelihood <- function(likelihood, start, safe) {
  effort <- likelihood$problem$effort
  search <- list(
    iterate = start, safe = safe, sizes = c(0, 0), radius = 1, setbacks = 0, converged = FALSE,
    wanted = wanted_worth(effort)
  )
  repeat {
    samples <- draw_samples(likelihood, search$iterate, search$sizes)
    search <- if (is.null(samples)) step_back(search) else step_on(likelihood, search, samples)
    is_stuck <- search$setbacks >= most_setbacks + is.null(search$step)
    is_spent <- NROW(search$trace) >= (effort$iterations %||% default_iterations)
    if (search$converged || is_stuck || is_spent) {
      return(search)
    }
  }
}

# The `search` after a chain that hardly moved. It goes halfway back to its safe iterate.
step_back <- function(search) {
  safe <- search$safe
  parameters <- search$iterate$parameters
  was_safe <- identical(parameters, safe$parameters)
  search$setbacks <- if (was_safe) most_setbacks + 1 else search$setbacks + 1
  # Halfway from a strength of 0 would still be 0, so that is taken as a small one.
  halfway <- (pmax(parameters, safe$parameters - 6) + safe$parameters) / 2
  gives_up <- search$setbacks >= most_setbacks
  search$iterate <- if (gives_up) safe else new_iterate(halfway, safe$counts)
  search$best <- safe
  search$radius <- search$radius / 2
  search
}

# The `search` after a step from new `samples`.
step_on <- function(likelihood, search, samples) {
  problem <- likelihood$problem
  intercepts <- c(problem$layout$intercepts)
  origin <- samples$origin
  step <- likelihood_step(likelihood, samples, search$radius)
  move <- parameter_moves(step$parameters, origin)
  search$trace <- rbind(search$trace, trace_row(problem, samples, step))
  precise <- is_precise(samples, step, search$wanted)
  search$converged <- step$settled && precise
  if (precise && step$distance < 3 * step$error) {
    search$wanted <- min(2 * search$wanted, most_precision * wanted_worth(problem$effort))
  }
  # Far from the maximum a sample only has to find the way.
  is_near <- step$distance < 1 || (step$reached && step$distance * max(abs(move)) < 1)
  has_turned_back <- sum((move * search$move)[-intercepts]) < 0
  if (has_turned_back) search$radius <- max(search$radius / 2, least_radius)
  if (is.null(search$iterate$chains)) search$piloted <- origin
  goes_on <- max(abs(parameter_moves(step$parameters, search$piloted))) < small_move
  chains <- if (goes_on) lapply(samples$chains, lapply, without_sample)
  stepped <- new_iterate(step$parameters, step$counts, origin, chains)
  stays <- !precise && is_beside_maximum(step, move, search$wanted)
  # A sample that is drawn beside the maximum does not lose what this one lost on its way there.
  wanted <- search$wanted * if (stays) 1 else step$efficiency
  search$sizes <- if (is_near) planned_sizes(samples, step, wanted) else c(0, 0)
  search$iterate <- if (stays) new_iterate(origin, step$counts, chains = samples$chains) else stepped
  search$safe <- new_iterate(origin, samples$whole$mean[intercepts])
  search$best <- if (search$converged || step$trusted) stepped else search$safe
  replace(search, c("move", "samples", "step"), list(move, samples, step))
}

without_sample <- function(chain) if (!is.null(chain)) new_chain(chain$steps, chain$ends)

# Whether a sample lies so near the maximum that it is better enlarged than drawn again. Its `step`
# must keep most of its precision, and what the second order leaves out of that `move` must be below
# the Monte Carlo error of a sample that is worth `wanted` patterns.
is_beside_maximum <- function(step, move, wanted) {
  step$reached && step$efficiency > 0.7 && step$distance * max(abs(move)) < 1 / sqrt(wanted)
}

# How far the parameters have moved. One that is held at infinity has not.
parameter_moves <- function(to, from) replace(to - from, !is.finite(from), 0)

sample_sizes <- function(samples) c(samples$whole$size, samples$given$size)

# Whether the `samples` are worth `wanted` independent patterns. No sample needs more than that many.
is_precise <- function(samples, step, wanted) {
  all(step$worth >= wanted | sample_sizes(samples) >= wanted)
}

# The patterns of each law that would be worth `wanted` independent ones, as judged by the last
# `samples` and their `step`.
planned_sizes <- function(samples, step, wanted) {
  sizes <- sample_sizes(samples)
  spent <- c(samples$whole$spent, samples$given$spent)
  needed <- spent + (sizes - spent) * spare_worth * wanted / step$worth
  # A small sample tells its worth only roughly, and can be enlarged later.
  needed <- pmin(replace(needed, is.na(needed), 0), most_growth * sizes)
  pmin(needed, ceiling(wanted))
}

# The most by which one sample is larger than the last.
most_growth <- 3

# The independent patterns that some `samples` are worth. The variance of the statistics is averaged
# over the points of the patterns, so it is worth no more than their number.
samples_worth <- function(samples, step, layout) {
  points <- max(sum(samples$whole$mean[layout$intercepts]), 1)
  round(min(step$worth, samples$whole$size * points))
}

trace_row <- function(problem, samples, step) {
  model <- models_at(problem, samples$origin)[[1]]
  list2DF(as.list(c(
    model_coefficients(model$template, model$mechanism),
    samples = samples_worth(samples, step, problem$layout), distance = step$distance,
    efficiency = step$efficiency
  )))
}
