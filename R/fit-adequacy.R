# Whether a fit reproduces its data. The checks have a seed of their own, so they say the same at
# each call and leave R's random numbers alone.

adequacy_seed <- 1

# The `fit`, with a caveat for each way in which its simulations are plainly unlike its data.
with_adequacy <- function(fit) {
  if (!check_flag(getOption("inhompp.checks", TRUE), name = "options(inhompp.checks)")) {
    return(fit)
  }
  UseMethod("with_adequacy", fit$model$template)
}

#' @export
with_adequacy.ipp_template <- function(fit) {
  given <- fit$specification
  independent <- !has_terms(given$template)
  # Unless beta is estimated, nothing is meant to match the count. A Poisson fit does so exactly.
  counted <- is.null(given$template$parameters$beta) && !given$conditional &&
    (!independent || fit$border > 0)
  if (counted) fit <- with_count(fit)
  if (independent && fit$converged && !is_multitype(given$template)) {
    fit$caveats <- c(fit$caveats, dependence = dependence_caveat(fit))
  }
  fit
}

# Its count is that of its trend, and its own caveats speak of the clustering.
#' @export
with_adequacy.ipp_cox <- function(fit) fit

# The value of `code`, or `otherwise` of its error if the model cannot be simulated. Any warning
# about the trend was given when that was fitted.
if_simulated <- function(code, otherwise = function(error) NULL) {
  tryCatch(suppressWarnings(code, classes = "inhompp_warning"), inhompp_error = otherwise)
}

# The chain of a fit: the `model` that it runs, on its `stage`; its `input`; and the `count` of its
# points that stands for that of the data, or for that of a beta that was given.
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
  list(model = model, stage = stage, input = input, count = count)
}

# A chain that should have `count` points has run away when it has more than this.
runaway_count <- function(count) ceiling(20 * (count + 10))
