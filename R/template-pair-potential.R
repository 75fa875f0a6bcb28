#' A smooth pair interaction
#'
#' @description
#' A [template][templates] that lets the data show how the interaction changes with distance.
#'
#' ```r
#' fit <- ipp_fit(spatstat.data::swedishpines, pair_potential(r = 12, df = 3), border = 0)
#' plot(fit, "interaction")
#' ```
#'
#' @section The model:
#' Each pair of points at a distance \eqn{d} between `hc` and `r` multiplies the density by
#' \deqn{\phi(d) = \exp \sum_k c_k B_k(d),}
#' where the \eqn{B_k} are splines and the \eqn{c_k} their `coefficients`. No pair is closer than
#' `hc`, and \eqn{\phi} is 1 from `r` on. Points repel where \eqn{\phi} is below 1, and attract
#' where it is above.
#'
#' @section The basis:
#' The \eqn{B_k} are cubic B-splines with evenly spaced knots from `hc` to `r`, in order of
#' distance, without the last one. So \eqn{\phi(hc) = \exp c_1}, and \eqn{\phi} comes to 1 at `r`
#' without a jump. With `df` of 1 or 2 they are linear or quadratic. There is no penalty: lower `df`
#' for a smoother curve.
#'
#' @section Attraction:
#' With a hard core any coefficients are allowed. With `hc = 0` they must be at most 0, and a fit is
#' held there with a warning. Strong attraction beyond a small core draws the points into a few
#' dense clumps: see [hybrid()]. The pseudolikelihood also overstates the interaction in very
#' regular patterns. So check a fit with [ipp_envelope()], and prefer `method = "likelihood"`.
#'
#' @section Several types:
#' [multitype()] gives each pair of types its own curve.
#'
#' @param hc A number below `r`, at least 0: the hard-core distance. `NULL` estimates it as for the
#'   other [templates].
#' @param df A whole number from 1 to 50: how many splines. By default 6, or as many as there are
#'   `coefficients`.
#' @param coefficients The numbers \eqn{c_k}, each from -100 to 100. [coef()][coef.ipp_fit] gives
#'   them as they are, since they are on the log scale already.
#' @inheritParams templates
#' @return A list of class `ipp_template`.
#' @examples
#' trees <- spatstat.geom::unmark(spatstat.data::spruces)
#' fit <- ipp_fit(trees, pair_potential(r = 5, df = 3), border = 0)
#' fit
#' plot(fit, "interaction", nsim = 20, seed = 1)
#' @export
pair_potential <- function(r = NULL, hc = NULL, df = 6, beta = NULL, coefficients = NULL) {
  r <- check_range(r)
  hc <- check_core(check_length(hc, min = 0, optional = TRUE), r)
  coefficients <- check_number(
    coefficients, -max_log_strength, max_log_strength, several = TRUE, optional = TRUE
  )
  if (missing(df) && !is.null(coefficients)) df <- length(coefficients)
  df <- check_count(df, max = 50)
  if (!is.null(coefficients) && length(coefficients) != df) {
    abort_argument("coefficients", paste(df, "numbers, as `df` says"), coefficients)
  }
  new_template("pair_potential", beta, coefficients = coefficients, r = r, hc = hc, df = df)
}

pair_potential_rules <- function(p) {
  soft <- identical(p$hc, 0)
  spans <- max(p$df - 2, 1)
  list(
    label = "Pair-potential", shape = c(p$r, p$hc, p$df), reach = p$r, strength = "coefficients",
    natural = "coefficients", sizes = p$df, core = if (!soft) "hc", pairwise = TRUE, blended = TRUE,
    ranges = if (length(p$r) == 1) p$hc + (p$r - p$hc) * pmin(seq_len(p$df) / spans, 1),
    price = 4,
    repulsive = soft && !isTRUE(p$coefficients[1] == -Inf), grid = list(r = seq.int(0.6, 1.6, 0.2))
  )
}
