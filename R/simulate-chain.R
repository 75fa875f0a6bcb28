#' Follow one Markov chain
#'
#' @description
#' Shows whether the chain behind [simulate()][simulate.ipp_model] has settled. Its traces should
#' look like steady noise. A drift or a lasting jump means that simulations need more `steps` in
#' [ipp_control()].
#'
#' ```r
#' plot(ipp_chain(ipp_model(strauss(r = 0.05, beta = 250, gamma = 0.3))))
#' ```
#'
#' @details
#' The chain first runs for as long as one simulation would, which is the *burn-in*. Then the number
#' of points and the [statistic][ipp_statistic] are recorded at even intervals. Under
#' [by_thinning()] the chain is that of the template, before thinning. With `boundary = "clipped"`
#' the points outside the window are left out.
#'
#' @inheritParams simulate.ipp_model
#' @param model An [ipp_model()] or an [ipp_fit()].
#' @param steps A whole number: the proposals after burn-in. By default, 50 times the burn-in.
#' @param every A whole number: the proposals between records. By default there are 1000 records.
#' @param control The result of [ipp_control()]. Its `steps` is the burn-in.
#' @return A data frame of class `ipp_chain`, with columns `step` (counted from the end of the
#'   burn-in), `n` and `statistic`: see [ipp_statistic()]. Where the statistic has several terms,
#'   that column is a matrix. `plot()` draws the traces.
#' @examples
#' chain <- ipp_chain(ipp_model(strauss(0.05, 250, 0.3)), steps = 1e5, every = 100, seed = 1)
#' plot(chain)
#' @export
ipp_chain <- function(model, steps = NULL, every = NULL, n = NULL, seed = NULL,
                      control = ipp_control()) {
  checked <- as_model(model)
  check_gibbs(checked$template, "chain")
  n <- n %||% fixed_count(model)
  model <- chain_model(checked, n, NULL)
  steps <- check_count(steps, max = max_steps, optional = TRUE)
  every <- check_count(every, max = steps %||% max_steps, optional = TRUE)
  input <- sampler_input(model, seed, n, control)
  run <- run_length(input, control)
  burn_in <- if (run$steps > 0) run$steps else poisson_burn_in(run$count)
  steps <- steps %||% max(50 * burn_in, every)
  every <- every %||% ceiling(steps / 1000)
  records <- steps %/% every
  if (records > 1e7) {
    abort_inhompp(c("The chain would have {records} records.", i = "Raise {.arg every}."))
  }
  rows <- run_model("trace", input, steps = burn_in, records = records, every = every)
  rows <- matrix(rows, records, byrow = TRUE)
  chain <- data.frame(step = every * seq_len(records), n = rows[, 1])
  statistic <- visible_terms(rows[, -1, drop = FALSE], model$template)
  chain$statistic <- if (ncol(statistic) == 1) statistic[, 1] else statistic
  structure(chain, class = c("ipp_chain", "data.frame"), burn_in = burn_in)
}

# The burn-in of a Poisson model with about `count` points. Its patterns need no chain, so no pilot
# has found a length. This many steps replace every point many times over.
poisson_burn_in <- function(count) 100 * (count + 10)

#' @export
plot.ipp_chain <- function(x, ...) {
  style <- local_style(list(...), passes_on = TRUE)
  style <- local_page(style, c(2, 1))
  draw_trace(x$step, cbind(x$n), style, "number of points")
  draw_trace(x$step, cbind(x$statistic), style, "statistic")
  invisible(x)
}

# Draws each column of the `values` of a chain against its `steps`.
draw_trace <- function(steps, values, style, label) {
  count <- ncol(values)
  type <- style_value(style, "type", "l")
  pens <- styled_pens(
    style, if (count > 1) group_colours(count) else "black", 1, group_lines(count),
    if (type %in% c("p", "b", "o")) 1 else NA
  )
  labels <- if (count %in% 2:most_keyed_groups) colnames(values) %||% paste("term", seq_len(count))
  open_panel(
    steps, values, style, xlab = "step after burn-in", ylab = label, key = new_key(labels, pens)
  )
  for (k in seq_len(count)) draw_curve(steps, values[, k], pens[k, ], type = type)
}
