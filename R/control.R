#' Settings for simulation and fitting
#'
#' @description
#' Trades time against accuracy. Give the result as the `control` of [ipp_fit()] or
#' [simulate()][simulate.ipp_model]. Each setting left `NULL` is chosen to suit the problem.
#'
#' ```r
#' ipp_control(samples = 8000) # halves the Monte Carlo error of a likelihood fit
#' ```
#'
#' @param steps A whole number: the length of the Markov chain behind each simulated pattern, in
#'   proposals. By default a trial run, the *pilot*, finds how fast the chain forgets its past, and
#'   each pattern gets at least ten autocorrelation times, or fewer for the slowest of several
#'   types.
#' @param move A number from 0 to 1: the share of proposals that move a point or change its type.
#'   The rest add or delete one. By default it is 0.1, or 0.2 where hard cores are packed, and twice
#'   that with types. With the number of points fixed, every proposal is a move.
#' @param quadrature A whole number: the *dummy points* along each side of the window, at which the
#'   integral in the pseudolikelihood is evaluated. By default their spacing is halved until no
#'   log-scale parameter moves by 0.005. Where that is costly, as for `area_interaction()` or with
#'   types, a move of 3% of the parameter's standard error is also accepted.
#' @param ... Must be empty.
#' @param vectorise `TRUE` to let the sampler use the processor's vector instructions. The
#'   patterns are the same either way.
#' @param samples A whole number, at least 256: the precision of a likelihood, as the number of
#'   simulated patterns whose plain means would give it. Control variates reach that precision with
#'   far fewer, and a fit draws only as many as it needs. By default 2000, which keeps Monte Carlo
#'   errors below 3% of the standard errors where no point is missing. Four times as many halve the
#'   errors.
#' @param iterations A whole number: the most rounds of simulating and maximising that a likelihood
#'   fit makes before it gives up. By default 25.
#' @param rmax A positive number: the longest distance between the pairs that fit one of the
#'   [cox_templates], in the model's own distance. By default it is that of [k_inhom()] for
#'   `"contrast"`, and half of that for the other methods. It should be wider than a cluster.
#' @return A list of class `ipp_control`.
#' @examples
#' model <- ipp_model(strauss(r = 0.05, beta = 250, gamma = 0.3))
#' simulate(model, control = ipp_control(steps = 1e5))
#' @export
ipp_control <- function(steps = NULL, move = NULL, quadrature = NULL, ..., vectorise = TRUE,
                        samples = NULL, iterations = NULL, rmax = NULL) {
  check_no_dots(...)
  move <- check_number(move, min = 0, max = 1, optional = TRUE)
  settings <- list(
    steps = check_count(steps, max = max_steps, optional = TRUE),
    move = move,
    quadrature = check_count(quadrature, min = 2, max = max_pixels_a_side, optional = TRUE),
    vectorise = check_flag(vectorise),
    samples = check_count(samples, min = least_samples, optional = TRUE),
    iterations = check_count(iterations, max = 1000, optional = TRUE),
    rmax = check_length(rmax, above = 0, optional = TRUE)
  )
  structure(settings, class = "ipp_control")
}

# With fewer samples than this, the difference of two variances is mostly noise.
least_samples <- 256

check_control <- function(control) {
  if (rlang::is_bare_list(control) || inherits(control, "rmhcontrol")) {
    abort_argument(
      "control", "the result of `ipp_control()`", control,
      "spatstat's settings for `rmh()` and `optim()` do not apply. Its `nrep` is `steps` there."
    )
  }
  check_class(control, "ipp_control", "the result of `ipp_control()`")
}

# The effort to spend on a fit or a simulation: the user's `control`, and what the caller can do
# without. It serves wherever a control does.
#   rough         whether an estimate may be off by about 1%, as for a start or a bootstrap
#   hurried       whether this is one of many models in a search, which gives up on a slow chain
#   normalised    whether a likelihood needs its normalising constant. The estimates of one
#                 candidate do not, and without it their objective compares with no other
#   most_pixels   if not NULL, the most pixels along a side of a simulated Gaussian field
new_effort <- function(control, rough = FALSE, hurried = FALSE, normalised = TRUE,
                       most_pixels = NULL) {
  effort <- unclass(control)
  effort[c("rough", "hurried", "normalised")] <- list(rough, hurried, normalised)
  effort["most_pixels"] <- list(most_pixels)
  structure(effort, class = c("ipp_effort", "ipp_control"))
}

#' @export
print.ipp_control <- function(x, ...) {
  text <- vapply(x, function(value) format(value %||% "chosen to suit the problem"), "")
  writeLines(paste0(format(names(x)), "  ", text))
  invisible(x)
}

# Numbers that differ by less than this share are taken to be equal but for rounding.
rounding_slack <- 1e-9

# At most `most` of the positions from 1 to `count`, evenly spread.
even_positions <- function(count, most) unique(round(seq(1, count, length.out = most)))

# A stand-in for 0 where a logarithm or a range needs a positive number.
tiny_positive <- 1e-300
