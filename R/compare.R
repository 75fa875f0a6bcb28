#' Which mechanism made the pattern?
#'
#' @description
#' Asks how a pattern became uneven: by a trend, by thinning, by a transformation or by scaling. It
#' fits one [template][templates] under each of these [mechanisms], ranks the fits, and gives a
#' verdict in words. The verdict is often that the data cannot tell.
#'
#' ```r
#' X <- simulate(ipp_model(strauss(0.05, 300, 0.1), by_scaling(~x, 1)), seed = 1)[[1]]
#' ipp_compare(X, strauss(), ~x, c("trend", "scaling"), seed = 1)
#' ```
#'
#' @section The table:
#' Each row is a fit by likelihood, and the rows are ranked by
#' \deqn{AIC = 2 \, df - 2 \log L.} Each \eqn{L} is the [likelihood][logLik.ipp_fit] of all the
#' points. A range that the data chose counts in \eqn{df}. A trend from [smooth_trend()] or
#' [voronoi_trend()] does not, so then all rows must share it.
#'
#' Two rows share a `rank` if their AICs are within two Monte Carlo errors of each other. More
#' `samples` in [ipp_control()] make those errors smaller.
#'
#' The chains of each row have a budget, which is counted in steps, so a `seed` gives one result on
#' any machine. It lasts about half a minute of one thread, and as much again for each thousand
#' points. A row that runs out has a `note` that says so. To lift the limit, make that fit with
#' [ipp_fit()], and compare a list of fits.
#'
#' The best row may still fit badly. So each has the p-value of the default [envelope_test()] of its
#' fit. A `fun` that takes an intensity gets the same one in every row: the Poisson estimate of the
#' trend. The p-values are not adjusted for the number of rows.
#'
#' To keep the comparison fair, every row has `boundary = "clipped"` by default, since a thinned
#' process always goes on outside the window. With `conditional = TRUE` the default is `"free"`.
#' Each row finds its own range, also between the values that you give. The transformation
#' estimates its `angle` and `aspect`, so that it does not matter which way your axes point.
#'
#' @section The verdict:
#' First place is not enough. A row is *favoured* only if its AIC is below every other by two Monte
#' Carlo errors, and by this much more:
#'
#' | when | lead in AIC |
#' | --- | --- |
#' | always | 3 |
#' | for each angle or aspect that it searched and the other row did not | 4 more |
#' | for each that the other row searched and it did not | 2 more |
#' | if only one of the two processes goes on outside the window | 10 more |
#' | between mechanisms, if the data show no clear trend | 10 more |
#'
#' With no interaction every mechanism is the same Poisson process. So unless some row beats that
#' process in a likelihood ratio test at 1%, the verdict does not separate rows that share a trend.
#' A row whose fit did not converge is never favoured.
#'
#' A wrong range can pass for a mechanism. So if you give ranges, one more fit is made with the
#' range free. If its AIC is clearly over 15 below that of every row, the verdict says so and
#' favours nothing.
#'
#' @section Cluster and Cox templates:
#' With one of the [cox_templates], this asks whether clusters shrink where the points are dense. A
#' trend and a thinning are then the same process, and have one row. There is no likelihood, so the
#' rows are ranked by a Palm `score`: how well each fit predicts where the close neighbours of each
#' point lie, and how many there are. `lead` says how strongly the scores speak for the first row
#' against each of the others, on the scale of AIC, and the first two rules of the verdict apply to
#' it. The score charges nothing for the terms of a trend, so give all rows the same.
#'
#' @section Size or place:
#' Fits of [sized()] templates to one pattern can be compared whatever their powers, so this asks
#' whether spacing follows a point's size or its place:
#'
#' ```r
#' ipp_compare(list(
#'   size = ipp_fit(X, sized(strauss()), by_trend(~x), method = "likelihood"),
#'   place = ipp_fit(X, sized(strauss(), power = 0), by_scaling(~x), method = "likelihood")
#' ))
#' ```
#'
#' Large points often lie in the sparse parts, which alone would count for size. So if the sizes
#' clearly follow the estimated intensity, or some formula sees them, every row is fitted with one
#' trend of the sizes in that intensity, in place of any terms in `marks`. That is not done if two
#' rows differ only in such terms. A fit that ignores the marks is refused.
#'
#' @section The plot:
#' `plot()` sets the data beside a simulation from each fit. Below, it groups points by the
#' estimated intensity \eqn{\lambda}, and shows the data against a pointwise 95% band for two means:
#'
#' * the *spacing*, the distance to the nearest neighbour times \eqn{\sqrt\lambda}. Under scaling it
#'   is the same everywhere. Under a trend or thinning, repulsion tends to raise it where points are
#'   dense;
#' * the *alignment*, \eqn{\cos 2\phi} for the angle \eqn{\phi} between the way to that neighbour
#'   and the gradient of \eqn{\lambda}. It is near 0 unless a transformation has stretched the
#'   pattern.
#'
#' It returns a list of the `patterns` and the `curves` that it drew.
#'
#' @param X A pattern, as for [ipp_fit()]. Or a list of fits to one pattern, of which those by
#'   pseudolikelihood are fitted again by likelihood. A [study][studies] will also do, and so will
#'   a list of fits to one, or a formula with `data`. Its `trend` is `~ id` by default.
#' @param template A [template][templates], or one of the [cox_templates].
#' @param trend A trend, as the [mechanisms] take it.
#' @param mechanisms Some of `"trend"`, `"thinning"`, `"transformation"`, `"scaling"`,
#'   `"pair_scaling"`, `"homogeneous"` (no trend) and `"poisson"` (no interaction). Or a list of
#'   mechanisms, and then `trend` is not needed.
#' @param ... For `ipp_compare()`, arguments of [ipp_fit()], such as `covariates`, `control` or
#'   `boundary`. For `plot()`, graphical arguments for its curves.
#' @param fun The summary, as for [envelope_test()].
#' @param nsim A whole number: the simulations for each p-value or band. With 0 there is no test.
#' @param x The result of `ipp_compare()`.
#' @inheritParams simulate.ipp_model
#' @return A list of class `ipp_comparison`, with the `fits`, the `verdict` in words, the name of
#'   the row that it `favoured` or `NA`, and a `table` with a row a fit, best first:
#'   `mechanism`, `loglik` and its Monte Carlo error `mc_se`, `df`,
#'   `aic`, `p_value`, `delta_aic`, `rank` and `note`. A row that could not be fitted has no fit and
#'   no values, and its note says why. The table of Cox fits has `mechanism`, `score`, `lead`,
#'   `p_value`, `rank` and `note`.
#' @references Akaike, H. (1974) A new look at the statistical model identification. *IEEE
#'   Transactions on Automatic Control* 19, 716-723.
#' @examples
#' X <- simulate(ipp_model(strauss(0.06, 200, 0.1), by_scaling(~x, 1)), seed = 1)[[1]]
#' comparison <- ipp_compare(
#'   X, strauss(), ~x, c("trend", "scaling", "poisson"),
#'   control = ipp_control(samples = 512), nsim = 99, seed = 1
#' )
#' comparison
#' plot(comparison)
#' @order 1
#' @export
ipp_compare <- function(X, template, trend,
                        mechanisms = c("trend", "thinning", "transformation", "scaling"), ...,
                        fun = NULL, nsim = 199, seed = NULL) {
  check_given(X)
  if (check_count(nsim, min = 0) == 1) abort_argument("nsim", "0, or at least 2", nsim)
  if (!is.null(fun)) fun <- as_summary(fun)
  if (is_study(X) || rlang::is_formula(X)) {
    trend <- if (!missing(trend)) trend
    check_given(template)
    rows <- study_rows_of_mechanisms(X, template, trend, mechanisms, ...)
    return(compare_study(rows, fun, nsim, seed))
  }
  rows <- if (rlang::is_bare_list(X)) {
    if (!all(missing(template), missing(trend), missing(mechanisms), ...length() == 0)) {
      abort_inhompp(c(
        "Fits are compared as they are.",
        i = "With a list of them, give only {.arg fun}, {.arg nsim} and {.arg seed}."
      ))
    }
    if (any(vapply(X, inherits, NA, "ipp_study_fit"))) {
      return(compare_study(study_rows_of_fits(X), fun, nsim, seed))
    }
    rows_of_fits(X)
  } else {
    rows_of_mechanisms(
      check_fit_pattern(X, template), as_template(template), trend, mechanisms, ...
    )
  }
  is_cox <- has_cox_rows(rows)
  check_comparable(rows, needs_likelihood = !is_cox)
  check_shared_surface(rows)
  reference <- reference_fit(fit_pattern(rows[[1]]), lapply(rows, `[[`, "specification"))
  rows <- with_common_size_trend(rows, reference)
  seeds <- replicate_seeds(engine_seed(seed), seq_along(rows))
  results <- map_over_plan(
    Map(list, row = rows, seed = seeds), "Comparing", row_runner(reference, fun, nsim)
  )
  fits <- Filter(length, lapply(results, `[[`, "fit"))
  if (length(fits) == 0) stop(results[[1]]$failure)
  if (is_cox) {
    table <- cox_comparison_table(results, reference)
    verdict <- cox_verdict(table, fits)
  } else {
    table <- comparison_table(results)
    verdict <- comparison_verdict(table, fits, reference, better_range(fits, table, seeds[1]))
  }
  fields <- list(
    fits = fits[intersect(table$mechanism, names(fits))], table = table,
    verdict = verdict$text, favoured = verdict$favoured,
    reference = reference, nsim = nsim, format_version = format_version
  )
  structure(fields, class = c(if (is_cox) "ipp_cox_comparison", "ipp_comparison"))
}

