# The fit of a study that users get: plain data, with all that its methods need.

# The fit, from the `solution` of the problem for a `request`. `?studies` lists the fields that are
# for users. The others are
#   study, given           see `study_request()`
#   specification, model   as for one pattern. The template is the first group's, at the mean level
#   coefficients, terms    as from `coef()`, and the label of the term that each belongs to
#   is_free, is_own        for each, whether it was estimated, and whether it is one pattern's own
#   variance, df           their variance, and the degrees of freedom of each
#   subjects, by_subject   how many subjects there are, and whether that variance comes from them
#   strengths              the rows of the estimated strengths, with a column for each of `strength`
#   pattern_strengths      see `pattern_strengths()`
#   type_trends, working   if the places are given, those of each pattern: see `new_places_fit()`
new_study_fit <- function(solution, request) {
  problem <- solution$problem
  best <- solution$best
  subjects <- droplevels(request$subjects[problem$kept])
  links <- list(best$reported$maximum$link, if (!problem$is_one_step) problem$poisson$link)
  by_subject <- has_enough_subjects(subjects, Filter(length, links))
  steps <- study_steps(problem, best, request, by_subject)
  found <- if (by_subject) {
    subject_variance(steps, subjects)
  } else {
    list(variance = Reduce(block_diagonal, lapply(steps, model_variance)), df = Inf)
  }
  table <- study_coefficients(steps, found, problem$candidates[[1]])
  template <- reported_template(fitted_template(best), table$coefficients)
  fields <- list(
    model = new_model(template, problem$weightings[[1]]), study = request$study,
    given = kept_arguments(request), specification = problem$specification,
    models = all_pattern_models(problem, best, request), profile = places_profile(solution),
    method = problem$specification$method, border = problem$border, used = best$used,
    objective = best$objective, mc_se = best$reported[["mc_se"]], subjects = nlevels(subjects),
    by_subject = by_subject, estimator = "study", converged = is_converged(solution),
    range_profile = if (!is.null(solution$scouts)) {
      places_profile(replace(solution, "estimates", solution["scouts"]))
    },
    mc_errors = study_mc_errors(steps[[1]], best), is_scaled = isTRUE(steps[[1]][["is_scaled"]]),
    pattern_strengths = pattern_strengths(steps[[1]], best, problem, request),
    format_version = format_version
  )
  fit <- structure(c(Filter(Negate(is.null), fields), table), class = c("ipp_study_fit", "ipp_fit"))
  if (request$is_labelled) {
    fit$type_trends <- replace(
      vector("list", length(request$study$ids)), problem$kept, problem$type_trends
    )
    fit$working <- replace(
      vector("list", length(request$study$ids)), problem$kept,
      state_parameters(best$reported$maximum)
    )
  }
  fit$size_law <- size_law_table(fit$models[[problem$kept[1]]]$template)
  fit$parameters <- study_parameters(fit, problem, request)
  is_joint <- problem$is_one_step && inherits(template, "ipp_gibbs") && !request$is_labelled
  fit$edf <- study_edfs(
    if (is_joint) best$reported$maximum else problem$poisson, fit$model$mechanism$trend
  )
  fit$sp <- problem[["smoothing"]][["sp"]]
  fit$caveats <- study_caveats(fit, solution, steps, request)
  fit$caveats <- c(fit$caveats, spline_caveats(fit))
  fit
}

# The arguments of a `request` as plain data, with each formula holding only what it uses.
kept_arguments <- function(request) {
  given <- request$given
  known <- c(
    "id", "marks", "Interaction", "x", "y", "z", "d", names(request$study$table),
    names(request$study$maps)
  )
  captured <- function(formula) {
    covariates <- check_covariates(request$trend$shared)
    trend <- capture_formula(formula, covariates, known)
    list2env(trend$covariates, environment(trend$formula))
    trend$formula
  }
  mechanism <- request$mechanism
  if (mechanism$trend$kind == "formula") {
    mechanism$trend$formula <- captured(mechanism$trend$formula)
  }
  trend <- request$trend$given
  if (trend$kind == "formula") trend$formula <- captured(trend$formula)
  given[c("mechanism", "trend", "strength", "template")] <- list(
    mechanism, trend, captured(given$strength), as_template(given$template)
  )
  if (!inherits(given$covariates, c("hyperframe", "data.frame"))) {
    given["covariates"] <- list(lapply(request$trend$shared, kept_covariate))
  }
  given
}

