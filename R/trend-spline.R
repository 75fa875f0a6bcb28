#' Smooth terms in a trend
#'
#' @description
#' A real trend is seldom a polynomial. A trend's formula may hold mgcv's penalised smooths,
#' [s()][mgcv::s], [te()][mgcv::te] and `ti()`, whose smoothness is chosen from the data. They are
#' fitted together with the template, under any [mechanism][mechanisms].
#'
#' ```r
#' pines <- spatstat.data::residualspaper$Fig1
#' fit <- ipp_fit(pines ~ s(x, y), strauss(r = 0.2))
#' fit$edf
#' ```
#'
#' @section Writing a smooth:
#' It takes coordinates and numeric covariates, and mgcv's arguments `k`, `bs`, `m`, `sp` and `fx`.
#' `k` bounds how rough it can be: by default `s(x, y)` has 29 coefficients, and a smooth of one
#' variable has nine. `s(elev, by = soil)` is read as `soil + soil:s(elev)`, so each level has its
#' own intercept and its own smooth. So `by = marks` gives each type one, and in a [study][studies]
#' `by = id` gives each pattern one. Any part of a smooth that another term has too, as in
#' `x + s(x, y)`, is left to that term.
#'
#' @section What the fit gives:
#' `fit$edf` has the *effective degrees of freedom* of each smooth, which [AIC()][logLik.ipp_fit],
#' [anova()][anova.ipp_fit] and [ipp_select()] count in place of its coefficients. `fit$sp` has the
#' smoothing parameters. They multiply the penalties of the log intensity, also under scaling.
#'
#' The smoothness is chosen by restricted maximum likelihood, with the variance that the fitted
#' interaction gives the score. So clusters do not pass for a rough trend as easily as they do under
#' a Poisson model. Bootstraps and envelopes hold it at the value that the data chose.
#'
#' An estimated smooth biases the interaction. Under [by_trend()] each point raises it about itself,
#' so the points seem to repel more. Where it sets the distances its error blurs them, so they seem
#' to interact less. A Gibbs fit to one pattern is corrected for whichever of the two applies, and
#' `fit$bias_correction` has the change in each log strength. The second correction takes 16
#' simulations, with a fixed seed. Intervals of the trend allow for the bias of the smoothing, on
#' average over the window.
#'
#' @section Warnings and limits:
#' * The time grows faster than `k`. At `k = 200` a Gibbs fit can take over a minute.
#' * `inhompp_warning_fine_smooth`: the smooth can change within the range of the interaction, so
#'   the data hardly tell the two apart. Lower `k`.
#' * `inhompp_warning_coarse_smooth`: nearly all its coefficients are in use, so the trend may be
#'   rougher than it can be. What it misses looks like attraction. Raise `k`.
#' * The first correction overshoots if there are under about ten points for each effective degree
#'   of freedom. Neither is made under thinning, for a Cox template, in a study, or beside a hard
#'   core whose distances the smooth sets.
#' * A smooth cannot be the trend of the types given the places, or a term in the columns of a
#'   study. One that sets the distances cannot be fitted with `joint = TRUE`.
#'
#' @references Wood, S. N. (2011) Fast stable restricted maximum likelihood and marginal likelihood
#'   estimation of semiparametric generalized linear models. *Journal of the Royal Statistical
#'   Society B* 73, 3-36.
#' @examples
#' trees <- spatstat.data::bei
#' fit <- ipp_fit(trees ~ s(grad), thomas_cluster(), data = spatstat.data::bei.extra)
#' fit
#' plot(fit, "effect")
#' @name smooths
NULL

# In the code a smooth term is a *spline*, since a "smooth" trend is a kernel estimate. A formula
# trend keeps its `splines` as a list of
#   label, term   its name in results, and its call as text
#   variables     the expressions that it is a function of
#   smooth        mgcv's object, which gives the basis
#   centre, span  the basis less that `centre` and times that `span` gives the spline's columns
#   penalties     a list of matrices for those columns, and `sp` their given multipliers, or NA

spline_makers <- c("s", "te", "ti")

has_splines <- function(trend) length(trend[["splines"]]) > 0

# Whether a `call` in a formula whose home is `env` makes a spline. Users may have a function of
# their own with such a name.
is_spline_call <- function(call, env) {
  if (rlang::is_call(call, spline_makers, ns = "mgcv")) {
    return(TRUE)
  }
  rlang::is_call(call, spline_makers, ns = "") && {
    fun <- get0(as.character(call[[1]]), env %||% globalenv(), mode = "function")
    is.null(fun) || is_from_mgcv(fun)
  }
}

is_from_mgcv <- function(fun) environmentName(rlang::fn_env(fun)) == "mgcv"