# The Poisson fit to `X` of the richest trend among the `specifications`. Where one summary serves
# every model, its intensity weighs the points, so that no model is judged by its own trend.
reference_fit <- function(X, specifications) {
  trends <- lapply(specifications, function(specification) specification$mechanism$trend)
  richness <- vapply(trends, function(trend) length(trend$columns) + (trend$kind != "constant"), 0)
  trend <- trends[[which.max(richness)]]
  if (!is.null(trend[["mark_table"]])) trend <- unmarked_trend(trend, space_of(X))
  template <- without_interaction(unsized(specifications[[1]]$template))
  X <- without_sizes(X)
  fit_specification(X, new_specification(X, template, by_trend(trend)))
}

# The function that fits and tests one `row` from its `seed`, perhaps on a remote worker. It returns
# the `fit` and its `p_value`, or the error that is its `failure`, and `notes` on what went wrong.
row_runner <- function(reference, fun, nsim) {
  force(nsim)
  if (identical(fun, k_scaled) || identical(fun, k_transformed)) {
    abort_inhompp(c(
      "{.arg fun} must not depend on the mechanism.",
      i = "Use a summary such as {.fn l_inhom} or {.fn g_inhom}."
    ))
  }
  takes_intensity <- !is.null(summary_planner(fun)) && fit_argument(fun) == "lambda"
  arguments <- if (takes_intensity) list(lambda = reference)
  p_value_of <- function(fit) {
    plan <- fit_curve_plan(fit, fun, arguments)
    source <- simulator_source(recorded_simulator(fit))
    run_check(curve_statistic(plan, nsim), source, curve_ordering(plan), nsim)$p_value
  }
  function(item) {
    row <- item$row
    with_replicate_seed(item$seed, {
      attempt <- function(code) within_steps(row_steps(row, nsim), with_notes(code))$value
      fitted <- attempt(row$fit %||% fit_specification(fit_pattern(row), row$specification))
      fit <- fitted$value
      tested <- if (!is.null(fit) && nsim > 0) attempt(p_value_of(fit))
      list(
        fit = fit, p_value = tested$value, failure = fitted$failure,
        notes = c(fitted$notes, fit$caveats, if (!is.null(fit)) profile_caveat(fit), tested$notes)
      )
    })
  }
}

