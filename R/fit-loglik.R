#' The log likelihood of a fit
#'
#' @description
#' Gives the log likelihood, AIC or BIC, to compare models for the same pattern. It is the full
#' likelihood however the model was fitted, and never a pseudolikelihood. The [cox_templates] have
#' none.
#'
#' ```r
#' fit <- ipp_fit(spatstat.data::swedishpines, strauss(r = 7), method = "likelihood")
#' AIC(fit, update(fit, no_interaction()))
#' ```
#'
#' @details
#' The likelihood is the density with respect to a Poisson process of intensity 1. So for a Poisson
#' fit its logarithm exceeds that of spatstat's `ppm()` by the area of the window. An area above
#' 1e12 is left out, since it would round away the differences between fits. With
#' `conditional = TRUE` it is conditional on the number of points. For a likelihood fit with a
#' border, it is conditional on the points in the border.
#'
#' With interaction the value is found by simulation (path sampling), and has a Monte Carlo error.
#' A likelihood fit already holds it. For a pseudolikelihood fit it is simulated at each call, and
#' at estimates that do not maximise it, so compare models that were fitted by likelihood.
#'
#' The value is `NA`, with a warning, where simulation cannot find it: when attraction gives the
#' model a sparse and a packed phase (see [ipp_fit()]), or when it is so crowded that a chain hardly
#' moves.
#'
#' The degrees of freedom count what was estimated or profiled, and a [smooth][smooths] by its
#' effective degrees of freedom. They are `NA` for a trend from [smooth_trend()] or
#' [voronoi_trend()]. `BIC()` takes the number of points from `nobs()`.
#'
#' A fit that ignores the types, such as `X ~ 1`, is of other data than one that models them, such
#' as `X ~ marks`. Their likelihoods cannot be compared, and `AIC()` refuses the two together.
#'
#' @param object An [ipp_fit()].
#' @param ... For `AIC()` and `BIC()`, more fits to the same points.
#' @param k A number: the penalty for each parameter.
#' @return `logLik()` returns a `logLik`, and the others a number, each with its Monte Carlo
#'   standard error in the attribute `mc_se`. For several fits they return a data frame.
#' @references Gelman, A. and Meng, X.-L. (1998) Simulating normalizing constants: from importance
#'   sampling to bridge sampling to path sampling. *Statistical Science* 13, 163-185.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' fit <- ipp_fit(pines, strauss(r = 0.02), by_transformation(~y), method = "likelihood")
#' logLik(fit)
#' AIC(fit, update(fit, no_interaction()))
#' @export
logLik.ipp_fit <- function(object, ...) {
  check_no_dots(...)
  object <- check_fit(object)
  check_gibbs(object$model$template, "likelihood")
  result <- fit_loglik(object)
  structure(
    result$value,
    df = degrees_of_freedom(object), nobs = nobs(object),
    vast = if (is_vast(object$model$space)) TRUE, mc_se = result$error,
    class = c("ipp_loglik", "logLik")
  )
}

# The log likelihood of a Gibbs fit, as its `value` and Monte Carlo `error`: see `new_path()`. It
# warns if the value is missing or in doubt.
fit_loglik <- function(fit) {
  if ((fit[["phases"]] %||% fit_phases(fit)) != "one") {
    warn_inhompp(c("The log likelihood is {.code NA}.", i = "{phase_text(fit)}"), "convergence")
    return(unknown_path)
  }
  if (fit$method == "likelihood") {
    return(new_path(best_objective(fit), fit$mc_se))
  }
  weighting <- as_weighting(fit$model)
  problem <- new_problem(
    list(fit_pattern(fit)), fit$specification, new_effort(fit$specification$control),
    new_trend_fit(list(weighting)), tiles = NULL
  )
  template <- fit$model$template
  result <- log_likelihood(new_staged_data(problem, weighting, template), template)
  if (is.na(result$value)) {
    warn_inhompp(c(
      "The log likelihood is {.code NA}: the model is so crowded that its chain hardly moves.",
      i = 'Refit with {.code method = "likelihood"}, or with {.code ipp_control(steps = )}.'
    ), "mixing")
  } else if (!result$settled) {
    warn_inhompp(
      "The path from the Poisson model is too rough for its error to be trusted.", "convergence"
    )
  }
  result
}

# The number of parameters that AIC counts, or NA for a kernel or Voronoi trend.
degrees_of_freedom <- function(fit) {
  if (is_nonparametric(fit$model$mechanism$trend)) NA_real_ else parameter_count(fit)
}