# The steps of a study's fit, as from `new_study_step()`. The template's comes first. Unless the
# variance is `by_subject`, that of each pattern's gradient is found even if it has no own
# coefficient.
study_steps <- function(problem, estimate, request, by_subject) {
  maximum <- estimate$reported$maximum
  is_cox <- inherits(problem$specification$template, "ipp_cox")
  is_needless <- is_cox || request$is_labelled && by_subject
  variances <- if (!is_needless) gradient_variances(problem, estimate)
  by_model <- with_sensitivities(maximum, variances)
  step <- new_study_step(if (by_subject) maximum else by_model, variances)
  if (request$is_labelled) {
    return(list(with_scaled_strengths(step, maximum, problem)))
  }
  if (problem$is_one_step && !is_cox) {
    step <- with_mean_intercepts(step, maximum, single_problems(problem), problem$ids)
    return(list(with_rows(step, step$terms != size_term)))
  }
  step <- with_total_betas(step, problem$candidates[[1]])
  dispersions <- poisson_dispersions(problem, estimate, variances)
  poisson <- problem$poisson
  first <- new_study_step(
    poisson, Map(function(state, factor) factor * state$information, poisson$states, dispersions)
  )
  if (is_cox) {
    singles <- single_problems(
      with_theta(problem, if (is.null(problem$trend_fit$design)) "held" else "slopes")
    )
    first <- with_mean_intercepts(first, poisson, singles, problem$ids)
  }
  # Under scaling the coefficients are those of the scale.
  is_slope <- !startsWith(as.character(names(first$values)), "log_beta")
  factors <- ifelse(
    is_slope, 1 / mechanism_rules(request$mechanism)$power(problem$weightings[[1]]$space), 1
  )
  first[c("values", "jacobian")] <- list(factors * first$values, factors * first$jacobian)
  list(step, if (is_cox) first else with_rows(first, is_slope))
}

# The `step` with only some `rows` of its coefficients. Any that are a pattern's own must stay in
# place.
with_rows <- function(step, rows) {
  step[c("values", "terms", "jacobian")] <- list(
    step$values[rows], step$terms[rows], step$jacobian[rows, , drop = FALSE]
  )
  step
}

# The `step` of a `maximum`, with the log mean activities as its first coefficients: that of each
# type in each of the `singles` if those have their own, and else that of each type over all of
# them.
with_mean_intercepts <- function(step, maximum, singles, ids) {
  types <- template_types(singles[[1]]$candidates[[1]])
  count <- max(length(types), 1)
  means <- Map(pattern_activity, singles, maximum$states, step$parts)
  values <- unlist(lapply(means, `[[`, "values"))
  jacobian <- do.call(rbind, lapply(means, `[[`, "jacobian"))
  is_linked <- startsWith(as.character(names(step$values)), "log_beta")
  if (any(is_linked)) {
    areas <- rep(
      vapply(singles, function(single) space_measure(single$weightings[[1]]$space), 0), each = count
    )
    kinds <- rep_len(seq_len(count), length(values))
    totals <- c(rowsum(areas * exp(values), kinds))
    step$values[is_linked] <- log(totals / c(rowsum(areas, kinds)))
    step$jacobian[is_linked, ] <- rowsum(areas * exp(values) * jacobian, kinds) / totals
    return(step)
  }
  names(values) <- sprintf(
    "log_beta[%s]", paste0(if (count > 1) paste0(types, ", "), rep(ids, each = count))
  )
  kinds <- kind_types(singles[[1]]$candidates[[1]])
  step$own_rows <- lapply(seq_along(singles), function(k) {
    own <- maximum$link$own[[k]]
    own <- own[!duplicated(kinds[own])]
    replace(rep(NA, length(kinds)), own, (k - 1) * count + kinds[own])
  })
  is_lost <- !seq_along(values) %in% unlist(step$own_rows)
  # A type with no point has the estimate 0, unless it has some in the border.
  is_absent <- unlist(
    lapply(singles, function(single) c(type_counts(as_batch(single$patterns[[1]]))) == 0)
  )
  values[is_lost] <- ifelse(is_absent, -Inf, NA)[is_lost]
  step[c("values", "terms", "jacobian")] <- list(
    c(values, step$values), c(rep("id", length(values)), step$terms), rbind(jacobian, step$jacobian)
  )
  step
}

