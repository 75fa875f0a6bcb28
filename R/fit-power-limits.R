# The confidence interval of the power of a sized fit. It runs from the least to the greatest power
# whose pseudolikelihood is near enough to the highest.

# The powers in each round of the search for the limits, and the most rounds.
power_steps <- 20
most_power_rounds <- 4

# A range that was chosen is chosen again at each power, among these multiples of the fitted one.
range_multiples <- exp(seq(-0.2, 0.2, 0.04))

# Whether a fit chose its power from the data.
has_chosen_power <- function(fit) "power" %in% chosen_names(fit)

# The names of the parameters that a fit chose from several values.
chosen_names <- function(fit) UseMethod("chosen_names")

#' @export
chosen_names.ipp_fit <- function(fit) profiled_names(fit)

# The `problem` whose rough pseudolikelihood judges the powers of a fit, and the `scale` by which
# its log ratios overstate those of a likelihood.
power_search <- function(fit, conf_level) UseMethod("power_search")

#' @export
power_search.ipp_fit <- function(fit, conf_level) {
  list(problem = ratio_problem(fit, fit$border), scale = ratio_scale(fit))
}

# The lower and the upper limit of the power of a `fit`.
power_limits <- function(fit, conf_level) {
  search <- power_search(fit, conf_level)
  problem <- search$problem
  estimate <- fit$parameters$power
  allowed <- search$scale * power_deviance(fit$model$template, conf_level) / 2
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
  range <- intersect(range_name(template), chosen_names(fit))
  template$parameters[range] <- lapply(template$parameters[range], `*`, range_multiples)
  candidates <- tryCatch(
    template_candidates(with_parameters(template, list(power = powers)), problem),
    inhompp_error = function(error) NULL
  )
  if (length(candidates) == 0) {
    return(rep(-Inf, length(powers)))
  }
  estimates <- maximise_pseudolikelihood(with_candidates(problem, candidates))
  objectives <- ifelse(vapply(estimates, `[[`, NA, "converged"), objectives_of(estimates), -Inf)
  vapply(powers, function(power) max(objectives[candidate_powers(candidates) == power], -Inf), 0)
}

#' @export
confint.ipp_sized_fit <- function(object, parm, level = 0.95, ...) {
  fit <- check_fit(object)
  limits_with_power(fit, parm, level, function(parm) confint.ipp_fit(fit, parm, level, ...))
}

# The result of `confint()` for a `fit`, which has a row for any power that it chose.
# `limits_of(parm)` gives the rows of coefficients.
limits_with_power <- function(fit, parm, level, limits_of) {
  names <- names(coef(fit))
  listed <- c(names, if (has_chosen_power(fit)) "power")
  parm <- if (missing(parm)) listed else chosen_coefficients(parm, listed)
  if (!"power" %in% setdiff(parm, names)) {
    return(limits_of(parm))
  }
  check_level(level)
  tails <- list("power", tail_labels((1 + c(-1, 1) * level) / 2))
  of_power <- matrix(power_limits(fit, level), 1, dimnames = tails)
  if (all(parm == "power")) {
    return(of_power)
  }
  limits <- limits_of(setdiff(parm, "power"))
  kept <- attributes(limits)[setdiff(names(attributes(limits)), c("dim", "dimnames"))]
  by_row <- list(bias = 0, rule = "power", df = Inf)
  for (name in intersect(names(by_row), names(Filter(rlang::is_named, kept)))) {
    kept[[name]] <- c(kept[[name]], power = by_row[[name]])[parm]
  }
  do.call(structure, c(list(rbind(limits, of_power)[parm, , drop = FALSE]), kept))
}

#' @export
tidy.ipp_sized_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...) { # nolint: object_name.
  table <- NextMethod()
  if (is.null(table[["rule"]])) table else with_power_row(table, x, if (conf.int) conf.level)
}

# The `table` of `tidy()` with a row for any power that the `fit` chose. That has limits if there is
# a `conf_level`.
with_power_row <- function(table, fit, conf_level) {
  if (!has_chosen_power(fit)) {
    return(table)
  }
  last <- nrow(table) + 1
  table[last, c("term", "estimate", "method", "rule")] <- list(
    "power", fit$parameters$power, "profile", "power"
  )
  if (!is.null(conf_level)) {
    table[last, c("conf.low", "conf.high")] <- as.list(power_limits(fit, conf_level))
  }
  table
}
