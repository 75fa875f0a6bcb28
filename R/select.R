#' Find a model that could have made the pattern
#'
#' @description
#' Use this when you do not know which model to fit. It tries Poisson, Gibbs and Cox templates, and
#' then other [mechanisms] for the best of them. Each fit is judged by how well its simulations
#' reproduce the data.
#'
#' ```r
#' ipp_select(spatstat.data::swedishpines)
#' ```
#'
#' You get the simplest model that fits, a table of all that were tried, and a verdict in words. If
#' nothing fits, the verdict says at which distances the best model fails, and in which direction.
#'
#' @section What is tried:
#' 1. [no_interaction()], [hard_core()], [strauss()], [multiscale()], [geyer_saturation()] and the
#'    three [cox_templates], under the first mechanism, with their ranges chosen from the data.
#' 2. A wide one, if none of those fits well. Its ranges come from the distances to the nearest
#'    neighbours. It is `wide_multiscale`, or for clustered points `wide_hybrid`: a hard core, and
#'    Geyer's template at two ranges.
#' 3. If none fits at all, a [hybrid()] of a hard core and one Geyer template, and for clustered
#'    points [area_interaction()].
#' 4. The other mechanisms, for the best template with an interaction. A Poisson model that fits
#'    needs none.
#'
#' Steps 2 and 3 are left out if you give `templates`. Past 500 points they are taken only if a
#' Gibbs model is near the lead.
#'
#' A promising fit that does not reproduce the data is done again by its other methods: a Gibbs
#' template by likelihood, and a Cox template by composite likelihood and contrast. Every process
#' goes on outside the window, as with `boundary = "clipped"`. The boundary is free only for
#' `wide_hybrid`, and for a likelihood fit whose reach is over about a tenth of the window's width.
#'
#' The chains of a search have a budget, which is counted in steps, so a `seed` gives one result on
#' any machine. Up to 4000 points it is meant to last at most about a minute of one thread. A
#' candidate that runs out has a `note` that says so. [ipp_fit()] can fit it with no limit.
#'
#' @section How a model is judged:
#' A model *fits* if its fit converged, its simulations have about as many points as the data, and
#' the default [envelope_test()] does not reject it at 5%. That takes two curves together: a
#' globally weighted L, and G, the distribution of the distance to the nearest neighbour.
#'
#' The `score` measures how well the simulations predict such curves and the count. Lower is
#' better, and only differences matter. Among the models that fit, the best has the least
#' `score + df * log(n)`, for `n` points. So a richer model wins only if it is clearly better. One
#' with an interaction has 8 added, and if its p-value is at most 0.1 it comes after those with a
#' higher one. Scores are noisy, so a mechanism after the first has 4 added. If none fits, the best
#' is the simplest of those with about the least score.
#'
#' Every fit gets a first look of 39 quick simulations, whose score and p-value are rough. The
#' leaders then get `nsim` new ones.
#'
#' @section What the result does not say:
#' * The p-values are optimistic, since the models were fitted to these data and picked by these
#'   curves. For a second opinion, run [envelope_test()] with another summary, such as [f_inhom()].
#' * A model that fits need not be the true one. The curves say little about the mechanism: use
#'   [ipp_compare()] for that. Clustering can also stand in for a trend that you left out.
#' * The intervals of the best fit do not allow for the search.
#' * Likelihood fits have `samples = 256`. Before you publish one, refit it with
#'   `update(best, control = ipp_control())`.
#'
#' @param X A `ppp` with at least 10 points. Its marks are ignored.
#' @param trend A trend, as the [mechanisms] take it. With `NULL` the pattern is homogeneous.
#' @param templates A list of [templates] to try in place of the usual ones. Its names, if any, are
#'   used in the table.
#' @param mechanisms Some of `"trend"`, `"thinning"`, `"transformation"`, `"scaling"`,
#'   `"pair_scaling"` and `"homogeneous"`. By default the first four. Or a list of mechanisms, and
#'   then `trend` is not needed. All templates are tried under the first.
#' @param nsim A whole number, at least 39: the simulations that check a leading model. For
#'   `plot()`, those behind the band of the interaction, where it needs any.
#' @param x The result of `ipp_select()`.
#' @param ... For `plot()`, [graphical arguments][plots].
#' @inheritParams ipp_model
#' @inheritParams simulate.ipp_model
#' @return A list of class `ipp_selection`:
#'   * `best`: an [ipp_fit()], and `adequate`: whether it fits;
#'   * `verdict`: the conclusion, in words;
#'   * `table`: a row a candidate, best first. It has the `template`, `mechanism`, `family`
#'     (`"poisson"`, `"gibbs"` or `"cox"`), `df`, `score`, `p_value` and `note`; the `method`; the
#'     `count` of the simulations over that of the data; their number `nsim`; and whether it `fits`,
#'     which is `NA` if it passed a first look and had no other.
#'     A candidate that failed has no score, and its note says why;
#'   * `fits`: those that were made, in the order of the table;
#'   * `envelope`: a data frame of the two curves, and the best model's 95% global envelope.
#'
#'   `plot()` draws the data beside a simulation of the best model, its interaction and that
#'   envelope.
#' @references Dawid, A. P. and Sebastiani, P. (1999) Coherent dispersion criteria for optimal
#'   experimental design. *Annals of Statistics* 27, 65-81.
#' @seealso [inhompp] for threads and `future` plans, which the search follows.
#' @examples
#' templates <- list(no_interaction(), strauss(), thomas_cluster())
#' selection <- ipp_select(spatstat.data::swedishpines, templates = templates, nsim = 99, seed = 1)
#' selection
#' plot(selection)
#' @order 1
#' @export
ipp_select <- function(X, trend = NULL, templates = NULL, mechanisms = NULL, covariates = NULL,
                       nsim = 199, seed = NULL) {
  check_given(X)
  X <- check_selection_pattern(X)
  nsim <- check_count(nsim, min = first_look_nsim)
  reserves <- if (is.null(templates)) reserve_templates(X)
  templates <- selection_templates(templates)
  mechanisms <- selection_mechanisms(mechanisms, trend)
  report_unused(covariates, unlist(lapply(mechanisms, mechanism_variables)))
  report_rounding(X)
  templates <- in_units_of(templates, space_of(X))
  seed <- engine_seed(seed)
  new_selection(run_search(new_search(X, covariates, templates, reserves, mechanisms, nsim, seed)))
}