# The log mean activities of the types in a `single` problem at its `state`, as `values`, and
# their `jacobian` in the whitened coefficients, from its linked `part`.
pattern_activity <- function(single, state, part) {
  template <- single$candidates[[1]]
  kinds <- kind_count(template)
  slopes <- utils::tail(seq_along(state$parameters), length(single$layout$slopes))
  gradient <- diag(1, kinds, length(state$parameters))
  if (length(slopes) > 0) {
    means <- lapply(single$trend_fit$design$blocks[[1]], block_mean, state$parameters[slopes])
    gradient[, slopes] <- do.call(rbind, rep_len(means, kinds))
  }
  logs <- state$parameters[seq_len(kinds)] + trend_log_means(single, state$parameters[slopes])
  pooling <- pooling_matrix(with_betas(template, exp(logs)), kinds)
  list(values = pooled_parameters(logs, template), jacobian = pooling %*% gradient %*% part$follows)
}

# The `step` of a `maximum` given the places, with each set of strengths that is known only up to a
# common factor scaled so that the average close pair of the study has the strength 1.
with_scaled_strengths <- function(step, maximum, problem) {
  rows <- maximum$link$strengths
  candidate <- problem$candidates[[1]]
  if (nrow(rows) < length(problem$layout$interaction) || nrow(rows) == 0) {
    return(step)
  }
  size <- nrow(step$information)
  is_any <- rep(TRUE, size)
  groups <- scaled_groups(
    list(interaction = rows[, 1]), candidate, step$information, is_any, is_any, step$space
  )
  pairs <- Reduce(`+`, Map(function(single, trend, state) {
    input <- labelled_single_input(single, trend)
    run_model("label_scores", input, parameters = state$parameters)$expected
  }, single_problems(problem), problem$type_trends, maximum$states))
  totals <- replace(numeric(size), rows[, 1], pairs[type_count(candidate) + seq_len(nrow(rows))])
  scaling <- diag(size)
  for (column in seq_len(ncol(rows))) {
    own <- rows[, column]
    scaling[own, own] <- scaling_matrix(groups, totals, size)[rows[, 1], rows[, 1]]
  }
  step$values[] <- scaling %*% step$values
  step[c("jacobian", "is_scaled")] <- list(scaling %*% step$jacobian, length(groups) > 0)
  step
}

# The fields of a fit that describe its coefficients, from its `steps` and the variance that was
# `found`. They come in the usual order, with the strengths that the `candidate` holds among them.
study_coefficients <- function(steps, found, candidate) {
  values <- unlist(lapply(steps, `[[`, "values"))
  terms <- unlist(lapply(steps, `[[`, "terms"))
  is_unknown <- unlist(
    lapply(steps, function(step) is_uninformed(step$jacobian, step$space) & step$terms != "id")
  )
  # With one type, a strength that runs off downward has no close pair.
  is_forbidden <- is_unknown & terms == "interaction" & values < 0 & !is_multitype(candidate)
  values <- replace(replace(values, is_unknown, NA), is_forbidden, -Inf)
  given <- log(template_estimates(candidate))
  named <- with_estimates(candidate, rep(1, type_count(candidate)), rep(1, length(given)))
  names(given) <- names(model_coefficients(named, homogeneous()))[-seq_len(type_count(candidate))]
  held <- given[!is.na(given)]
  variance <- block_diagonal(found$variance, diag(0, length(held)))
  variance[which(!is.finite(values)), ] <- variance[, which(!is.finite(values))] <- NA
  names <- c(names(values), names(held))
  is_contrast <- startsWith(c(terms, character(length(held))), "interaction:")
  ranks <- ifelse(
    startsWith(names, "log_beta"), 0,
    ifelse(is_contrast, length(given) + 1, match(names, names(given), length(given) + 2))
  )
  sorted <- order(ranks)
  list(
    coefficients = c(values, held)[sorted], terms = c(terms, character(length(held)))[sorted],
    is_free = (seq_along(names) <= length(values))[sorted],
    variance = array(variance[sorted, sorted], dim(variance), list(names[sorted], names[sorted])),
    df = stats::setNames(
      c(rep_len(found$df, length(values)), rep(Inf, length(held)))[sorted], names[sorted]
    )
  )
}

