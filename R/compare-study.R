# The comparison of mechanisms for a study.

# The result of `ipp_compare()` for a list of `rows`. Each is the arguments of a likelihood fit to
# one study, or such a fit.
compare_study <- function(rows, fun, nsim, seed) {
  seeds <- replicate_seeds(engine_seed(seed), seq_along(rows))
  results <- map_with_progress(Map(list, row = rows, seed = seeds), "Comparing", function(item) {
    with_replicate_seed(item$seed, study_row_result(item$row, fun, nsim))
  })
  fits <- Filter(length, lapply(results, `[[`, "fit"))
  if (length(fits) == 0) stop(results[[1]]$failure)
  table <- comparison_table(results, function(fit) fit$objective, study_parameter_count)
  fitted <- table[!is.na(table$aic), ]
  fits <- fits[fitted$mechanism]
  listed <- function(rows) cli::format_inline("{fitted$mechanism[rows]}")
  outside <- vapply(fits, function(fit) goes_on_outside(list(model = fit$models[[1]])), NA)
  is_flat <- !has_clear_levels(fits[[1]])
  needed <- required_leads[["always"]] + required_leads[["edge"]] * (outside != outside[1]) +
    required_leads[["flat"]] * is_flat
  close <- sure_leads(fitted)[1, ] <= needed
  unconverged <- !vapply(fits, `[[`, NA, "converged")
  text <- c(
    rejection_verdict(fitted, close, listed), ranking_verdict(fitted, close, needed, listed),
    if (is_flat && sum(close) > 1) {
      "The patterns are about equally dense, and then the mechanisms agree."
    },
    convergence_verdict(unconverged, listed),
    "AIC takes the model as true of every pattern, whatever the subjects."
  )
  is_decided <- nrow(fitted) > 1 && sum(close) == 1 && !unconverged[1]
  fields <- list(
    fits = fits, table = table, verdict = paste(text, collapse = " "), nsim = nsim,
    favoured = if (is_decided) fitted$mechanism[1] else NA_character_,
    format_version = format_version
  )
  structure(fields, class = c("ipp_study_comparison", "ipp_comparison"))
}

# Whether the intensities of the patterns of a `fit` clearly differ, or its trend varies within
# them.
has_clear_levels <- function(fit) {
  counts <- vapply(fit$study$patterns, point_count, 0)
  expected <- sum(counts) * proportions(
    vapply(fit$study$patterns, function(X) space_measure(space_of(X)), 0)
  )
  length(fit$parameters$theta) > 0 ||
    sum((counts - expected)^2 / expected) > stats::qchisq(1 - clear_level, length(counts) - 1)
}

# What `row_runner()` returns, for one `row` of a study. Its budget of chain steps is the sum of
# those of its patterns, over the root of their number.
study_row_result <- function(row, fun, nsim) {
  patterns <- if (inherits(row, "ipp_fit")) row$study$patterns else row$patterns
  specification <- row[["specification"]] %||% row[c("template", "control")]
  steps <- sum(vapply(patterns, function(X) {
    row_steps(
      list(pattern = X, specification = c(specification, list(mechanism = homogeneous()))), nsim
    )
  }, 0)) / sqrt(length(patterns))
  attempt <- function(code) within_steps(steps, with_notes(code))$value
  fitted <- attempt(if (inherits(row, "ipp_fit")) row else fit_study(row, refined = TRUE))
  fit <- fitted$value
  tested <- if (!is.null(fit) && nsim > 0) attempt(envelope_test(fit, fun, nsim)$p.value)
  list(
    fit = fit, p_value = tested$value, failure = fitted$failure,
    notes = c(fitted$notes, fit$caveats, tested$notes)
  )
}

# A named list of rows for the fits of one study. Those by pseudolikelihood are to be made again.
study_rows_of_fits <- function(fits) {
  if (length(fits) < 2) abort_argument("X", "a list of two or more fits", fits)
  check_comparable_studies(fits)
  names <- ifelse(
    nzchar(rlang::names2(fits)), rlang::names2(fits),
    vapply(fits, function(fit) fit$given$mechanism$name, "")
  )
  rows <- lapply(fits, function(fit) {
    check_gibbs(fit$model$template, "likelihood")
    if (fit$method == "likelihood") {
      return(fit)
    }
    inform_inhompp("AIC needs the maximum, so a fit is done again by likelihood.")
    replace(
      fit$given, c("method", "border", "trend", "patterns"),
      list("likelihood", NULL, NULL, fit$study$patterns)
    )
  })
  stats::setNames(rows, make.unique(names, " "))
}

