# Monte Carlo maximum likelihood, for any law. Samples are drawn, and the engine reweights them to
# take a step, in turn. The parameters `b` are log beta, psi, and any whitened slopes of the trend.

default_samples <- 2000
max_iterations <- 25

# The likelihood of one candidate under a `law`, which has a method of `draw_samples()`:
#   observations, given   the data, and the template with the parameters that are fixed
#   weighting             the one in use, unless there are slopes
#   terms, slopes, free   the positions of those in `b`, and which of `b` are estimated
#   chains, sizes         of a sample: its first and its largest size, over the full one
# The law adds what else it needs in `...`.
new_likelihood <- function(law, observations, given, weighting, sloped, chains, sizes, ...) {
  free <- c(
    is.null(given$parameters$beta) && !observations$conditional, is.na(template_strengths(given))
  )
  slopes <- length(free) + seq_len(if (sloped) length(weighting$mechanism$theta) else 0)
  structure(class = paste0("ipp_", c(law, "likelihood")), list(
    observations = observations, given = given, weighting = weighting,
    terms = seq_along(free)[-1], slopes = slopes, free = replace(free, slopes, TRUE),
    chains = chains, sizes = sizes, ...
  ))
}

template_at <- function(likelihood, b) {
  with_estimates(likelihood$given, exp(b[1]), exp(b[likelihood$terms]))
}

weighting_at <- function(likelihood, b) {
  if (length(likelihood$slopes) == 0) {
    return(likelihood$weighting)
  }
  weighting_from_slopes(likelihood$observations$trend_fit, b[likelihood$slopes])
}

# The `b` of a template in a weighting.
parameters_of <- function(likelihood, template, weighting) {
  trend_fit <- likelihood$observations$trend_fit
  slopes <- if (length(likelihood$slopes) > 0) whitened_slopes(trend_fit, weighting)
  unname(c(log(c(template$parameters$beta, template_strengths(template))), slopes))
}

full_size <- function(control) control$samples %||% default_samples

# A task whose value is NULL if the chain hardly moves at the `place`, which has a `b`, the `count`
# that is expected there, and perhaps the `b` that it is `from` and the `steps` of that chain.
# Otherwise it is the `input` of a step, with the `weighting` and the `steps` that were used.
draw_samples <- function(likelihood, place, size) UseMethod("draw_samples")

# A step from the `samples`, in which no parameter but beta moves by more than `radius` at a time.
reweight <- function(likelihood, samples, radius, ...) {
  origin <- samples$input$origin
  # A forbidden first band is a hard core, which makes any attraction beyond it integrable.
  capped <- capped_terms(likelihood$given, likelihood$observations) &
    all(is.finite(origin[1 + template_rules(likelihood$given)$leads]))
  run_model(
    "reweight", c(list(...), samples$input), free = likelihood$free,
    ceiling = replace(rep(Inf, length(origin)), likelihood$terms[capped], 0),
    chains = likelihood$chains, radius = radius
  )
}

# Climbs from `start` until a full-sized sample covers the maximum. Where the chain hardly moves, as
# when attraction has drawn the points into one clump, it steps back toward the `safe` place. The
# task's value has the `best` place, and the last `samples` and `step`, if there were any.
maximise_likelihood <- function(likelihood, start, safe) {
  control <- likelihood$observations$control
  go_on <- function(search) {
    and_then(draw_samples(likelihood, search$place, search$size), function(samples) {
      search <- if (is.null(samples)) step_back(search) else step_on(likelihood, search, samples)
      ended <- search$converged || search$setbacks >= 4 + is.null(search$step) ||
        NROW(search$trace) >= (control$iterations %||% max_iterations)
      if (ended) search else go_on(search)
    })
  }
  go_on(list(
    place = start, safe = safe, size = likelihood$sizes[1] * full_size(control), radius = 1,
    setbacks = 0, converged = FALSE
  ))
}

step_back <- function(search) {
  b <- search$place$b
  safe <- search$safe
  search$setbacks <- if (identical(b, safe$b)) 5 else search$setbacks + 1
  halfway <- list(b = (pmax(b, safe$b - 6) + safe$b) / 2, count = safe$count)
  search$place <- if (search$setbacks >= 4) safe else halfway
  replace(search, c("best", "radius"), list(safe, search$radius / 2))
}

step_on <- function(likelihood, search, samples) {
  full <- full_size(likelihood$observations$control)
  origin <- samples$input$origin
  step <- reweight(likelihood, samples, search$radius, wanted = TRUE)
  search$trace <- rbind(search$trace, list2DF(as.list(c(
    model_coefficients(template_at(likelihood, origin), samples$weighting$mechanism),
    samples = search$size, distance = step$distance, efficiency = step$efficiency
  ))))
  search$converged <- step$settled && search$size >= full
  # Near the maximum a step is mostly noise, which only a larger sample lessens.
  if (step$reached || step$distance < 1) {
    search$size <- min(max(2 * search$size, full), likelihood$sizes[2] * full)
  }
  move <- replace(step$b - origin, !is.finite(origin), 0)
  if (sum(move[-1] * search$move[-1]) < 0) search$radius <- max(search$radius / 2, 0.1)
  search$place <- list(
    b = step$b, from = origin, count = step$count,
    steps = if (max(abs(move)) < 0.3) samples$steps
  )
  search$safe <- list(b = origin, count = mean(samples$input$whole[, 1]))
  search$best <- if (search$converged || step$trusted) search$place else search$safe
  replace(search, c("move", "samples", "step"), list(move, samples, step))
}

# A variance of `b` from the engine, as that of the coefficients.
coefficient_variance <- function(likelihood, values) {
  jacobian <- diag(length(likelihood$free))
  slopes <- likelihood$slopes
  whitener <- likelihood$observations$trend_fit$basis$whitener
  if (length(slopes) > 0) jacobian[slopes, slopes] <- whitener$inverse
  levels <- level_jacobian(likelihood$given)
  jacobian[seq_len(nrow(levels)), seq_len(nrow(levels))] <- levels
  jacobian %*% matrix(values, nrow(jacobian)) %*% t(jacobian)
}

# From the `search`, and the `path` that gave the log likelihood. `monte_carlo` has more to report.
likelihood_estimate <- function(likelihood, search, path, start, monte_carlo, ...,
                                template = template_at(likelihood, search$best$b)) {
  step <- search$step
  terms <- likelihood$terms
  tested <- 1 + strength_terms(template_rules(template))
  variance <- coefficient_variance(likelihood, step$variance)[tested, tested, drop = FALSE]
  new_estimate(
    template, weighting_at(likelihood, search$best$b), path$value, start$used,
    search$converged && path$settled, path$value + (step$wanted %||% step)$gain - step$gain,
    exp((step$wanted %||% search$best)$b[terms]), wald_statistic(search$best$b[tested], variance),
    start$area_error, ...,
    release = (step$wanted$b - step$b)[seq_len(1 + template_rules(template)$levels)],
    monte_carlo = c(monte_carlo, list(
      mc_se = path$error, iterations = nrow(search$trace), trace = search$trace,
      mc_errors = sqrt(diag(coefficient_variance(likelihood, step$noise)))
    ))
  )
}

# A task for the estimates of all candidates, with their log ratios to the `poisson` likelihood.
fit_in_turn <- function(candidates, poisson, fit_one) {
  and_then(side_by_side(seq_along(candidates), fit_one, 1, "Fitting"), function(estimates) {
    lapply(estimates, function(estimate) {
      estimate$monte_carlo$log_ratio <- estimate$objective - poisson
      estimate
    })
  })
}
