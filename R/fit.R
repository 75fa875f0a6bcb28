#' Fit a model to a point pattern
#'
#' @description
#' Estimates how the points of a pattern interact, and how their density varies. You choose a
#' [template][templates] for the first and a [mechanism][mechanisms] for the second. Whatever
#' parameters you leave out are estimated.
#'
#' ```r
#' pines <- spatstat.data::residualspaper$Fig1
#' fit <- ipp_fit(pines, strauss(r = 0.2), by_trend(~ x + y))
#' confint(fit)
#' ```
#'
#' @section Choosing a method:
#' `"pseudolikelihood"`, the default, is quick and needs no simulation. It maximises
#' \deqn{\sum_{x_i \in A} \log \lambda(x_i \mid X) - \int_A \lambda(u \mid X) \, du,}
#' where \eqn{\lambda} is the [conditional_intensity()]. \eqn{A} is the part of the window that is
#' at least `border` from its edge, in the mechanism's distance. Points in the border count only as
#' neighbours. The integral is refined until the estimates settle.
#'
#' `"likelihood"` is slower, and the better choice when the interaction is strong. It maximises the
#' likelihood of the points in \eqn{A}, given those in the border. It works by simulation, so the
#' estimates have Monte Carlo errors, which shrink as `samples` in [ipp_control()] grows. In a
#' profile, candidates that are far below the best are fitted less precisely.
#'
#' [by_thinning()] is always fitted by likelihood, with the removed points as missing data. The
#' [cox_templates] have methods of their own.
#'
#' @section Choosing a range:
#' Give several values of `r`, `sat`, `nu` or `retention`, and they are *profiled*: the model is
#' fitted at each of these candidates, and the best is kept. If you leave `r` out, they are
#' chosen for you, and more are added near the best.
#'
#' All candidates are fitted with the same border. Unless you gave a `border`, the best is then
#' fitted again with its own. When you profile eight or more, the poor ones are fitted roughly, to
#' save time. The best one is always fitted in full.
#'
#' @section One step or two:
#' Under [by_trend()] the coefficients \eqn{\theta} of the trend are estimated together with the
#' template. The other mechanisms take two steps by default. First \eqn{\theta} is estimated as if
#' the points did not interact, and then the template is fitted with \eqn{\theta} held there.
#' `joint = TRUE` goes on to search for the \eqn{\theta} that is best for the whole model. It keeps
#' the region \eqn{A} of the two-step fit.
#'
#' Under thinning by an estimated intensity \eqn{\lambda}, \eqn{\beta} is not free. It is the value
#' that gives the template the intensity \eqn{\sup \lambda / retention}.
#'
#' @section A fixed number of points:
#' With `conditional = TRUE` the number of points is taken as fixed, in the fit and in its
#' simulations. Then \eqn{\gamma} may pass 1 under any template. \eqn{\beta} drops out of the
#' likelihood, and is reported from the pseudolikelihood at the fitted interaction.
#'
#' @section What the printout claims:
#' A printed Gibbs fit says that points repel or attract only if that is clear at 5%, after
#' Bonferroni's correction for its strengths and any hard core. Its intervals are not adjusted, so
#' one may exclude 1 where the words say that there is no clear interaction.
#'
#' @section Warnings:
#' Where no pair of points is close, \eqn{\gamma} is 0. Where the data want a \eqn{\gamma} above 1
#' that the template does not allow, it is held at 1. Both come with a warning, and so does a
#' `border` that takes more than half of the points.
#'
#' A Poisson or Gibbs fit to one pattern also warns when it is plainly unlike its data. It gets
#' those of the three checks below that apply to it. The warning is kept in `caveats`, and printed
#' with the fit. These checks have their own seed, so they do not use R's random numbers.
#'
#' * **The count** (class `inhompp_warning_count`). Simulations of the fit have over 10% more or
#'   fewer points than the data, beyond Monte Carlo error. Pseudolikelihood does not match the
#'   count, and nor does a fit that leaves out a border. Try `method = "likelihood"`. This is
#'   checked where \eqn{\beta} is estimated and the number of points is free, for up to 100,000
#'   points.
#' * **Independence** (`inhompp_warning_dependence`). A Poisson fit assumes it, and so do its
#'   standard errors. It is checked unless the fit has types. The warning means that the data have
#'   far more or far fewer close pairs than the fit expects. Use a Cox or a Gibbs template. Silence
#'   does not prove independence: for a test, use [ipp_envelope()].
#' * **Phases** (`inhompp_warning_convergence`). Attraction, as in `strauss_hard()` with
#'   \eqn{\gamma > 1}, can give a model two *phases*: some of its patterns are sparse, others are
#'   tightly packed, and a simulation stays in the one where it began. This is checked for a
#'   likelihood fit with attraction. If simulations from an empty and a packed start disagree, the
#'   fit has not converged, and its `logLik()` is `NA`. Use a Cox template or `geyer_saturation()`.
#'   `simulate()` stops if its trial run packs.
#'
#' The count can take longer to check than the model took to fit, above all with attraction. In a
#' loop over simulated patterns, `options(inhompp.checks = FALSE)` turns off the first two checks.
#'
#' @param X A `ppp`, a `pp3` or an [ipp_pattern][as_pattern]. Its marks are ignored, unless the
#'   template is [multitype()] or [sized()], or the trend uses `marks`. Or a formula with the
#'   pattern on its left and the trend on its right, as in `X ~ elev + grad`. There `.` stands for
#'   all the maps in `data`. Or many patterns: see [studies].
#' @param template A [template][templates]. Parameters left `NULL` are estimated.
#' @param mechanism A [mechanism][mechanisms]. A `theta` left `NULL` is estimated. With a formula in
#'   `X`, it is a function that makes one of the trend, such as `by_scaling`. The default is then
#'   `by_trend`.
#' @param method `"pseudolikelihood"` or `"likelihood"`. `NULL` means the first, except under
#' thinning. The [cox_templates] have their own.
#' @param joint `TRUE` or `FALSE`: whether \eqn{\theta} is estimated with the template.
#' @param conditional `TRUE` to take the number of points as fixed, or `"places"` to take their
#'   places as fixed and model only their types: see [given_places]. By default neither is.
#' @param border A number, at least 0. By default it is 0 for likelihood. For pseudolikelihood it is
#'   the template's reach: `r`, or `2 * r` for `geyer_saturation()` and
#'   `area_interaction()`.
#' @param control The result of [ipp_control()].
#' @param data Another name for `covariates`. The fit names those that its trend does not use, and
#'   keeps them so that `update()` and `step()` can add them. A raster of over four million cells
#'   must then be given again.
#' @param strength,subject For a study: a formula for \eqn{\log\gamma} in its columns, and a string
#'   that names its column of independent units. See [studies].
#' @param ... Arguments of spatstat's `ppm()` and `kppm()`: `trend`, `interaction`, `clusters`,
#'   `rbord`, `nd`, `rmax`, and `correction` (`"border"`, `"none"` or `"periodic"`). The order
#'   `ipp_fit(X, ~ x, Strauss(r))` works too. Any other of their arguments is refused with its
#'   counterpart.
#' @inheritParams ipp_model
#' @return A list of class `ipp_fit`, with these fields among others:
#'   * `parameters`: the template's parameters, `theta` and `alpha`, on their natural scale;
#'   * `model` and `pattern`: the fitted [ipp_model()] and the data;
#'   * `profile`: a data frame with a row for each candidate, its estimates and its `objective`;
#'   * `range_profile`: for likelihood with a range left `NULL`, the same for the pseudolikelihood
#'     that chose it;
#'   * `converged`: `TRUE` or `FALSE`;
#'   * `caveats`: the text of each warning, named by its class;
#'   * `log_ratio` and `mc_se`: for likelihood, the log ratio to the Poisson fit with the same
#'     trend, and its Monte Carlo error;
#'   * `mc_errors`: for likelihood, the Monte Carlo errors of those of [coef()] that it estimates;
#'   * `trace`: for likelihood, a row for each step. It has the place where the sample was drawn,
#'     the independent patterns that this is worth (`samples`), the `distance` to the maximum in
#'     standard errors, and the share of that worth which the step left (`efficiency`);
#'   * `size_law`: for a [sized()] template, a data frame with a row for each class of sizes. It has
#'     their range and mean, and their shares among the points that were `observed` and `born`;
#'   * `intensity`: under thinning, that of the template;
#'   * `theta_profile`: for joint likelihood with one \eqn{\theta}, a table of the `statistic`, and
#'     of the `poisson` and the full `objective` less their values at the two-step estimate.
#'     `reduced` marks the rows that could be the maximum;
#'   * `border` and `used`: the border, and the number of points that clear it;
#'   * `quadrature`: the number of dummy `points`, and the largest `change` in a log-scale
#'     parameter at the last refinement;
#'   * `area_error`: the largest error measured in a scaled area, as a share of one ball.
#' @references Besag, J. (1977) Some methods of statistical analysis for spatial data. *Bulletin
#'   of the International Statistical Institute* 47, 77-92.
#'
#'   Geyer, C. J. (1999) Likelihood inference for spatial point processes. In *Stochastic Geometry:
#'   Likelihood and Computation*, 79-140. Chapman and Hall/CRC.
#'
#'   Prokešová, M., Hahn, U. and Jensen, E. B. V. (2006) Statistics for locally scaled
#'   point processes. In *Case Studies in Spatial Point Process Modeling*, 99-123. Springer. See
#'   equations (10) to (21) of its preprint, Research Report 444, University of Aarhus.
#' @seealso [predict.ipp_fit()] for the methods of a fit, and [ipp_envelope()] to check one.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' ipp_fit(pines ~ x + y, strauss(r = 0.02))
#' fit <- ipp_fit(pines, strauss(r = seq(0.01, 0.05, 0.005)), by_scaling(~ x + y))
#' fit$profile
#' @export
ipp_fit <- function(X, template = no_interaction(), mechanism = homogeneous(), method = NULL,
                    joint = FALSE, conditional = FALSE, border = NULL, covariates = NULL,
                    control = ipp_control(), boundary = "free", data = NULL, ...,
                    strength = ~1, subject = NULL) {
  others <- without_counterparts(..., .counterparts = fitting_counterparts)
  if (missing(X)) {
    if (is.null(others[["Q"]])) check_pattern(X, solid = TRUE)
    X <- others$Q
    others$Q <- NULL
  }
  given <- plain_arguments(environment(), c(if (!is.null(data)) list(data = data), others))
  if (is.character(given$conditional)) {
    check_choice(given$conditional, "places", name = "conditional")
  }
  fit <- if (is_study(given$X)) {
    report_variance_source(fit_study(given))
  } else if (identical(check_lone_arguments(given)$conditional, "places")) {
    fit_given_places(given)
  } else {
    fit_points(given)
  }
  for (caveat in names(fit$caveats)) {
    warn_plainly(fit$caveats[[caveat]], caveat)
  }
  fit
}

