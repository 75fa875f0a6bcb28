#' Mechanisms: how a pattern becomes uneven
#'
#' `homogeneous()` leaves the template as it is.
#'
#' `by_trend()` multiplies the density by \eqn{\lambda(u) = \alpha \exp(\theta \cdot \tau(u))} at
#' each point, where \eqn{\alpha} makes \eqn{\lambda} average 1 over the window. The range of the
#' interaction is the same everywhere.
#'
#' `by_scaling()` makes the pattern look like the template magnified by
#' \eqn{c(u) = \alpha \exp(\theta \cdot \tau(u))}, where \eqn{\alpha} makes \eqn{c^{-2}} average 1.
#' The distance between two points is the integral of \eqn{1/c} along the segment between them,
#' and an area is the integral of \eqn{c^{-2}}. **A positive \eqn{\theta} means fewer points.**
#'
#' @param trend One of:
#'   * a one-sided formula in `x`, `y` and the covariates, such as `~ x`, `~ polynom(x, y, 3)` or
#'     `~ elev + soil`. Its design matrix, without the intercept, is \eqn{\tau}. An `offset()` is
#'     added to \eqn{\theta \cdot \tau};
#'   * a known surface proportional to the intensity: an `im`, a `function(x, y)` or a terra
#'     `SpatRaster`. Under scaling, \eqn{c} is proportional to its power \eqn{-1/2}, and it must
#'     be positive everywhere in the window;
#'   * [smooth_trend()] or [voronoi_trend()], to estimate that surface from the pattern.
#' @param theta Numbers, one for each column of \eqn{\tau}, or `NULL` to estimate them.
#' @return A list of class `ipp_mechanism`.
#' @references Prokešová, M., Hahn, U. and Jensen, E. B. V. Statistics for locally scaled point
#'   processes, equations (3) and (4).
#' @examples
#' by_trend(~ x + y)
#' by_scaling(~x, theta = 1)
#' by_scaling(function(x, y) 1 + 4 * x^2)
#' @name mechanisms
NULL

#' @rdname mechanisms
#' @export
homogeneous <- function() {
  new_mechanism("homogeneous", new_trend("constant"), NULL)
}

#' @rdname mechanisms
#' @export
by_trend <- function(trend, theta = NULL) {
  new_mechanism("trend", trend, theta)
}

#' @rdname mechanisms
#' @export
by_scaling <- function(trend, theta = NULL) {
  new_mechanism("scaling", trend, theta)
}

new_mechanism <- function(name, trend, theta) {
  if (missing(trend)) abort_inhompp("{.arg trend} is missing. Give a formula such as {.code ~ x}.")
  trend <- as_trend(trend)
  if (length(theta) > 0) {
    if (trend$kind != "formula") {
      abort_argument("theta", "NULL unless `trend` is a formula", theta, "Leave it out.")
    }
    theta <- stats::setNames(check_number(theta, several = TRUE), names(theta))
  }
  structure(list(name = name, trend = trend, theta = theta), class = "ipp_mechanism")
}

check_mechanism <- function(mechanism) {
  check_class(mechanism, "ipp_mechanism", "a mechanism such as `by_trend(~ x)`")
}

# Ties a mechanism to a window and its covariates, which settles the columns of its design.
resolve_mechanism <- function(mechanism, space, covariates) {
  covariates <- check_covariates(covariates)
  if (mechanism$trend$kind == "formula") {
    mechanism$trend <- resolve_formula(mechanism$trend, space, covariates)
  }
  columns <- mechanism$trend$columns
  theta <- mechanism$theta
  if (!is.null(theta) && length(theta) != length(columns)) {
    abort_inhompp(c(
      "{.arg theta} has {length(theta)} value{?s}, but the trend has {length(columns)} column{?s}.",
      i = if (length(columns) > 0) "Give one for each of {.val {columns}}."
    ))
  }
  if (length(theta) > 0) {
    # Names matter only if they are the columns' own.
    if (setequal(names(theta), columns)) theta <- theta[columns]
    mechanism$theta <- stats::setNames(theta, columns)
  }
  mechanism
}

is_scaled <- function(mechanism) mechanism$name == "scaling"

has_free_theta <- function(mechanism) {
  length(mechanism$theta) < length(mechanism$trend$columns)
}

# The weight is proportional to this power of the trend. A formula under scaling describes the
# scale, and a surface always describes the intensity.
trend_power <- function(mechanism) {
  if (is_scaled(mechanism) && mechanism$trend$kind == "formula") -2 else 1
}

mechanism_text <- function(mechanism) {
  switch(mechanism$name,
    homogeneous = "homogeneous",
    trend = paste("with a first-order trend", trend_text(mechanism$trend)),
    scaling = paste("locally scaled by", trend_text(mechanism$trend))
  )
}

#' @export
print.ipp_mechanism <- function(x, ...) {
  say("Mechanism: ", mechanism_text(x))
  if (length(x$theta) > 0) say(parameters_text(x["theta"]))
  invisible(x)
}
