# The search for the maximum of a Monte Carlo likelihood. A search has
#   iterate, radius         where the next samples are drawn, and the limit on their step
#   sizes, wanted           their patterns, and the independent patterns that they should be worth
#   piloted                 the parameters at which the run length of the chains was found
#   safe, best              the last iterate whose chain moved, and the best that can be trusted
#   samples, step, move     the last samples, the step from them, and its change in the parameters
#   trace                   a row for each step
#   setbacks, converged     how often a chain hardly moved, and whether the maximum was reached

# The most steps that a search takes, unless the user's control says otherwise.
default_iterations <- 25

# A search whose chain has stuck this often goes back to its safe iterate. It ends there, unless it
# has no sample yet.
most_setbacks <- 4

# A move in every parameter of less than this leaves a chain about as quick to mix.
small_move <- 0.3

# The limit on a step is not halved to below this.
least_radius <- 0.1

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
    drawn <- sufficient_samples(
      likelihood, search$iterate, search$sizes, search$wanted,
      step_from = function(samples) likelihood_step(likelihood, samples, search$radius),
      finds_way = function(samples, step) is_worth_taking(samples, step, search$wanted)
    )
    search <- if (is.null(drawn)) step_back(search) else step_on(likelihood$problem, search, drawn)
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

# The `search` after the step that was `drawn`, as from `sufficient_samples()`.
step_on <- function(problem, search, drawn) {
  samples <- drawn$samples
  step <- drawn$step
  intercepts <- c(problem$layout$intercepts)
  origin <- samples$origin
  move <- parameter_moves(step$parameters, origin)
  search$trace <- rbind(search$trace, trace_row(problem, samples, step))
  search$converged <- step$settled && drawn$precise
  if (drawn$precise && step$distance < 2 * step$error) {
    search$wanted <- min(2 * search$wanted, most_precision * wanted_worth(problem$effort))
  }
  # Samples at the maximum will not lose the worth that these lost on their way there.
  is_last <- step$reached && left_out(samples, step) < last_left_out
  search$sizes <- is_last * planned_sizes(samples, step, search$wanted * step$efficiency)
  search$radius <- next_radius(search, sum((move * search$move)[-intercepts]))
  if (is.null(search$iterate$chains)) search$piloted <- origin
  goes_on <- max(abs(parameter_moves(step$parameters, search$piloted))) < small_move
  chains <- if (goes_on) lapply(samples$chains, lapply, without_sample)
  search$iterate <- new_iterate(step$parameters, step$counts, origin, chains)
  search$safe <- new_iterate(origin, samples$whole$mean[intercepts])
  search$best <- if (search$converged || step$trusted) search$iterate else search$safe
  replace(search, c("move", "samples", "step"), list(move, samples, step))
}

# A step that is out by less than so many standard errors is likely to be the last but one.
last_left_out <- 0.2

# The limit on the next step, given the `agreement` of the last two moves. It is halved when the
# search turns back. Otherwise it regains what it has not lost to a setback.
next_radius <- function(search, agreement) {
  radius <- search$radius
  if (agreement < 0) max(radius / 2, least_radius) else min(1.5 * radius, 2^-search$setbacks)
}

without_sample <- function(chain) if (!is.null(chain)) new_chain(chain$steps, chain$ends)

trace_row <- function(problem, samples, step) {
  model <- models_at(problem, samples$origin)[[1]]
  list2DF(as.list(c(
    model_coefficients(model$template, model$mechanism),
    samples = samples_worth(samples, step, problem$layout), distance = step$distance,
    efficiency = step$efficiency
  )))
}
