# A check ranks the data among patterns that a null hypothesis could have made. It has three parts,
# which know nothing of each other or of fits: a statistic, a source of null patterns, and an
# ordering.

# A statistic is what is measured of each pattern:
#   observed          its value for the data
#   evaluate(batch)   its value for a batch of null patterns. This may run on a remote worker
#   combine(parts)    a matrix with a column for each pattern, from a list of `observed` and then
#                     the value for each batch. By default those are matrices, and are joined
new_statistic <- function(observed, evaluate, combine = bind_columns) {
  list(observed = observed, evaluate = evaluate, combine = combine)
}

bind_columns <- function(parts) do.call(cbind, parts)

# One statistic whose rows are those of the `upper` and then those of the `lower`.
stack_statistics <- function(upper, lower) {
  new_statistic(
    list(upper$observed, lower$observed),
    function(batch) list(upper$evaluate(batch), lower$evaluate(batch)),
    function(parts) {
      rbind(upper$combine(lapply(parts, `[[`, 1)), lower$combine(lapply(parts, `[[`, 2)))
    }
  )
}

# A source makes the null patterns. Its draws are numbered, so that no result depends on how they
# are split between batches or workers:
#   name                       what is simulated, to follow "simulations of" in a sentence
#   draw(first, count, each)   a batch from the draws `first + 1` to `first + count`
#   each                       how many patterns a draw gives. If it is above 1 they may be
#                              correlated, and a p-value is then rough
#   count                      about how many points a pattern has, which sets the size of a batch
#   seed                       the seed from which each pattern gets one for the statistic to use
new_null_source <- function(name, draw, count, seed, each = 1) {
  list(name = name, draw = draw, each = each, count = count, seed = seed)
}

# The source whose null hypothesis is a fitted model, from the `simulator` of that model.
simulator_source <- function(simulator, each = 1) {
  new_null_source("the fit", simulator$draw, simulator$count, simulator$seed, each)
}

# An ordering says which values of a statistic are extreme:
#   name            for sentences, such as "extreme rank length"
#   apply(values)   a list of results, from a matrix with a column for the data and then one for
#                   each null pattern. If the ordering makes a test, they include its `p_value`
# The orderings themselves are in check-orderings.R.
new_ordering <- function(name, apply) list(name = name, apply = apply)

# Runs a check on `nsim` null patterns, after skipping the `first` draws of the source. Returns the
# results of the ordering, and the `values` that it was given.
run_check <- function(statistic, source, ordering, nsim, first = 0) {
  values <- statistic_values(statistic, source, nsim, first)
  c(ordering$apply(values), list(values = values))
}

# The statistic as a matrix, with a column for the data and then one for each null pattern.
statistic_values <- function(statistic, source, nsim, first = 0) {
  draws <- ceiling(nsim / source$each)
  parts <- simulation_parts(source, draws, statistic$evaluate, first, source$each)
  values <- statistic$combine(c(list(statistic$observed), parts))
  if (ncol(values) > nsim + 1) values[, seq_len(nsim + 1), drop = FALSE] else values
}

# The `htest` of a p-value from `parameter[["nsim"]]` null patterns, with its Monte Carlo error.
# That is the error of a proportion, unless a larger `mc_se` was measured.
monte_carlo_test <- function(method, name, statistic, parameter, p_value, ..., mc_se = 0) {
  error <- max(sqrt(p_value * (1 - p_value) / parameter[["nsim"]]), mc_se)
  fields <- list(
    statistic = statistic, parameter = parameter, p.value = p_value, mc_se = error,
    method = method, data.name = name, ...
  )
  structure(fields, class = c("ipp_test", "htest"))
}

#' @export
print.ipp_test <- function(x, ...) {
  NextMethod()
  say("Monte Carlo standard error of the p-value: ", number_text(x$mc_se, 2))
  for (line in x[["curve"]]) say(line)
  for (note in x$notes) say("Note: ", note)
  invisible(x)
}