# The calls that make splines anywhere in an `expression`.
spline_calls <- function(expression, env) {
  if (is_spline_call(expression, env)) {
    list(expression)
  } else if (is.call(expression) && any(spline_makers %in% all.names(expression))) {
    do.call(c, lapply(as.list(expression)[-1], spline_calls, env))
  }
}

# Stops if a `formula` has a spline, which cannot stand `where` it does.
check_no_splines <- function(formula, where) {
  calls <- spline_calls(formula, environment(formula))
  if (length(calls) > 0) {
    abort_inhompp(c(
      "{.code {deparse1(calls[[1]])}} cannot stand {where}.",
      i = "Use a basis with no penalty, such as {.fn splines::ns}."
    ), "unsupported")
  }
}

# The `call` of a spline, with any `by` written out as an interaction.
expanded_spline <- function(call) {
  by <- call[["by"]]
  if (is.null(by)) {
    return(call)
  }
  call$by <- NULL
  call("(", call("+", by, call(":", by, call)))
}

# The `trend` with the splines of these `terms`, whose bases are set up on the `data` of a grid.
with_splines <- function(trend, terms, data) {
  env <- environment(terms)
  variables <- as.list(attr(terms, "variables"))[-1]
  is_spline <- vapply(variables, is_spline_call, NA, env)
  if (length(do.call(c, lapply(variables, spline_calls, env))) > sum(is_spline)) {
    abort_inhompp(c(
      "{.arg trend} has a smooth inside another function.",
      i = "Give it a term of its own, as in {.code ~ s(x, y) + soil}."
    ), "trend")
  }
  if (!any(is_spline)) {
    return(trend)
  }
  data <- data[even_positions(nrow(data), most_spline_places), , drop = FALSE]
  is_alone <- vapply(variables, term_label, "") %in% attr(terms, "term.labels")
  values <- lapply(variables[is_alone & !is_spline], eval, data, env)
  others <- do.call(cbind, c(list(rep(1, nrow(data))), Filter(is.numeric, values)))
  for (k in which(is_spline)) {
    spline <- new_spline(variables[[k]], data, env, if (is_alone[k]) others else others[, 1])
    spline$label <- utils::tail(make.unique(c(names(trend[["splines"]]), spline$label)), 1)
    trend$splines[[spline$label]] <- spline
    if (is_alone[k]) others <- cbind(others, spline_columns(spline, data, env))
  }
  trend
}

# A basis is set up on at most so many places. That is a prime, so that an even selection from a
# grid does not fall in stripes.
most_spline_places <- 1999

# A thin-plate spline has so many knots for each coefficient. Its cost at a place is in proportion.
knots_per_coefficient <- 4

# The spline that a `call` describes, without what lies in the span of the `others` columns.
new_spline <- function(call, data, env, others) {
  # mgcv abbreviates the names of arguments in its own calls.
  rlang::local_options(warnPartialMatchArgs = FALSE, warnPartialMatchDollar = FALSE)
  term <- term_label(call)
  call[[1]] <- getExportedValue("mgcv", rlang::call_name(call))
  wanted <- eval(call, env)
  stopifnot("a smooth cannot have an `id`" = is.null(wanted[["id"]]))
  variables <- stats::setNames(as.list(call)[-1][rlang::names2(call)[-1] == ""], wanted$term)
  values <- list2DF(lapply(variables, eval, data, env))
  stopifnot(
    "a smooth takes finite numbers, and a factor as its `by`" =
      all(vapply(values, function(own) is.numeric(own) && all(is.finite(own)), NA))
  )
  smooth <- mgcv::smoothCon(wanted, values, spline_knots(wanted, values))[[1]]
  basis <- mgcv::Predict.matrix(smooth, values)
  span <- new_directions(basis, others)
  penalties <- lapply(smooth$S, function(penalty) crossprod(span, penalty %*% span))
  sp <- rep_len(as.double(smooth[["sp"]] %||% NA), length(penalties))
  smooth[c("X", "S")] <- NULL
  list(
    label = wanted$label, term = term, variables = variables, smooth = smooth,
    centre = colMeans(basis), span = span, penalties = penalties, sp = replace(sp, sp < 0, NA)
  )
}

