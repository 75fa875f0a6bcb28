# Splines in a study. Their penalties are on its coefficients, and so belong to its links. A
# spline's basis is set up in the largest pattern.

# The penalties of the splines of a `trend`, for the whitened coefficients of a `link`.
link_penalties <- function(link, trend) {
  new_penalties(spline_blocks(trend, rownames(link$inverse)), link$inverse)
}

# The `link` with the `penalty` and the `dispersion` of a `smoothing`, if there is one. The splines
# are those of the `trend`.
with_link_penalty <- function(link, trend, smoothing) {
  penalties <- if (!is.null(smoothing)) link_penalties(link, trend)
  link$penalty <- total_penalty(penalties, smoothing[["sp"]][names(penalties)])
  link$dispersion <- smoothing[["dispersion"]]
  link
}

# Calls `maximum_at(smoothing)` and chooses the smoothing in turn, from these multipliers `sp`.
# `dispersion_of(maximum)` gives the dispersion. Returns the last smoothing.
settled_study_smoothing <- function(sp, trend, maximum_at, dispersion_of) {
  smoothing <- new_smoothing(sp)
  for (round in seq_len(smoothing_search[["rounds"]])) {
    maximum <- maximum_at(smoothing)
    if (!maximum$converged) break
    information <- Reduce(`+`, lapply(linked_parts(maximum), `[[`, "information"))
    dispersion <- dispersion_of(maximum)
    step <- next_sp(
      link_penalties(maximum$link, trend), smoothing$sp, maximum$coefficients, information,
      dispersion
    )
    smoothing <- new_smoothing(step$sp, dispersion)
    if (step$settled) break
  }
  smoothing
}

# The maximum of a Poisson likelihood with this `link`, which `maximise(link)` finds, with the
# `smoothing` of any splines of the `trend`. That is chosen for so many points and this
# `dispersion`.
smoothed_maximum <- function(link, trend, maximise, count, dispersion) {
  penalties <- link_penalties(link, trend)
  if (length(penalties) == 0) {
    return(maximise(link))
  }
  maximum_at <- function(smoothing) maximise(with_link_penalty(link, trend, smoothing))
  smoothing <- settled_study_smoothing(
    starting_sp(penalties, diag(count, 1)), trend, maximum_at, function(maximum) dispersion
  )
  c(maximum_at(smoothing), list(smoothing = smoothing))
}

# The problem of a study, as from `new_study_problem()`, whose splines have the smoothing that suits
# its template.
smoothed_study_problem <- function(request, effort, refined = NULL) {
  problem <- new_study_problem(request, effort, refined)
  is_plain <- is.null(problem$smoothing) || request$is_labelled
  if (is_plain || is_poisson(problem$specification$template)) {
    return(problem)
  }
  is_cox <- inherits(problem$specification$template, "ipp_cox")
  pilot <- problem
  pilot$effort$rough <- TRUE
  pilot$specification$refined <- FALSE
  if (!is_cox) pilot$specification$method <- "pseudolikelihood"
  solution <- solve_study(pilot)
  if (problem$is_one_step && !is_cox) {
    problem$smoothing <- joint_study_smoothing(solution$problem, problem$specification$method)
    return(problem)
  }
  request$dispersion <- bounded_dispersion(stats::weighted.mean(
    poisson_dispersions(solution$problem, solution$best), vapply(problem$patterns, point_count, 0)
  ))
  new_study_problem(request, effort, refined)
}

# The smoothing for a fit by this `method` whose slopes are fitted with its template. The `pilot`
# problem is that of its rough pseudolikelihood.
joint_study_smoothing <- function(pilot, method) {
  trend <- pilot$weightings[[1]]$mechanism$trend
  estimate <- NULL
  maximum_at <- function(smoothing) {
    estimate <<- maximise_pseudolikelihood(replace(pilot, "smoothing", list(smoothing)))[[1]]
    estimate$reported$maximum
  }
  smoothing <- settled_study_smoothing(pilot$smoothing$sp, trend, maximum_at, function(maximum) {
    variances <- gradient_variances(pilot, estimate)
    parts <- linked_parts(with_sensitivities(maximum, variances), variances)
    total <- function(field) Reduce(`+`, lapply(parts, `[[`, field))
    penalised_dispersion(total("variance"), total("information"), maximum$link$penalty)
  })
  if (method != "likelihood") {
    return(smoothing)
  }
  likelihood_smoothing(smoothing, link_penalties(estimate$reported$maximum$link, trend))
}

# The effective degrees of freedom of the splines of a `trend`, at a `maximum` of its study.
study_edfs <- function(maximum, trend) {
  link <- maximum$link
  blocks <- spline_blocks(trend, rownames(link$inverse))
  if (length(blocks) == 0) {
    return(NULL)
  }
  step <- new_study_step(maximum, NULL)
  block_edfs(blocks, link$inverse, tcrossprod(step$space$informed) %*% step$penalty)
}