#' @export
print.ipp_loglik <- function(x, ...) {
  NextMethod()
  error <- attr(x, "mc_se")
  if (isTRUE(error > 0)) say("Monte Carlo standard error: ", number_text(error, 2))
  if (isTRUE(attr(x, "vast"))) say("It leaves out the window's area, which would swamp the rest.")
  invisible(x)
}

#' @rdname logLik.ipp_fit
#' @export
AIC.ipp_fit <- function(object, ..., k = 2) {
  check_number(k, min = 0)
  criterion("AIC", list(object, ...), substitute(list(object, ...)), function(n) k)
}

#' @rdname logLik.ipp_fit
#' @export
BIC.ipp_fit <- function(object, ...) {
  criterion("BIC", list(object, ...), substitute(list(object, ...)), log)
}

# The information criterion `name` of a list of `fits`: a number for one fit, and for several a data
# frame whose rows are named from the `call`. `penalty(n)` is the price of a parameter, given n
# points.
criterion <- function(name, fits, call, penalty) {
  if (inherits(fits[[1]], "ipp_study_fit")) {
    check_comparable_studies(fits)
  } else {
    fits <- lapply(fits, check_fit)
    check_comparable(fits)
  }
  values <- lapply(fits, logLik)
  table <- data.frame(df = vapply(values, attr, 0, "df"))
  table[[name]] <- penalty(vapply(fits, nobs, 0)) * table$df - 2 * unlist(values)
  table$mc_se <- 2 * vapply(values, attr, 0, "mc_se")
  if (length(fits) == 1) {
    return(structure(table[[name]], mc_se = table$mc_se))
  }
  structure(table, row.names = make.unique(strtrim(vapply(as.list(call)[-1], deparse1, ""), 60)))
}

# Stops unless the likelihoods of `fits` are of the same points, given the same things.
check_comparable <- function(fits, needs_likelihood = TRUE) {
  for (fit in if (needs_likelihood) fits) check_gibbs(fit$specification$template, "likelihood")
  border_of <- function(given) if (given$method == "likelihood") given$border %||% 0 else 0
  differ <- function(part) length(unique(lapply(fits, function(fit) part(fit$specification)))) > 1
  X <- fit_pattern(fits[[1]])
  ranks <- function(X) do.call(order, asplit(point_matrix(X), 2))
  in_order <- function(X) unname(point_matrix(X))[ranks(X), ]
  marks_in_order <- function(X) {
    list(as.character(type_marks(X)[ranks(X)]), size_fields(X)[["size"]][ranks(X)])
  }
  same_data <- function(Y) {
    identical(in_order(Y), in_order(X)) && same_space(space_of(Y), space_of(X))
  }
  same <- vapply(lapply(fits, fit_pattern), same_data, TRUE)
  if (all(same)) check_same_marks(fits)
  causes <- c(
    `They are of other data, or in another window.` = !all(same),
    `Their points have other marks.` =
      length(unique(lapply(lapply(fits, fit_pattern), marks_in_order))) > 1,
    `Some are conditional on the number of points, and some are not.` =
      differ(function(given) given$conditional),
    `They have different borders.` = differ(border_of),
    `Their borders are in different distances.` = differ(function(given) {
      if (border_of(given) > 0 && has_own_distance(given$mechanism)) {
        c(mechanism_text(given$mechanism), given$mechanism$theta, given$mechanism$nu)
      }
    })
  )
  if (any(causes)) {
    abort_inhompp(c(
      "The likelihoods of these fits are not of the same points, given the same things.",
      x = names(which(causes))[1],
      i = "Fit one pattern with one value of {.arg conditional}, and with {.code border = 0}."
    ), "incomparable")
  }
}

# Stops unless all the `fits` model the types of their points, or none does, and so for their sizes.
check_same_marks <- function(fits) {
  differ <- function(fields) {
    length(unique(lengths(lapply(lapply(fits, fit_pattern), fields)) > 0)) > 1
  }
  if (differ(size_fields)) {
    abort_inhompp(c(
      "These fits are of different data: some model the marks as sizes, and some ignore them.",
      i = "For ranges that ignore the sizes, use {.code sized(template, power = 0)}."
    ), "incomparable")
  }
  if (differ(type_fields)) {
    abort_inhompp(c(
      "These fits are of different data: some model the types of the points, and some ignore them.",
      i = "A formula without {.var marks} ignores them, unless the template is {.fn multitype}.",
      i = "Put {.var marks} in every formula, as in {.code X ~ marks} and {.code X ~ marks + x}."
    ), "incomparable")
  }
}
