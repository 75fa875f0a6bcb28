#' Settings for simulation and fitting
#'
#' Each setting left `NULL` is chosen to suit the problem.
#'
#' @param steps A whole number: the proposals for each simulated pattern. By default a pilot chain
#'   runs until it spans 40 autocorrelation times of the count, the statistic and the sums of the
#'   coordinates, and has accepted 16 proposals for each point. Each pattern gets a quarter of
#'   that.
#' @param move A number from 0 to 1: the share of proposals that move a point. The rest are
#'   births and deaths. By default it is 0.1, or 0.5 for a crowded model. With
#'   the number of points fixed, every proposal is a move.
#' @param quadrature A whole number: the dummy points along each side of the window, for the
#'   pseudolikelihood. By default their spacing follows from the range of the interaction and the
#'   number of points, and is halved until no log-scale parameter moves by 0.005. For
#'   `area_interaction()` a move of 3% of the parameter's rough standard error is also accepted.
#' @param ... Must be empty.
#' @param vectorise `TRUE` to let the sampler use the processor's vector instructions. The
#'   patterns are the same either way.
#' @param samples A whole number, at least 256: the patterns in the last importance sample of a
#'   likelihood fit, and along a path to its normalising constant. By default 2000. The two
#'   paths of a thinned model have six times as many.
#' @param iterations A whole number: the most samples that a likelihood fit draws before it gives
#'   up. By default 25.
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
    samples = check_count(samples, min = 256, optional = TRUE),
    iterations = check_count(iterations, max = 1000, optional = TRUE),
    rmax = check_number(rmax, above = 0, optional = TRUE)
  )
  structure(settings, class = "ipp_control")
}

check_control <- function(control) {
  check_class(control, "ipp_control", "the result of `ipp_control()`")
}

#' @export
print.ipp_control <- function(x, ...) {
  text <- vapply(x, function(value) format(value %||% "chosen to suit the problem"), "")
  writeLines(paste0(format(names(x)), "  ", text))
  invisible(x)
}