# The yardstick's curves say nothing about fewer points than this.
fewest_for_selection <- 10

check_selection_pattern <- function(X) {
  X <- check_fit_pattern(X)
  check_planar(space_of(X), "`ipp_select()`", "Use `ipp_fit()` and `ipp_compare()`.", "unsupported")
  if (point_count(X) < fewest_for_selection) {
    abort_inhompp(c(
      "{.arg X} has {point_count(X)} point{?s}, which cannot tell models apart.",
      i = "It needs at least {fewest_for_selection}. Use {.fn ipp_fit} with a model of your choice."
    ))
  }
  X
}

# The user's `templates` as a named list, or the usual ones.
selection_templates <- function(templates) {
  templates <- templates %||% list(
    no_interaction(), hard_core(), strauss(), multiscale(), geyer_saturation(), thomas_cluster(),
    matern_cluster(), log_gaussian_cox()
  )
  templates <- named_list(
    templates, c("ipp_template", "interact"), "templates",
    "a list of templates, such as `list(strauss(), thomas_cluster())`", as_template
  )
  if (any(vapply(templates, is_multitype, NA))) {
    abort_inhompp(c(
      "{.fn ipp_select} ignores types, so {.arg templates} cannot hold {.fn multitype}.",
      i = "Use {.fn ipp_compare}, or select a model for each type of {.code split(X)}."
    ), "unsupported")
  }
  if (any(vapply(templates, is_sized, NA))) {
    abort_inhompp(c(
      "{.fn ipp_select} ignores sizes, so {.arg templates} cannot hold {.fn sized}.",
      i = "Give {.fn ipp_compare} a list of sized fits."
    ), "unsupported")
  }
  templates
}

