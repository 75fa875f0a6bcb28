#' Simulate a model or a fit
#'
#' @description
#' Draws independent patterns from an [ipp_model()] or an [ipp_fit()].
#'
#' ```r
#' model <- ipp_model(strauss(r = 0.05, beta = 250, gamma = 0.3))
#' X <- simulate(model)[[1]] # the result is a list, even of one pattern
#' ```
#'
#' @details
#' By default each pattern is the end of its own Metropolis-Hastings chain, which adds, deletes and
#' moves points. A trial run sets the length of the chains, and warns if it does not settle. Then
#' look at [ipp_chain()], and set `steps` in [ipp_control()]. A Poisson model and the
#' [cox_templates] need no chain.
#'
#' `method = "exact"` leaves no doubt about the length of a chain, since it uses dominated coupling
#' from the past. It takes `strauss()`, `hard_core()`, `strauss_hard()`, `multiscale()`,
#' `pair_potential()` and hybrids of these, if they nowhere attract and the number of points is
#' free. In a crowded model it takes too long, and stops with an error. Trying other seeds until one
#' succeeds would bias the result.
#'
#' Under [by_thinning()] the template is drawn and then thinned, so `n` and `given` are not
#' available.
#'
#' @param object An [ipp_model()] or an [ipp_fit()].
#' @param nsim A whole number: how many patterns.
#' @param seed A whole number, or `NULL` to go on from R's random state.
#' @param n A whole number at which to fix the number of points, or `NULL` to leave it free. A
#'   fit with `conditional = TRUE` has it fixed at that of its data.
#' @param method `"mh"`, for Metropolis-Hastings, or `"exact"`.
#' @param expand A space that contains the model's own, or `NULL`. The process runs there and
#'   is then clipped, which removes the effect of the edge. The trend keeps its values in the
#'   model's own space, and must be defined in the larger one.
#' @param given Points outside the space that are held fixed, or `NULL`: a pattern or a matrix. The
#'   result is the points inside, given those. The trend must be defined out there. The discs of
#'   `area_interaction()` are clipped to the pattern's window, if that contains the space, and else
#'   to a rectangle round both.
#' @param control The result of [ipp_control()].
#' @param ... spatstat's `n.cond` for `n`, `window` or `w` for `space`, and `newdata` for
#'   `covariates`. Any other of its arguments is refused with its counterpart.
#' @param covariates A list of maps to replace those of the same names, under [by_trend()].
#' @param drop `TRUE` to get the pattern itself when `nsim` is 1.
#' @param space Another space of the same kind to simulate in, or `NULL`. The trend is carried over
#'   without rescaling, and must be defined there. An estimated one keeps its value at the edge.
#' @return A list of patterns, even of one. In the plane it is a `solist`. Its attribute `steps` is
#'   the length of each chain, and `seed` is as for [stats::simulate()].
#' @references Geyer, C. J. and Møller, J. (1994) Simulation procedures and likelihood inference
#'   for spatial point processes. *Scandinavian Journal of Statistics* 21, 359-373.
#'
#'   Kendall, W. S. and Møller, J. (2000) Perfect simulation using dominating processes on ordered
#'   spaces, with application to locally stable point processes. *Advances in Applied Probability*
#'   32, 844-865.
#' @examples
#' model <- ipp_model(strauss(r = 0.05, beta = 250, gamma = 0.1), by_scaling(~x, theta = 1.5))
#' plot(simulate(model, nsim = 2, seed = 1), main = "")
#' simulate(model, n = 100)
#' @export
simulate.ipp_model <- function(object, nsim = 1, seed = NULL, n = NULL, method = "mh",
                               expand = NULL, given = NULL, control = ipp_control(), ...,
                               space = NULL, covariates = NULL, drop = FALSE) {
  given_as <- simulation_arguments(list(n = n, space = space, covariates = covariates), ...)
  model <- simulated_model(object, given_as$covariates)
  nsim <- check_count(nsim)
  check_choice(method, c("mh", "exact"))
  check_flag(drop)
  space <- if (is.null(given_as$space)) model$space else check_other_space(given_as$space, model)
  if (!is.null(given_as$covariates)) check_sources(space, model$mechanism$trend)
  n <- given_as[["n"]] %||% fixed_count(object)
  state <- seed_attribute(seed)
  simulator <- new_simulator(model, seed, n, expand, control, given, method, space)
  check_total_points(nsim, simulator$count)
  patterns <- batch_to_list(simulator$draw(0, nsim), space)
  if (drop && nsim == 1) {
    patterns[[1]]
  } else {
    structure(patterns, steps = simulator$steps, seed = state)
  }
}

#' @rdname simulate.ipp_model
#' @export
simulate.ipp_fit <- simulate.ipp_model

# The list of the `arguments` of `simulate()`, with those that came in `...` under spatstat's names.
simulation_arguments <- function(arguments, ...) {
  others <- without_counterparts(..., .counterparts = simulation_counterparts)
  ours <- c(n.cond = "n", w = "space", window = "space", newdata = "covariates")
  do.call(check_no_dots, others[!rlang::names2(others) %in% names(ours)], quote = TRUE)
  arguments <- Filter(Negate(is.null), c(arguments, stats::setNames(others, ours[names(others)])))
  check_once(names(arguments))
  arguments
}