# The fitted `template` with the strengths that the `coefficients` give the first group.
reported_template <- function(template, coefficients) {
  if (inherits(template, "ipp_cox")) {
    return(template)
  }
  names <- names(model_coefficients(template, homogeneous()))[-seq_len(type_count(template))]
  with_strengths(template, exp(coefficients[names]))
}

# A named list with the model of every pattern of a study. A strength is held to any ceiling, and a
# type whose points are all in the border has their intensity as its beta.
all_pattern_models <- function(problem, estimate, request) {
  study <- request$study
  fitted <- estimate$reported$pattern_models
  models <- lapply(seq_along(study$ids), function(k) {
    X <- study$patterns[[k]]
    counts <- c(type_counts(as_batch(X)))
    intensities <- pmax(counts, vanishing_count) / space_measure(space_of(X))
    if (!k %in% problem$kept) {
      template <- with_parameters(fitted_template(estimate), list(beta = intensities))
      model <- new_model(
        template, new_weighting(homogeneous(), space_of(X), problem$specification$boundary)
      )
    } else {
      model <- fitted[[match(k, problem$kept)]]
      model$template <- with_all_classes(model$template, problem$specification$method)
      beta <- model$template$parameters$beta
      is_lost <- beta < sqrt(vanishing_count) * intensities & !request$is_labelled
      model$template$parameters$beta <- ifelse(is_lost, intensities, beta)
    }
    if (inherits(model$template, "ipp_cox")) {
      return(model)
    }
    strengths <- template_strengths(model$template)
    is_held <- capped_terms(problem) & strengths > 1
    replace(model, "template", list(with_strengths(model$template, replace(strengths, is_held, 1))))
  })
  stats::setNames(models, study$ids)
}

# The parameters of a `fit` as users see them.
study_parameters <- function(fit, problem, request) {
  values <- user_values(fit$model$template)
  types <- template_types(fit$model$template)
  is_beta <- startsWith(names(fit$coefficients), "log_beta")
  values$beta <- if (any(fit$terms == "id") || request$is_labelled) {
    betas <- vapply(
      fit$models, function(model) model$template$parameters$beta, numeric(max(length(types), 1))
    )
    if (is.null(types)) betas else `colnames<-`(t(betas), types)
  } else {
    stats::setNames(exp(fit$coefficients[is_beta]), types)
  }
  is_slope <- !is_beta & nzchar(fit$terms) & !startsWith(fit$terms, "interaction")
  scales <- if (has_own_distance(request$mechanism)) stats::setNames(problem$stretches, problem$ids)
  c(
    values, mechanism_parameters(request$mechanism), list(theta = fit$coefficients[is_slope]),
    if (!is.null(scales)) list(scales = scales)
  )
}

# The Monte Carlo errors of the coefficients of a likelihood's `step` that all patterns share, or
# NULL.
study_mc_errors <- function(step, estimate) {
  noises <- estimate$reported[["noises"]]
  if (!is.null(noises)) {
    parts <- linked_parts(estimate$reported$maximum, noises)
    noisy <- replace(step, c("parts", "variances"), list(parts, noises))
    noisy$dispersion <- 0
    errors <- sqrt(pmax(diag(model_variance(noisy)), 0))
    stats::setNames(errors, names(step$values))[step$terms != "id"]
  }
}
