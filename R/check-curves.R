# Summary functions as the statistics of checks. Each is given by its plan: see summary.R.

# The statistic that is the curve of a `plan`, if the curves of `nsim` null patterns fit in memory.
# A plan may have a function `finish`, which adjusts the matrix of all the curves.
curve_statistic <- function(plan, nsim) {
  size <- plan_length(plan) + length(plan[["nearest"]])
  check_memory(
    40 * size * nsim, paste(nsim, "curves of", size, "values"),
    "Lower `nsim`, or give fewer values of `r`."
  )
  column <- plan$columns[1]
  observed <- list(values = plan$evaluate(as_batch(plan$X), column, NULL), isolated = 0)
  evaluate <- function(batch) {
    tally <- list2env(list(isolated = 0))
    list(values = plan$evaluate(batch, column, tally), isolated = tally$isolated)
  }
  new_statistic(observed, evaluate, function(parts) {
    isolated <- sum(vapply(parts, `[[`, 0, "isolated"))
    if (isolated > 0) {
      warn_inhompp(c(
        "In {isolated} of {nsim} simulations a point had an intensity of zero, and was left
         out of the sums.",
        i = "A larger bandwidth avoids that."
      ), "intensity")
    }
    curves <- bind_columns(lapply(parts, `[[`, "values"))
    if (!is.null(plan$finish)) curves <- plan$finish(curves)
    if (anyNA(curves) && all(is.na(rowSums(curves)))) {
      abort_inhompp(c(
        "There is no {.arg r} at which the data and all simulations have a value.",
        i = "Use smaller values of {.arg r}, a smaller border, or another correction."
      ))
    }
    curves
  })
}

# The ordering for the curves of a `plan`. Among those of all pairs of types, dozens of simulations
# are each the most extreme somewhere. The area rank tells them apart by how far out they lie.
curve_ordering <- function(plan, type = "global", conf_level = 1 - rejection_level) {
  if (type == "pointwise") {
    return(pointwise_ordering(conf_level))
  }
  global_ordering(if (has_all_pairs(plan)) "area" else "rank_length", conf_level)
}

has_all_pairs <- function(plan) isTRUE(plan[["whole"]])

# The plan of the summary `fun` for the data of a `fit`, which also gives it an intensity or a scale
# unless the user's `arguments` do. A `global` test may take the curve in relative form. With no
# `fun`, and no argument but `r`, it is the default check, of which a pointwise envelope shows L.
fit_curve_plan <- function(fit, fun, arguments, global = TRUE) UseMethod("fit_curve_plan")

#' @export
fit_curve_plan.ipp_fit <- function(fit, fun, arguments, global = TRUE) {
  if (is.null(fun) && is_default_check(fit, arguments, global)) {
    return(default_curve_plan(fit, arguments, global))
  }
  fun <- as_summary(fun %||% plain_summary(fit))
  if (identical(fun, k_inhom) && is_solid(fit$model$space)) {
    arguments$correction <- arguments$correction %||% "border"
  }
  planner <- summary_planner(fun)
  arguments <- summary_arguments(arguments, fun, is_own = !is.null(planner))
  if (is.null(planner)) {
    return(user_plan(fit_pattern(fit), fun, arguments))
  }
  accepted <- names(formals(fun))[-1]
  do.call(check_no_dots, arguments[!rlang::names2(arguments) %in% accepted])
  if (is.null(arguments[[fit_argument(fun)]])) arguments[[fit_argument(fun)]] <- fit
  trend <- if (global) relative_trend(fun, arguments)
  if ("i" %in% accepted) arguments <- cross_arguments(fit, arguments)
  X <- summarised_pattern(fit, fun)
  if (!is.null(trend)) {
    return(plan_relative(X, planner, arguments, trend))
  }
  do.call(planner, c(list(X), arguments))
}