# The table of a comparison, best first, from the `results` of `row_runner()`.
# `loglik_of(fit)` and `df_of(fit)` give the log likelihood and the number of parameters.
comparison_table <- function(results, loglik_of = best_objective, df_of = parameter_count) {
  of_results <- function(value_of, like) vapply(results, value_of, like, USE.NAMES = FALSE)
  of_fits <- function(value_of) {
    of_results(function(result) if (is.null(result$fit)) NA_real_ else value_of(result$fit), 0)
  }
  table <- data.frame(
    mechanism = names(results), loglik = of_fits(loglik_of),
    mc_se = of_fits(function(fit) fit$mc_se), df = of_fits(df_of)
  )
  table$aic <- 2 * table$df - 2 * table$loglik
  table$p_value <- of_results(function(result) result$p_value %||% NA_real_, 0)
  table$delta_aic <- table$aic - min(table$aic, na.rm = TRUE)
  beaten_by <- colSums(sure_leads(table) > aic_tolerance(table$aic), na.rm = TRUE)
  table$rank <- replace(1 + beaten_by, is.na(table$aic), NA)
  table$note <- of_results(function(result) paste(result$notes, collapse = " "), "")
  table <- table[order(table$aic), ]
  row.names(table) <- NULL
  table
}

# Two AICs with no Monte Carlo error are tied if they differ by less than the maximiser's precision,
# or than their own rounding.
aic_tolerance <- function(aic) 1e-6 + 8 * .Machine$double.eps * max(abs(aic), na.rm = TRUE)

# A matrix whose entry (i, j) says by how much the AIC of fit i is below that of fit j, beyond two
# Monte Carlo errors. The `table` has their `aic`, and the `mc_se` of their log likelihoods.
sure_leads <- function(table) {
  errors <- 2 * table$mc_se
  -outer(table$aic, table$aic, "-") - 2 * sqrt(outer(errors^2, errors^2, "+"))
}