# A named list with a row for each of the `mechanisms`, for the study `X` or a formula that names
# it.
study_rows_of_mechanisms <- function(X, template, trend, mechanisms, ..., boundary = "clipped") {
  given <- list(
    X = X, template = template, method = "likelihood", joint = FALSE, conditional = FALSE,
    border = NULL,
    covariates = NULL, control = ipp_control(), boundary = boundary, strength = ~1, subject = NULL
  )
  given <- with_arguments(given, list(...))
  check_choice(given$method, "likelihood", name = "method")
  if (rlang::is_formula(X)) {
    given$X <- response_of(X, given$covariates)
    trend <- X[-2]
  }
  given$template <- as_template(given$template)
  check_gibbs(given$template, "likelihood")
  trend <- trend %||% rlang::new_formula(NULL, quote(id), globalenv())
  if (!rlang::is_bare_list(mechanisms)) {
    makers <- replace(
      c(mechanism_makers(), poisson = by_trend), "transformation", list(by_transformation)
    )
    names <- unique(check_choice(mechanisms, names(makers), several = TRUE))
    mechanisms <- lapply(makers[names], function(make) with_shared_formula(make(trend)))
  }
  if (!rlang::is_named(mechanisms)) {
    names(mechanisms) <- make.unique(
      vapply(mechanisms, function(own) check_mechanism(own)$name, ""), " "
    )
  }
  rows <- Map(function(mechanism, name) {
    if (mechanism$trend$kind == "constant") mechanism <- by_trend(~1)
    if (name == "poisson") {
      given[c("template", "strength")] <- list(without_interaction(given$template), ~1)
    }
    request <- quietly(study_request(replace(given, "mechanism", list(mechanism))))
    c(
      request$given,
      list(patterns = request$study$patterns, is_even = request$trend$within$kind == "constant")
    )
  }, mechanisms, names(mechanisms))
  if (isTRUE(rows[["transformation"]]$is_even) && "scaling" %in% names(rows)) {
    inform_inhompp(
      "With no trend within the patterns a transformation is a scaling, so it has no row."
    )
    rows$transformation <- NULL
  }
  rows
}

#' @export
plot.ipp_study_comparison <- function(x, ...) {
  style <- local_style(list(...))
  fit <- x$fits[[1]]
  spacings <- function(patterns) {
    vapply(patterns, function(X) {
      if (point_count(X) < 2) {
        return(NA_real_)
      }
      X <- own_pattern(X)
      mean(spatstat.geom::nndist(user_pattern(X, space_of(X)))) / mean_spacing(X)
    }, 0)
  }
  table <- data.frame(
    id = fit$study$ids, data = spacings(fit$study$patterns),
    intensity = vapply(
      fit$study$patterns, function(X) point_count(X) / space_measure(space_of(X)), 0
    )
  )
  for (name in names(x$fits)) {
    table[[name]] <- unlist(for_each_fit(x$fits[[name]], "Simulating", function(own) {
      mean(spacings(stats::simulate(own, shown_simulations)), na.rm = TRUE)
    }))
  }
  sorted <- table[order(table$intensity), ]
  count <- length(x$fits)
  pens <- styled_pens(style, group_colours(count), lty = seq_len(count))
  open_panel(
    table$intensity, unlist(table[c("data", names(x$fits))]), style, xlab = "points per unit area",
    ylab = "nearest neighbour, in spacings", main = "The patterns, and the mean of each fit",
    key = new_key(names(x$fits), pens)
  )
  for (k in seq_len(count)) draw_curve(sorted$intensity, sorted[[names(x$fits)[k]]], pens[k, ])
  graphics::points(
    table$intensity, table$data, pch = style_value(style, "pch", 16), cex = dot_size(nrow(table))
  )
  invisible(table)
}

# The simulations of each pattern whose mean is drawn.
shown_simulations <- 20