# The fit of the points and any types, for the arguments that were `given` to `ipp_fit()`.
fit_points <- function(given) {
  X <- check_fit_pattern(given$X, given$template)
  specification <- new_specification(
    X, given$template, given$mechanism, given$method, given$joint, given$conditional, given$border,
    given$covariates, given$control, given$boundary
  )
  report_unused(given$covariates, mechanism_variables(specification$mechanism))
  checked <- check_flag(getOption("inhompp.checks", TRUE), name = "options(inhompp.checks)")
  fit <- fit_specification(
    X, specification, checks = c("phases", if (checked) c("count", "dependence"))
  )
  fit$ignored_marks <- if (!has_marks(fit)) own_pattern(given$X)$marks
  report_rounding(X, fit)
  fit
}

# Fits one pattern as a `specification` says, and returns the fit. What its `checks` find is left in
# its `caveats`, and is not warned of.
fit_specification <- function(X, specification, effort = new_effort(specification$control),
                              checks = "phases") {
  check_specification(specification, space_of(X))
  solution <- solve_problem(smoothed_problem(list(X), specification, effort))
  checked_fit(new_fit(with_blur_correction(solution)), checks)
}

# Estimates all that a problem leaves open, and returns the result of `new_solution()`.
solve_problem <- function(problem) UseMethod("solve_problem", problem$specification$template)

