# The log likelihood against the unit-rate Poisson process, by path sampling from a Poisson model
# with the same weight.

# `steps` is a run length that suits the model, and so those nearer to Poisson.
log_likelihood <- function(setting, template, steps = NULL) {
  value <- log_unnormalised(setting_input(setting, template), setting$observed) + setting$log_weight
  if (value == -Inf) {
    return(list(value = -Inf, error = 0, settled = TRUE))
  }
  normaliser <- log_partition(setting, template, steps)
  normaliser$value <- value - normaliser$value
  normaliser
}

# The log of the template's own factor. Given n, beta drops out.
log_unnormalised <- function(input, pattern) {
  observed <- count_and_terms(input, pattern)
  b <- c(if (is.null(input[["n"]])) log(input$beta) else 0, input$psi)
  sum(ifelse(observed == 0, 0, observed * b))
}

# The log of the mean of the unnormalised density under the unit-rate Poisson process, or given
# n, under independent uniform points.
log_partition <- function(setting, template, steps = NULL) {
  input <- setting_input(setting, template)
  n <- setting$free$counts
  mass <- region_mass(setting$problem, setting$weighting)
  measure <- region_measure(setting$problem)
  rate <- if (all(input$psi == 0) || !is.null(setting$n)) input$beta else n / mass
  control <- setting$problem$control
  steps <- steps %||% run_length(c(input, seed = engine_seed()), control)$steps
  path <- follow_path(
    input, template_rules(template), rate, steps, control$samples %||% default_samples
  )
  path$value <- path$value +
    if (is.null(setting$n)) rate * mass - measure else n * log(mass / measure)
  path
}

# How far the log normalising constant of a model lies above that of the Poisson one with `rate`.
follow_path <- function(input, rules, rate, steps, samples) {
  parts <- lapply(
    path_legs(log(c(rate, input$beta)), input$psi, rules), integrate_leg, input, steps, samples
  )
  Reduce(add_estimates, parts, list(value = 0, error = 0, settled = TRUE))
}

add_estimates <- function(a, b) {
  list(
    value = a$value + b$value, error = sqrt(a$error^2 + b$error^2), settled = a$settled && b$settled
  )
}

# Each leg gives, at a time from 0 to 1, the parameters `b` (log beta, then psi) and their `rate`.
# Repulsion by counts comes first, linear in gamma so that it can end at a hard core. Only then
# may attraction begin, since without the core it may have no density.
path_legs <- function(levels, psi, rules) {
  early <- psi < 0 & !isTRUE(rules$signed)
  late <- psi != 0 & !early
  fall <- expm1(psi) * early
  climb <- c(diff(levels), replace(psi, !late, 0))
  repel <- function(t) {
    rise <- if (any(late)) 0 else climb[1]
    list(
      b = c(levels[1] + t * rise, log1p(t * fall)), rate = c(rise, fall / (1 + t * fall)),
      crowding = if (any(late)) 1 else t
    )
  }
  attract <- function(t) list(b = c(levels[1], replace(psi, !early, 0)) + t * climb, rate = climb)
  c(if (any(early)) repel, if (any(late)) attract)
}

# Gauss's rule, with more nodes for as long as the last Legendre coefficients of the integrand
# stand out from its noise. Chains that disagree with each other are a sign of a phase transition,
# which more nodes would not mend.
integrate_leg <- function(leg, input, steps, samples) {
  for (order in c(10, 20, 40)) {
    rule <- gauss_rule(order)
    nodes <- path_nodes(lapply(rule$at, leg), input, steps, samples)
    last <- rule$weight * legendre_values(2 * rule$at - 1, order - 1:2)
    smooth <- all(abs(nodes[1, ] %*% last) < 5 * sqrt(nodes[2, ] %*% last^2) + 1e-3)
    variances <- nodes[2:3, ] %*% rule$weight^2
    mixed <- variances[1] <= 10 * variances[2] + 1e-6
    if (smooth || !mixed) break
  }
  list(value = sum(rule$weight * nodes[1, ]), error = sqrt(variances[1]), settled = smooth && mixed)
}

# A column for each of `places`: the mean of the integrand, its variance, and what that would be for
# independent patterns.
path_nodes <- function(places, input, steps, samples) {
  laws <- lapply(places, function(place) list(beta = exp(place$b[1]), psi = place$b[-1]))
  # A repulsive chain slows by a steady factor along its path.
  counts <- unlist(run_model("rough_count", input, variants = laws), use.names = FALSE)
  quickest <- pmin(steps, least_steps(counts))
  crowding <- vapply(places, function(place) place[["crowding"]] %||% 1, 0)
  steps <- ceiling(quickest * (steps / quickest)^crowding)
  chains <- if (samples < 1000) 4 else 8
  moments <- function(place, sample) {
    values <- matrix(sample %*% place$rate, ncol = chains)
    within <- mean(apply(values, 2, stats::var))
    c(mean(values), stats::var(colMeans(values)) / chains, within / length(values))
  }
  mapply(moments, places, draw_statistics_at(input, laws, steps, chains, samples / 10))
}

# A column for each of `degrees`.
legendre_values <- function(x, degrees) {
  values <- cbind(1, x)
  for (k in seq_len(max(degrees) - 1)) {
    values <- cbind(values, ((2 * k + 1) * x * values[, k + 1] - k * values[, k]) / (k + 1))
  }
  values[, degrees + 1]
}

# The integral of the weight over the region, which a Poisson fit finds on its way.
region_mass <- function(problem, weighting) {
  if (problem$border == 0) {
    return(space_measure(weighting$space))
  }
  fit <- solve_problem(problem, list(no_interaction()), weighting)[[1]]
  fit$used / fit$template$parameters$beta
}

region_measure <- function(problem) {
  anchor <- problem$anchor
  flat <- problem$weighting
  if (problem$border > 0 && anchor$transformed) {
    interior <- erode_space(anchor$space, problem$border)
    return(space_measure(image_space(interior, anchor$map$forth, anchor$map$straight)))
  }
  flat$mechanism[c("trend", "theta")] <- list(new_trend("constant"), NULL)
  flat$log_normaliser <- 0
  region_mass(problem, flat)
}