# The knots of a thin-plate spline that is `wanted`, among these `values` of its variables. Each is
# the farthest from those before it. Other splines place their own, and this is NULL.
spline_knots <- function(wanted, values) {
  if (!inherits(wanted, c("tp.smooth.spec", "ts.smooth.spec"))) {
    return(NULL)
  }
  coefficients <- if (wanted$bs.dim > 0) wanted$bs.dim else c(10, 30, 110)[min(wanted$dim, 3)]
  places <- t(values)
  gaps <- colSums((places - rowMeans(places))^2)
  chosen <- integer()
  while (length(chosen) < knots_per_coefficient * coefficients && max(gaps) > 0) {
    chosen <- c(chosen, which.max(gaps >= max(gaps) * (1 - rounding_slack)))
    added <- colSums((places - places[, chosen[length(chosen)]])^2)
    gaps <- if (length(chosen) == 1) added else pmin(gaps, added)
  }
  values[chosen, , drop = FALSE]
}

# Orthonormal directions in the coefficients of a `basis`, which leave out each function that lies
# in the span of the `others` columns.
new_directions <- function(basis, others) {
  parts <- svd(qr.resid(qr(others), basis), nu = 0)
  parts$v[, parts$d > 1e-8 * max(parts$d), drop = FALSE]
}

# The columns of the last few splines, since a fit reads them at the same places many times.
spline_values <- new.env(parent = emptyenv())
most_remembered_values <- 2.5e6

# The columns of a `spline` for the `data` of a formula whose home is `env`. A place where some
# variable is not finite has NA.
spline_columns <- function(spline, data, env) {
  values <- list2DF(lapply(spline$variables, function(variable) {
    as.double(eval(variable, data, env))
  }))
  is_small <- function(columns) length(columns) < most_remembered_values
  remembered(list(spline$span, spline$centre, values), store = spline_values, is_small = is_small, {
    rlang::local_options(warnPartialMatchArgs = FALSE, warnPartialMatchDollar = FALSE)
    names <- paste0(spline$label, ".", seq_len(ncol(spline$span)))
    columns <- matrix(NA_real_, nrow(values), length(names), dimnames = list(NULL, names))
    known <- which(is.finite(Reduce(`+`, values)))
    for (rows in split(known, (seq_along(known) - 1L) %/% spline_chunk)) {
      basis <- mgcv::Predict.matrix(spline$smooth, list2DF(lapply(values, `[`, rows)))
      columns[rows, ] <- unthreaded(basis %*% spline$span) -
        rep(drop(spline$centre %*% spline$span), each = length(rows))
    }
    columns
  })
}

# To bound the memory, a basis is found at so many places at a time.
spline_chunk <- 20000L

# The `data` of a formula `trend`, with a matrix for each of its splines.
with_spline_columns <- function(data, trend) {
  for (spline in trend[["splines"]]) {
    data[[spline$label]] <- try_formula(suppressWarnings(
      spline_columns(spline, data, environment(trend$formula))
    ))
  }
  data
}

# The `terms` of a `trend`, made to read each spline from `with_spline_columns()`. Any other basis,
# such as that of `poly()`, is fixed on the `data` as a model frame would fix it.
with_spline_terms <- function(terms, trend, data) {
  if (!has_splines(trend)) {
    return(terms)
  }
  labels <- vapply(trend$splines, `[[`, "", "term")
  readers <- lapply(as.list(attr(terms, "variables"))[-1], function(variable) {
    own <- names(labels)[labels == term_label(variable)]
    if (length(own) > 0) {
      return(as.name(own))
    }
    stats::makepredictcall(eval(variable, data, environment(terms)), variable)
  })
  structure(terms, predvars = as.call(c(quote(list), readers)))
}

# The `names` of the columns of a model matrix, in which each spline of a `trend` is named only
# once.
with_spline_names <- function(names, trend) {
  for (spline in trend[["splines"]]) {
    names <- sub(paste0(spline$term, spline$label), spline$label, names, fixed = TRUE)
    # A model matrix does not number a single column.
    is_single <- ncol(spline$span) == 1
    if (is_single) names <- sub(spline$term, paste0(spline$label, ".1"), names, fixed = TRUE)
  }
  names
}

# The curves or surfaces among the coefficients with these `names`. A spline of a `trend` gives one,
# or one for each level that it is crossed with. Each has its `positions` and its `spline`.
spline_blocks <- function(trend, names = trend$columns) {
  do.call(c, unname(lapply(trend[["splines"]], function(spline) {
    pattern <- paste0("(^|:)(\\Q", spline$label, "\\E)\\.[0-9]+($|:)")
    own <- grep(pattern, names, perl = TRUE)
    labels <- sub(pattern, "\\1\\2\\3", names[own], perl = TRUE)
    lapply(split(own, factor(labels, unique(labels))), function(positions) {
      list(positions = positions, spline = spline)
    })
  })))
}

# The positions of all the coefficients of some `blocks`.
block_positions <- function(blocks) unlist(lapply(blocks, `[[`, "positions"), use.names = FALSE)