# The data of a `fit` as our summary `fun` takes them: with their sizes as their only marks if it is
# of those, and otherwise with none.
summarised_pattern <- function(fit, fun) {
  if (!is_mark_summary(fun)) {
    return(without_sizes(fit_pattern(fit)))
  }
  if (!is_sized(fit$model$template)) {
    abort_inhompp(c(
      "{.arg fun} needs sizes, and the simulations of {.arg fit} have none.",
      i = "Fit a {.fn sized} template, such as {.code sized(no_interaction(), power = 0)}."
    ))
  }
  X <- own_pattern(fit$pattern)
  with_own_marks(X, size_fields(X)[["size"]])
}

default_curve_plan <- function(fit, arguments, global) {
  r <- arguments[["r"]]
  if (global) {
    return(plan_default_check(fit_pattern(fit), fit, r))
  }
  if (has_types(fit) && !is_solid(fit$model$space)) r <- cross_arguments(fit, arguments)$r
  plan_default_pairs(fit_pattern(fit), fit, r)
}

# The `arguments` for the summary `fun`, once spatstat's have been answered with their counterparts.
# A summary that is not this package's own may take those of spatstat's summaries.
summary_arguments <- function(arguments, fun, is_own) {
  refused <- c(envelope_counterparts, if (is_own) summary_counterparts)
  refused <- list(.counterparts = refused[!names(refused) %in% names(formals(fun))])
  do.call(without_counterparts, c(arguments, refused), quote = TRUE)
}

# The argument of one of this package's summaries that takes a fit: its intensity or its scaling.
fit_argument <- function(fun) setdiff(names(formals(fun)), c("X", "i", "j", "f"))[1]

# Whether the user's `arguments` leave the default check in place. Its relative form has distances
# of its own, and its L alone has no global weights for a Voronoi estimate.
is_default_check <- function(fit, arguments, global) {
  trend <- fit$specification$mechanism$trend
  accepted <- if (!global || !is_nonparametric(trend)) "r"
  all(rlang::names2(arguments) %in% accepted) && (global || trend$kind != "voronoi")
}

# The summary that gets the user's arguments, if they give some and no `fun`.
plain_summary <- function(fit) {
  mechanism_summary(fit$model) %||%
    if (is_solid(fit$model$space)) k_inhom else if (has_types(fit)) l_cross else l_inhom
}

# The relative form of the summary that the `planner` makes from `X` and the user's `arguments`.
plan_relative <- function(X, planner, arguments, trend) {
  reach <- if ("i" %in% names(formals(planner))) {
    cross_reach(X, arguments[["i"]], arguments[["j"]])
  } else {
    relative_reach(X)
  }
  arguments$r <- seq(0, reach, length.out = length(arguments[["r"]] %||% 0:curve_steps))
  arguments$weights <- arguments[["weights"]] %||% "local"
  plan <- do.call(planner, c(list(X), arguments))
  as_relative_plan(plan, if (arguments$weights == "local") trend)
}

# All pairs together get fewer distances by default, so that many simulations fit in memory.
cross_arguments <- function(fit, arguments) {
  count <- length(template_types(fit$model$template))
  if (count == 0) {
    abort_inhompp(c(
      "{.arg fun} needs types, and the simulations of {.arg fit} have none.",
      i = "Fit a {.fn multitype} template, such as {.code multitype(no_interaction())}."
    ))
  }
  if (is.null(arguments[["i"]]) && is.null(arguments[["r"]])) {
    longest <- max(summary_distances(NULL, fit_pattern(fit)))
    arguments$r <- seq(0, longest, length.out = 1 + cross_steps(count))
  }
  arguments
}

as_summary <- function(fun) {
  if (rlang::is_string(fun) && nzchar(fun)) {
    fun <- get0(fun, topenv(), mode = "function", ifnotfound = fun)
  }
  if (!is.function(fun)) abort_argument("fun", "a function of a pattern, such as `l_inhom`", fun)
  fun
}