# The model of an `object`, with any new `covariates`. They would change the map of a
# transformation and the peak of a thinning, and so the meaning of the other parameters.
simulated_model <- function(object, covariates) {
  model <- as_model(object)
  if (length(covariates) > 0 && mechanism_rules(model$mechanism)$two_steps) {
    abort_unsupported(
      "covariates", "It needs `by_trend()`. Build another model with `ipp_model()`."
    )
  }
  with_covariates(model, covariates, known = as.character(names(object[["spare"]])))
}

# The attribute `seed` of a simulation, as `stats::simulate()` defines it.
seed_attribute <- function(seed) {
  if (!is.null(seed)) {
    return(structure(seed, kind = as.list(RNGkind())))
  }
  if (is.null(globalenv()$.Random.seed)) stats::runif(1)
  globalenv()$.Random.seed
}

# The number of points of a fit that was conditional on it, and otherwise NULL.
fixed_count <- function(object) {
  if (isTRUE(object$specification$conditional)) point_count(own_pattern(object$pattern))
}

fit_simulator <- function(fit, seed = NULL, expand = NULL, control = ipp_control()) {
  new_simulator(as_model(fit), seed, fixed_count(fit), expand, control)
}

# A repulsive model whose Poisson count is below this is far from the most points that a pattern may
# have, so the engine is not asked for a rough count just to check that.
small_activity <- 1e5

# The input that the sampling jobs share, as a list. It has a `rough_count` of the points if that is
# known or had to be found. The caller may supply one as `known_count`.
sampler_input <- function(model, seed, n, control, stage = new_stage(model), known_count = NULL) {
  activity <- total_beta(model$template) * space_measure(stage$space)
  n <- check_count(n, min = 0, max = max_points, optional = TRUE)
  check_control(control)
  if (is.null(n)) {
    check_density(model$template, "fix the number of points with `n`")
    check_activity(activity)
    if (identical(control$move, 1)) {
      abort_argument("move", "below 1 unless `n` is fixed", 1, "Leave room for births and deaths.")
    }
  }
  input <- c(engine_model(model, stage), chain_settings(control), n = n, seed = engine_seed(seed))
  same_space <- identical(stage$space, model$space)
  if (same_space && is_poisson(model$template)) known_count <- activity
  input$rough_count <- n %||% known_count
  repulsive <- all(input$psi <= 0) && isTRUE(template_rules(model$template)$pairwise)
  small <- same_space && repulsive && activity < small_activity
  if (!small) input$rough_count <- rough_count(input)
  check_total_points(1, input[["rough_count"]] %||% 0)
  input$expected <- expected_count(model, stage, n)
  input
}

# About how many points a chain has.
rough_count <- function(input) input[["rough_count"]] %||% run_model("rough_count", input)

chain_settings <- function(control) list(move = control$move, scalar = !control$vectorise)

# Stops if the `total` activity is too large for a chain. Repulsion may keep the count small however
# large beta is, but then no point ever dies.
check_activity <- function(total) {
  if (total > max_activity) {
    abort_inhompp(c(
      "{.arg beta} times the size of the window is {number_text(total, 2)}, and above
       {max_activity} no chain would settle.",
      i = "{.arg beta} is per unit area: check it against the window's units, or fix {.arg n}."
    ), "too_many_points")
  }
}

# A list with the `steps` that a chain needs, and about the `count` of points that it ends with.
run_length <- function(input, control) {
  if (!is.null(control$steps) || all(input$psi == 0)) {
    return(list(steps = control$steps %||% 0, count = rough_count(input)))
  }
  run <- run_pilot(input, hurried = isTRUE(control[["hurried"]]))
  if (run$mixed == 0) {
    warn_inhompp(c(
      "The pilot chain had not settled after {number_text(2 * run$steps, 2)} steps, so the
       patterns may not follow the model.",
      i = "Look at {.fn ipp_chain}, and set a longer run with {.code ipp_control(steps = )}."
    ), "mixing")
  }
  run
}

# A simulator is a list with the `steps` of each chain and their `price`, a rough `count` of points,
# its `seed`, and a function `draw(first, count, each)`. That gives a batch with `each` patterns
# from each of `count` chains, numbered from `first + 1`, whatever was drawn before.
new_simulator <- function(model, seed = NULL, n = NULL, expand = NULL, control = ipp_control(),
                          given = NULL, method = "mh", space = model$space) {
  if (!is.null(given) && !identical(space, model$space)) {
    abort_inhompp(c("{.arg given} cannot go with {.arg space}.", i = "Leave out one of the two."))
  }
  chain_model(model, n, given)
  outside <- if (!is.null(given)) check_outside(given, model, expand)
  reach <- if (is.null(expand)) outside$space %||% space else check_expand(expand, model, n, space)
  plan <- list(
    seed = seed, n = n, control = control, method = method, space = space, reach = reach,
    given = outside$points, clipped = !is.null(expand)
  )
  with_labels(on_support(law_simulator(model, plan), model, fixed = !is.null(n)), model)
}

