# The confidence interval of the power of a sized fit. It runs from the least to the greatest power
# whose pseudolikelihood is near enough to the highest.

# The powers in each round of the search for the limits, and the most rounds.
power_steps <- 20
most_power_rounds <- 4

# A range that was chosen is chosen again at each power, among these multiples of the fitted one.
range_multiples <- exp(seq(-0.2, 0.2, 0.04))

# Whether a fit chose its power from the data.
has_chosen_power <- function(fit) "power" %in% profiled_names(fit)

# The lower and the upper limit of the power of a `fit`.
power_limits <- function(fit, conf_level) {
  problem <- ratio_problem(fit, fit$border)
  estimate <- fit$parameters$power
  allowed <- ratio_scale(fit) * power_deviance(fit$model$template, conf_level) / 2
  powers <- estimate
  objectives <- power_objectives(problem, fit, estimate)
  bracket <- c(0, min(max(2 * estimate, max(default_powers) + 0.5), max_power))
  for (round in seq_len(most_power_rounds)) {
    added <- setdiff(seq(bracket[1], bracket[2], length.out = power_steps + 1), powers)
    powers <- c(powers, added)
    objectives <- c(objectives, power_objectives(problem, fit, added))
    limits <- range(powers[objectives >= max(objectives) - allowed], estimate)
    step <- diff(bracket) / power_steps
    # The search goes on until the limits are known to a tenth of the interval between them.
    is_open <- limits[2] == max(powers) && limits[2] < max_power
    if (!is_open && step < diff(limits) / 10) break
    bracket <- if (is_open) c(limits[2], max_power) else pmax(limits + c(-1, 1) * step, 0)
  }
  # A limit lies somewhere before the next power that was rejected.
  below <- max(powers[powers < limits[1]], 0)
  above <- min(powers[powers > limits[2]], max_power)
  (limits + c(below, above)) / 2
}

# The deviance up to which a power is kept. Where the interaction jumps, the power acts like a
# change point: the log likelihood is a random walk on either side of the truth, and the heights of
# the two are independent and exponential. The limits hold the truth if those heights differ by
# under half this.
power_deviance <- function(template, conf_level) {
  is_smooth <- identical(unsized(template)$name, "pair_potential") && !has_core(template)
  if (is_smooth) stats::qchisq(conf_level, 1) else -2 * log(1 - conf_level)
}

# The highest objective at each of some `powers`, in the `problem` of a `fit`. All have one
# quadrature, so that their errors are alike.
power_objectives <- function(problem, fit, powers) {
  template <- with_open_cores(problem$candidates[[1]], fit$specification)
  range <- intersect(range_name(template), profiled_names(fit))
  template$parameters[range] <- lapply(template$parameters[range], `*`, range_multiples)
  candidates <- tryCatch(
    template_candidates(with_parameters(template, list(power = powers)), problem),
    inhompp_error = function(error) NULL
  )
  if (length(candidates) == 0) {
    return(rep(-Inf, length(powers)))
  }
  estimates <- pseudolikelihood_estimates(with_candidates(problem, candidates), refinement = 1)
  objectives <- ifelse(vapply(estimates, `[[`, NA, "converged"), objectives_of(estimates), -Inf)
  vapply(powers, function(power) max(objectives[candidate_powers(candidates) == power], -Inf), 0)
}

#' @export
confint.ipp_sized_fit <- function(object, parm, level = 0.95, ...) {
  fit <- check_fit(object)
  names <- names(coef(fit))
  listed <- c(names, if (has_chosen_power(fit)) "power")
  parm <- if (missing(parm)) listed else chosen_coefficients(parm, listed)
  if (!"power" %in% setdiff(parm, names)) {
    return(confint.ipp_fit(fit, parm, level, ...))
  }
  check_level(level)
  tails <- list("power", tail_labels((1 + c(-1, 1) * level) / 2))
  of_power <- matrix(power_limits(fit, level), 1, dimnames = tails)
  if (all(parm == "power")) {
    return(of_power)
  }
  limits <- confint.ipp_fit(fit, setdiff(parm, "power"), level, ...)
  kept <- attributes(limits)[setdiff(names(attributes(limits)), c("dim", "dimnames"))]
  kept[c("bias", "rule")] <- list(
    c(kept$bias, power = 0)[parm], c(kept$rule, power = "power")[parm]
  )
  do.call(structure, c(list(rbind(limits, of_power)[parm, , drop = FALSE]), kept))
}

#' @export
tidy.ipp_sized_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...) { # nolint: object_name.
  table <- NextMethod()
  if (!has_chosen_power(x)) {
    return(table)
  }
  last <- nrow(table) + 1
  table[last, c("term", "estimate", "method", "rule")] <- list(
    "power", x$parameters$power, "profile", "power"
  )
  if (conf.int) table[last, c("conf.low", "conf.high")] <- as.list(power_limits(x, conf.level))
  table
}