# The plan for a function that knows nothing of batches, and is called on one pattern at a time.
user_plan <- function(X, fun, arguments) {
  call_fun <- function(pattern, arguments) {
    result <- try_user_code(
      do.call(function(...) fun(pattern, ...), arguments), "`fun`",
      "It must work on the data and on each simulated pattern."
    )
    as_curve(result)
  }
  observed <- call_fun(user_pattern(X, space_of(X)), arguments)
  on_grid <- function(curve) isTRUE(all.equal(curve$r, observed$r, tolerance = 1e-12))
  # The values of r that a function chooses may depend on the pattern, so the data's are passed on.
  offered <- arguments
  if (!is.null(observed$fname) && any(c("r", "...") %in% names(formals(fun)))) {
    offered$r <- arguments$r %||% observed$r
  }
  evaluate <- function(batch, column, tally) {
    if (is.null(tally)) {
      return(cbind(observed$values))
    }
    curves <- map_patterns(batch, "Summarising", function(points) {
      curve <- suppressMessages(call_fun(user_pattern(points, space_of(X)), offered))
      if (!on_grid(curve)) {
        abort_inhompp(c(
          "{.arg fun} gave a simulation other values of {.arg r} than it gave the data.",
          i = "Fix {.arg r} inside {.arg fun}, or give it an argument {.arg r}."
        ))
      }
      curve$values
    })
    do.call(cbind, curves)
  }
  list(
    X = X, r = observed$r, theo = observed$theo, fname = observed$fname %||% "f",
    limits = observed$limits, argument = if (is.null(observed$fname)) "position r in the result",
    columns = "value", evaluate = evaluate
  )
}

as_curve <- function(result) {
  if (inherits(result, "fv")) {
    return(list(
      r = result[[attr(result, "argu")]], values = as.double(result[[attr(result, "valu")]]),
      theo = result[["theo"]], fname = attr(result, "fname") %||% "f", limits = attr(result, "alim")
    ))
  }
  if (!is.numeric(result) || length(result) == 0) {
    abort_argument("fun(X)", "an fv object or a numeric vector", result)
  }
  list(r = seq_along(result), values = as.double(result))
}

# The kernel trend behind a relative summary, or NULL where `fun` is to be taken as it stands.
relative_trend <- function(fun, arguments) {
  candidates <- list(k_inhom, l_inhom, pcf_inhom, k_cross, l_cross, pcf_cross)
  of_pairs <- any(vapply(candidates, identical, NA, fun))
  chosen <- !is.null(arguments[["r"]]) || "renormalise" %in% names(arguments)
  if (of_pairs && !chosen && inherits(arguments[["lambda"]], "ipp_fit")) {
    trend <- arguments[["lambda"]]$specification$mechanism$trend
    if (trend$kind == "smooth") trend
  }
}

# A sentence if the test of this `fit` by this `plan` may not hold its level, and otherwise NULL.
calibration_note <- function(fit, plan) UseMethod("calibration_note")

#' @export
calibration_note.ipp_fit <- function(fit, plan) {
  trend <- fit$specification$mechanism$trend
  if (!is_nonparametric(trend)) {
    return(NULL)
  }
  if (is.null(plan$reach) || trend$kind != "smooth") {
    return(paste(
      "With an estimated surface this summary does not hold its level, and may reject far too",
      "often. See ?envelope_test for one that does."
    ))
  }
  template <- fit$specification$template
  if (has_interaction(template) && !is_poisson(template)) {
    return("With a fitted interaction this test rejects less often than its level says.")
  }
  bandwidth <- function(trend) engine_kernel(trend, as_batch(plan$X), plan$X$window)$bandwidth
  ratio <- bandwidth(trend) / bandwidth(smooth_trend(kernel = trend$kernel))
  if (ratio < 0.4 || ratio > 2.5) {
    paste(
      "The bandwidth is", number_text(ratio, 2), "times the default. The level is known to hold",
      "only from half to twice the default."
    )
  }
}
