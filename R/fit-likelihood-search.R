# The search for the maximum of a Monte Carlo likelihood. A search has
#   iterate, size, radius   where the next sample is drawn, its size, and the limit on its step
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

# Climbs from the iterate `start` until a full-sized sample covers the maximum, and returns the
# search. Where the chain hardly moves, as when attraction has drawn the points into one clump, it
# steps back toward the `safe` iterate. If no chain ever moved, the search has no `step`.
climb_likelihood <- function(likelihood, start, safe) {
  effort <- likelihood$problem$effort
  search <- list(
    iterate = start, safe = safe, size = likelihood$sizes[1] * full_size(effort), radius = 1,
    setbacks = 0, converged = FALSE
  )
  repeat {
    samples <- draw_samples(likelihood, search$iterate, search$size)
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
  full <- full_size(problem$effort)
  origin <- samples$origin
  step <- reweight(likelihood, samples, search$radius)
  model <- models_at(problem, origin)[[1]]
  search$trace <- rbind(search$trace, list2DF(as.list(c(
    model_coefficients(model$template, model$mechanism),
    samples = search$size, distance = step$distance, efficiency = step$efficiency
  ))))
  search$converged <- step$settled && search$size >= full
  # Within a standard error of the maximum a step is mostly noise, which a larger sample lessens.
  if (step$reached || step$distance < 1) {
    search$size <- min(max(2 * search$size, full), likelihood$sizes[2] * full)
  }
  move <- replace(step$parameters - origin, !is.finite(origin), 0)
  has_turned_back <- sum((move * search$move)[-intercepts]) < 0
  if (has_turned_back) search$radius <- max(search$radius / 2, least_radius)
  search$iterate <- new_iterate(
    step$parameters, step$counts, origin, if (max(abs(move)) < small_move) samples$steps
  )
  search$safe <- new_iterate(origin, colMeans(samples$whole[, intercepts, drop = FALSE]))
  search$best <- if (search$converged || step$trusted) search$iterate else search$safe
  replace(search, c("move", "samples", "step"), list(move, samples, step))
}
