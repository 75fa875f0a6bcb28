# The simulations of a fit that are set against its data.

# The simulator of a `fit` for its checks, whose patterns are recorded as the data were. Where that
# merges points, more are drawn. `n` fixes their number.
recorded_simulator <- function(fit, seed = NULL, expand = NULL, control = ipp_control(),
                               n = fixed_count(fit)) {
  UseMethod("recorded_simulator")
}

#' @export
recorded_simulator.ipp_fit <- function(fit, seed = NULL, expand = NULL, control = ipp_control(),
                                       n = fixed_count(fit)) {
  model <- as_model(fit)
  lattice <- lattice_of(fit_pattern(fit))
  if (is.null(lattice)) {
    return(new_simulator(model, seed, n, expand, control))
  }
  factor <- merged_factor(lattice)
  if (is.null(fit$specification$template$parameters$beta)) {
    model$template$parameters$beta <- factor * model$template$parameters$beta
  }
  simulator <- new_simulator(model, seed, if (!is.null(n)) round(factor * n), expand, control)
  draw <- simulator$draw
  simulator$draw <- function(...) recorded_batch(draw(...), lattice, model$space, n)
  simulator
}

# Returns a function that gives the next pattern of a fit's `simulator` at each call. They are drawn
# `size` at a time, since spatstat may ask for more than its `nsim`.
pattern_supply <- function(fit, simulator, size) {
  drawn <- 0
  stock <- list()
  force(simulator)
  function(...) {
    if (drawn %% size == 0) stock <<- split_batch(simulator$draw(drawn, size))
    drawn <<- drawn + 1
    user_pattern(stock[[(drawn - 1) %% size + 1]], fit$model$space)
  }
}