# The `simulator`, with the marks of the `model` on its batches. The engine only numbers the kinds.
with_labels <- function(simulator, model) {
  template <- model$template
  draw <- simulator$draw
  if (is_marked(template)) {
    simulator$draw <- function(...) with_kind_marks(draw(...), template)
  }
  simulator
}

# The model whose chain is run, if it can be with `n` and `given`.
chain_model <- function(model, n, given) UseMethod("chain_model", mechanism_rules(model$mechanism))

#' @export
chain_model.ipp_markov <- function(model, n, given) model

# The simulator of a model, for the `plan` that `new_simulator()` has checked.
law_simulator <- function(model, plan) UseMethod("law_simulator", model_law(model))

#' @export
law_simulator.ipp_markov <- function(model, plan) {
  space <- plan$space
  stage <- new_stage(model, plan$reach)
  if (runs_in_margin(model, plan)) stage <- with_margin(stage, model$template)
  input <- sampler_input(model, plan$seed, plan[["n"]], plan$control, stage)
  if (!is.null(plan$given)) {
    free <- if (stage$transformed) image_space(space, stage$map$back, stage$map$straight) else space
    input <- c(input, part_region(stage, free), list(given = stage$to(plan$given)))
  }
  chain_simulator(model$template, input, plan$control, plan$method, function(batch) {
    batch <- stage$from(batch)
    if (!is.null(plan$given)) batch <- snap_inside(batch, space)
    if (plan$clipped) clip_batch(batch, space) else batch
  })
}

# Whether the chain runs in a margin about the space too. It does not with `expand` or `given`,
# which say for themselves what lies outside.
runs_in_margin <- function(model, plan) {
  wanted <- has_margin(model, model$template) && !plan$clipped && is.null(plan$given)
  if (wanted && !is.null(plan[["n"]])) {
    inform_inhompp("With {.arg n} fixed the process cannot go on outside, so its boundary is free.")
  }
  wanted && is.null(plan[["n"]])
}

# How often a chain is run again for a point where the trend is 0. Such points are rare, so this
# many failures in a row mean that the trend is at fault.
max_redraws <- 100

# The `simulator`, without the points that land where the trend is 0. The engine follows the edge of
# a function's zeros closely, but not exactly. With the number `fixed`, such a chain is run again.
on_support <- function(simulator, model, fixed = FALSE) {
  if (!may_vanish(model)) {
    return(simulator)
  }
  draw <- simulator$draw
  simulator$draw <- function(first, count, each = 1) {
    batch <- draw(first, count, each)
    kept <- is_supported(model, batch)
    if (all(kept) || !fixed) {
      return(keep_points(batch, kept))
    }
    patterns <- split_batch(batch)
    for (k in unique(batch_owners(batch)[!kept])) {
      for (attempt in seq_len(max_redraws)) {
        patterns[[k]] <- draw(2^40 * attempt + first * each + k, 1)
        if (all(is_supported(model, patterns[[k]]))) break
      }
      log_weight_at(model, patterns[[k]], positive = TRUE)
    }
    do.call(Map, c(list(c), lapply(patterns, `[`, names(patterns[[1]]))))
  }
  simulator
}

# Later patterns of one chain are this many to the length of its first run. They are then near
# enough to independent for estimating moments, though not for a test.
patterns_per_run <- 5

# A simulator that runs the engine on this `input`. `finish` turns its patterns into the user's.
chain_simulator <- function(template, input, control, method, finish) {
  chained <- !is_poisson(template)
  exact <- method == "exact" && !is_poisson(check_exact(template, input[["n"]]))
  run <- run_length(input, if (exact) list(steps = 0) else control)
  force(finish)
  draw <- function(first, count, each = 1) {
    batch <- run_model(
      if (exact) "exact" else "simulate", input,
      first = first, nsim = count, each = each, steps = run$steps,
      spacing = ceiling(run$steps / patterns_per_run), label = "Simulating"
    )
    if (first == 0 && chained && !exact) check_steps(run$steps, mean(batch$counts))
    finish(batch)
  }
  list(draw = draw, steps = run$steps, price = input$price, count = run$count, seed = input$seed)
}

# The `template`, if it can be drawn exactly.
check_exact <- function(template, n) {
  repulsive <- isTRUE(template_rules(template)$pairwise) && all(template_strengths(template) <= 1)
  if (!is_poisson(template) && (!repulsive || !is.null(n))) {
    abort_inhompp(c(
      '{.code method = "exact"} needs a pairwise template with no {.arg gamma} above 1, and the
       number of points free.',
      i = 'Use {.code method = "mh"}.'
    ), "unsupported")
  }
  template
}

# With fewer steps than this for each point, a chain has hardly filled the space, let alone settled.
min_steps_per_point <- 8

check_steps <- function(steps, count) {
  if (steps < min_steps_per_point * count) {
    warn_inhompp(c(
      "{steps} step{?s} cannot be enough for about {round(count)} points.",
      i = "Leave {.arg steps} out of {.fn ipp_control}, and it is chosen to suit the model."
    ), "mixing")
  }
}