# The user's `mechanisms` as a named list, or the usual ones.
selection_mechanisms <- function(mechanisms, trend) {
  if (is.null(mechanisms)) {
    usual <- c("trend", "thinning", "transformation", "scaling")
    mechanisms <- if (is.null(trend)) "homogeneous" else usual
  }
  if (is.character(mechanisms)) {
    makers <- mechanism_makers()
    wanted <- unique(check_choice(mechanisms, names(makers), several = TRUE))
    if (is.null(trend) && any(wanted != "homogeneous")) {
      abort_inhompp(c(
        "These {.arg mechanisms} need a {.arg trend}.", i = "Give a formula such as {.code ~ x}."
      ))
    }
    return(lapply(makers[wanted], function(make) make(trend)))
  }
  if (!is.null(trend)) {
    abort_inhompp(c(
      "{.arg trend} cannot go with a list of {.arg mechanisms}, which have their own.",
      i = 'Leave it out, or name the mechanisms, as in {.code c("trend", "scaling")}.'
    ))
  }
  named_list(mechanisms, "ipp_mechanism", "mechanisms", "names of mechanisms, or a list of them")
}

# One or more objects of a `class` as a list, named by the user or else by their field `name`.
named_list <- function(items, class, argument, wanted, convert = identity) {
  if (inherits(items, class)) items <- list(items)
  listed <- rlang::is_bare_list(items) && length(items) > 0
  if (!listed || !all(vapply(items, inherits, NA, class))) abort_argument(argument, wanted, items)
  items <- lapply(items, convert)
  given <- rlang::names2(items)
  defaults <- fields_of(items, "name", "")
  stats::setNames(items, make.unique(ifelse(nzchar(given), given, defaults), " "))
}

# The result of a finished search. The best trial comes first, and then those that fit.
new_selection <- function(search) {
  ranked <- ranking(search)
  fitting <- assessed(search$trials, "fits", FALSE)
  trials <- search$trials[ranked[order(ranked != search$best, !fitting[ranked])]]
  best <- trials[[1]]
  if (is.null(best$assessment)) {
    abort_inhompp(c(
      "No candidate could be fitted and simulated.",
      x = "{best$template}: {paste(best$notes, collapse = ' ')}",
      i = "Try other {.arg templates} or {.arg mechanisms}, or a simpler {.arg trend}."
    ), "no_model")
  }
  table <- selection_table(trials, search$yardstick$n)
  labels <- paste(table$template, table$mechanism, sep = ", ")
  fits <- stats::setNames(lapply(trials, `[[`, "fit"), labels)
  structure(class = "ipp_selection", list(
    best = best$fit, fits = Filter(length, fits), verdict = selection_verdict(best),
    table = table, adequate = best$assessment$fits, envelope = best$assessment$band,
    format_version = format_version
  ))
}

selection_table <- function(trials, n) {
  text <- function(field) fields_of(trials, field, "")
  fits <- assessed(trials, "fits", FALSE)
  unsure <- fits & !fields_of(trials, "confirmed", NA)
  list2DF(list(
    template = text("template"), mechanism = text("mechanism"), family = text("family"),
    df = fields_of(trials, "df", 0), score = assessed(trials, "score"),
    p_value = assessed(trials, "p_value"), note = vapply(trials, trial_note, "", n),
    method = vapply(trials, trial_method, ""), count = assessed(trials, "count") / n,
    nsim = assessed(trials, "nsim"), fits = replace(fits, unsure, NA)
  ))
}

# The method that the table shows. The pseudolikelihood of a Poisson model is its likelihood.
trial_method <- function(trial) {
  if (trial$family == "poisson") "likelihood" else trial$specification$method
}

# All that the user must be told about a trial, as one string.
trial_note <- function(trial, n) {
  assessment <- trial$assessment
  caveats <- if (!is.null(assessment)) trial$fit$caveats
  paste(collapse = " ", c(
    trial$notes,
    if (isFALSE(assessment$count_matches)) paste0("It ", miscount_text(assessment, n), "."),
    # A hard core is no surprise where the range was chosen from the data.
    caveats[names(caveats) != "boundary"]
  ))
}
