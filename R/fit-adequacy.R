# Whether a fit reproduces its data. The checks have a seed of their own, so they say the same at
# each call and leave R's random numbers alone.

adequacy_seed <- 1

# Returns the Gibbs `fit` with a caveat for each of the `checks` that it fails. Those are any of
# "phases", "count" and "dependence". One that does not apply to this fit is skipped.
with_diagnostics <- function(fit, checks) {
  checks <- intersect(checks, applicable_checks(fit))
  if (any(c("phases", "count") %in% checks)) fit <- with_chain_checks(fit, checks)
  if ("dependence" %in% checks) fit$caveats <- c(fit$caveats, dependence = dependence_caveat(fit))
  fit
}

applicable_checks <- function(fit) {
  given <- fit$specification
  independent <- !has_terms(given$template)
  # Unless beta is estimated, nothing is meant to match the count. A Poisson fit with no border
  # matches it exactly.
  may_miscount <- is.null(given$template$parameters$beta) && !given$conditional &&
    (!independent || fit$border > 0)
  names(which(c(
    phases = fit$method == "likelihood" && is_attractive(fit$model$template),
    count = may_miscount && point_count(fit_pattern(fit)) <= most_counted &&
      !anyNA(unlist(fit$model$template$parameters)),
    dependence = independent && fit$converged && !is_multitype(given$template)
  )))
}

# The checks of the phases and of the count share their chains. Those that start empty show whether
# the model runs away, stand for its sparse phase, and give its count.
with_chain_checks <- function(fit, checks) {
  chain <- if_simulated(fit_chain(fit), otherwise = identity)
  if (inherits(chain, "error")) {
    return(if ("count" %in% checks) with_count(fit, unsimulated_ratio(chain)) else fit)
  }
  traces <- list()
  if ("phases" %in% checks) {
    found <- find_phases(chain)
    fit <- with_phase_verdict(fit, found$phases)
    traces <- found$traces
  }
  if ("count" %in% checks) {
    crowded <- is_crowded(fit$model, point_count(fit_pattern(fit)), "slow")
    fit <- with_count(fit, if_simulated(count_ratio(chain, crowded, traces), unsimulated_ratio))
  }
  fit
}

# The value of `code`, or `otherwise` of its error if the model cannot be simulated. Any warning
# about the trend was given when that was fitted.
if_simulated <- function(code, otherwise = function(error) NULL) {
  tryCatch(suppressWarnings(code, classes = "inhompp_warning"), inhompp_error = otherwise)
}

# The Markov chain behind the simulations of a fit:
#   model, stage   what it simulates, and where. That is before any thinning, and with any margin
#   input          those two as the engine takes them
#   count          the number of its points that corresponds to the data's. If beta was given, it is
#                  at least about what that beta gives
#   runaway        the number of points past which it has run away, and is stopped
fit_chain <- function(fit) {
  model <- chain_model(fit$model, NULL, NULL)
  n <- fixed_count(fit)
  stage <- new_stage(model)
  if (is.null(n) && has_margin(model, model$template)) stage <- with_margin(stage, model$template)
  share <- kept_share(fit$model) * space_measure(fit$model$space) / space_measure(model$space)
  count <- point_count(fit_pattern(fit)) / share / stage$seen
  matched <- is.null(fit$specification$template$parameters$beta)
  input <- sampler_input(model, adequacy_seed, n, ipp_control(), stage, if (matched) count)
  if (!matched) count <- max(count, rough_count(input))
  list(model = model, stage = stage, input = input, count = count, runaway = runaway_count(count))
}

# A chain that should have `count` points has run away when it has this many times more. It is then
# stopped, since every step grows slower as the points pack.
runaway_factor <- 20

runaway_count <- function(count) ceiling(runaway_factor * (count + 10))

# Whether any of the `traces` of a `chain` has passed `most` points. With n fixed none can.
has_run_away <- function(chain, traces, most = chain$runaway) {
  is.null(chain$input[["n"]]) && any(traces > most)
}

# The standard error of the mean of independent `values`.
mean_error <- function(values) stats::sd(values) / sqrt(length(values))

# The `filling` of a model whose beta was fitted to `n` points (see simulate-runaway.R), or NULL if
# its template does not attract, and so cannot run away.
fitted_filling <- function(model, n) {
  template <- model$template
  if (is_attractive(template)) usual_beta(template) / total_beta(template) / crowding(model, n)
}
