# The log likelihood against the unit-rate Poisson process, by path sampling from a Poisson model
# with the same weight.

path_chains <- 8

# `steps` is a run length that suits the model, and so those nearer to Poisson.
log_likelihood <- function(setting, template, steps = NULL) {
  input <- setting_input(setting, template)
  observed <- count_and_terms(input, setting$observed)
  n <- observed[1]
  interaction <- sum(ifelse(observed[-1] == 0, 0, observed[-1] * input$psi))
  if (interaction == -Inf) {
    return(list(value = -Inf, error = 0, settled = TRUE))
  }
  normaliser <- log_partition(setting, template, steps)
  level <- if (is.null(setting$n)) n * log(input$beta) else 0
  normaliser$value <- level + setting$log_weight + interaction - normaliser$value
  normaliser
}

# The log of the mean of the unnormalised density under the unit-rate Poisson process, or given
# n, under independent uniform points.
log_partition <- function(setting, template, steps = NULL) {
  input <- setting_input(setting, template)
  n <- setting$free$counts
  mass <- region_mass(setting$problem, setting$weighting)
  measure <- region_measure(setting$problem)
  rate <- if (all(input$psi == 0) || !is.null(setting$n)) input$beta else n / mass
  total <- list(
    value = if (is.null(setting$n)) rate * mass - measure else n * log(mass / measure),
    error = 0, settled = TRUE
  )
  for (leg in path_legs(log(c(rate, input$beta)), input$psi, template_rules(template))) {
    steps <- steps %||% run_length(c(input, seed = engine_seed()), setting$problem$control)$steps
    part <- integrate_leg(leg, input, steps, setting$problem$control$samples %||% default_samples)
    total <- list(
      value = total$value + part$value, error = sqrt(total$error^2 + part$error^2),
      settled = total$settled && part$settled
    )
  }
  total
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
    list(b = c(levels[1] + t * rise, log1p(t * fall)), rate = c(rise, fall / (1 + t * fall)))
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
    nodes <- vapply(rule$at, function(t) path_node(leg(t), input, steps, samples), numeric(3))
    last <- rule$weight * legendre_values(2 * rule$at - 1, order - 1:2)
    smooth <- all(abs(nodes[1, ] %*% last) < 5 * sqrt(nodes[2, ] %*% last^2) + 1e-3)
    variances <- nodes[2:3, ] %*% rule$weight^2
    mixed <- variances[1] <= 10 * variances[2] + 1e-6
    if (smooth || !mixed) break
  }
  list(value = sum(rule$weight * nodes[1, ]), error = sqrt(variances[1]), settled = smooth && mixed)
}

# The mean of the integrand, its variance, and what that would be for independent patterns.
path_node <- function(place, input, steps, samples) {
  input[c("beta", "psi")] <- list(exp(place$b[1]), place$b[-1])
  patterns <- draw_sample(input, steps, path_chains, samples / 10)
  values <- matrix(count_and_terms(input, patterns) %*% place$rate, ncol = path_chains)
  within <- mean(apply(values, 2, stats::var))
  c(mean(values), stats::var(colMeans(values)) / path_chains, within / length(values))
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

#' The log likelihood of a fit
#'
#' This is the full log likelihood against the unit-rate Poisson process, however the model was
#' fitted. It is never a pseudolikelihood. For a fit with `conditional = TRUE` it is that given the
#' number of points, and for a likelihood fit with a border that given the points in the border.
#'
#' The normalising constant comes from path sampling, along a path from a Poisson model. A
#' likelihood fit already holds the value. For a pseudolikelihood fit it is simulated at each call.
#'
#' The degrees of freedom count what was estimated or profiled. They are `NA` for an estimated
#' surface.
#'
#' @param object An [ipp_fit()].
#' @param ... For `AIC()`, more fits to the same points.
#' @param k A number: the penalty for each parameter.
#' @return `logLik()` returns a `logLik`, and `AIC()` a number, each with its Monte Carlo standard
#'   error in the attribute `mc_se`. For several fits `AIC()` returns a data frame.
#' @references Gelman, A. and Meng, X.-L. (1998) Simulating normalizing constants. *Statistical
#'   Science* 13, 163-185.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' fit <- ipp_fit(pines, strauss(r = 0.02), by_transformation(~y), method = "likelihood")
#' logLik(fit)
#' AIC(fit, update(fit, no_interaction()))
#' @export
logLik.ipp_fit <- function(object, ...) {
  check_no_dots(...)
  check_fit(object)
  result <- list(value = max(object$profile$objective), error = object$mc_se, settled = TRUE)
  if (object$method != "likelihood") {
    problem <- new_problem(fit_pattern(object), object$model, 0, object$specification)
    result <- log_likelihood(new_setting(problem, object$model), object$model$template)
  }
  if (!result$settled) {
    warn_inhompp("The path from the Poisson model is too rough for its error to be trusted.", "convergence")
  }
  structure(
    result$value,
    df = degrees_of_freedom(object), nobs = if (object$method == "likelihood") object$used else nobs(object),
    mc_se = result$error, class = c("ipp_loglik", "logLik")
  )
}

degrees_of_freedom <- function(fit) {
  given <- fit$specification
  if (is_nonparametric(given$mechanism$trend)) {
    return(NA_real_)
  }
  table <- parameter_table(fit)
  sum(grepl("^(estimated|best)", table$source))
}

#' @export
print.ipp_loglik <- function(x, ...) {
  NextMethod()
  if (attr(x, "mc_se") > 0) say("Monte Carlo standard error: ", number_text(attr(x, "mc_se"), 2))
  invisible(x)
}

#' @rdname logLik.ipp_fit
#' @export
AIC.ipp_fit <- function(object, ..., k = 2) {
  check_number(k, min = 0)
  fits <- lapply(list(object, ...), check_fit)
  basis <- function(fit) {
    border <- if (fit$method == "likelihood") fit$border else 0
    distance <- if (border > 0 && has_own_distance(fit$model$mechanism)) fit$specification$mechanism
    list(as_batch(fit_pattern(fit)), fit$specification$conditional, border, distance)
  }
  if (length(unique(lapply(fits, basis))) > 1) {
    abort_inhompp(c(
      "The likelihoods of these fits are not of the same points, given the same things.",
      i = "Fit one pattern with one value of {.arg conditional}, and with {.code border = 0}."
    ))
  }
  values <- lapply(fits, logLik)
  table <- data.frame(df = vapply(values, attr, 0, "df"))
  table$AIC <- k * table$df - 2 * unlist(values)
  table$mc_se <- 2 * vapply(values, attr, 0, "mc_se")
  if (length(fits) == 1) {
    return(structure(table$AIC, mc_se = table$mc_se))
  }
  calls <- as.list(substitute(list(object, ...)))[-1]
  structure(table, row.names = make.unique(strtrim(vapply(calls, deparse1, ""), 60)))
}