# The `fit`, with a caveat for each of the `checks` that finds it plainly unlike its data.
checked_fit <- function(fit, checks) UseMethod("checked_fit")

#' @export
checked_fit.ipp_gibbs_fit <- function(fit, checks) with_diagnostics(fit, checks)

# The count of a Cox fit is that of its trend, and its own caveats speak of the clustering.
#' @export
checked_fit.ipp_cox_fit <- function(fit, checks) fit

# Returns the pattern `X` if a model can be fitted to it, with only the marks that the `template`
# has.
check_fit_pattern <- function(X, template = no_interaction()) {
  if (inherits(X, "quad")) {
    abort_counterpart("quadscheme()", "Give its pattern, and `nd` if you wish.")
  }
  template <- as_template(template)
  X <- check_pattern(X, solid = TRUE, typed = is_multitype(template), sized = is_sized(template))
  if (point_count(X) == 0) {
    abort_inhompp(
      c("{.arg X} has no points, so nothing can be estimated.", i = "Check its window.")
    )
  }
  repeats <- sum(
    duplicated(if (is.null(X$coords)) complex(real = X$x, imaginary = X$y) else X$coords)
  )
  if (repeats > 0 && repeats > explained_duplicates(coarse_lattice(X), point_count(X))) {
    warn_plainly(class = "duplicates", paste0(
      "`X` has ", repeats, " duplicated point", if (repeats > 1) "s", ". Duplicates count as ",
      "close pairs. If they are errors, remove them with `unique(X)`."
    ))
  }
  X
}
