# A thinned model is its homogeneous template in a larger space, and a chance of keeping each point.
# That space is a torus, unless the window fills so little of its frame that one would be wasteful.

# The homogeneous model that is thinned, in a space that holds `space`.
template_model <- function(model, space = model$space) {
  boundary <- model$boundary
  if (has_edge(space, boundary)) {
    reach <- usual_reach(model$template)
    margin <- model$mechanism$margin %||% pmax(frame_size(space) / 5, 2 * reach)
    torus <- as_planar(new_solid("box", frame_origin(space), frame_top(space) + margin))
    grown <- if (!is_whole_shape(space)) {
      grow_space(space, max(model$mechanism$margin %||% (3 * reach), space_width(space) / 100))
    }
    is_wasteful <- !is.null(grown) &&
      space_measure(torus) > most_torus_excess * space_measure(grown)
    space <- if (is_wasteful) grown else torus
    boundary <- if (is_wasteful) "free" else "periodic"
  }
  new_model(model$template, new_weighting(homogeneous(), space, boundary))
}

# A torus has no edge to disturb the template, so it serves until it is this many times as large as
# the window with a margin.
most_torus_excess <- 4

#' @export
chain_model.ipp_thinned <- function(model, n, given) {
  if (!is.null(c(n, given))) {
    abort_inhompp(c(
      "A thinned model cannot be simulated with {.arg n} or {.arg given}.",
      i = "Leave them out, or use another mechanism."
    ), "unsupported")
  }
  template_model(model)
}

# The peak of a trend is found numerically, so a log retention up to this still counts as 0.
peak_tolerance <- 1e-3

# Where a thinning keeps less than this share of a Poisson pattern, drawing all of it is wasteful.
# The kept points are a Poisson pattern too, and are drawn directly.
sparse_retention <- 0.1

#' @export
law_simulator.ipp_thinned <- function(model, plan) {
  space <- plan$space
  retention <- retention_weighting(model)[c("mechanism", "space", "boundary", "log_normaliser")]
  retention$space <- space
  if (!identical(space, model$space) && any(log_peak(retention) > peak_tolerance)) {
    abort_inhompp(c(
      "In {.arg space} the trend passes the value at which every point is kept.",
      i = "Use a window in which it is no higher, or a model with a lower {.arg retention}."
    ))
  }
  whole <- template_model(model, plan$reach)
  kept <- kept_share(model) * space_measure(space) / space_measure(whole$space)
  if (is_poisson(model$template) && kept < sparse_retention) {
    retention$mechanism <- by_trend(model$mechanism$trend, model$mechanism$theta)
    return(new_simulator(new_model(model$template, retention), plan$seed, control = plan$control))
  }
  simulator <- new_simulator(whole, plan$seed, control = plan$control, method = plan$method)
  draw <- simulator$draw
  # The retention is given in the coordinates of `space`, whose origin may not be the torus's.
  shifted <- !identical(frame_origin(space), frame_origin(whole$space))
  input <- c(new_stage(whole)[c("window", "mechanism")], removal_region(retention))
  input <- c(input, engine_marks(model$template))
  simulator$draw <- function(first, count, each = 1) {
    batch <- draw(first, count, each)
    kept <- run_model(
      "thin", input,
      patterns = engine_kinds(if (shifted) clip_batch(batch, space) else batch, space),
      seed = simulator$seed + 2^52, first = first * each
    )
    batch_from_engine(kept, space)
  }
  simulator
}

# A simulator of the points of the torus that were removed, given that `X` was kept.
removed_simulator <- function(model, X, seed = NULL, control = ipp_control()) {
  whole <- template_model(model)
  check_possible(whole, X)
  input <- c(
    sampler_input(whole, seed, NULL, control),
    removal_region(retention_weighting(model), whole$space),
    list(given = engine_kinds(X, whole$space))
  )
  finish <- function(batch) batch_from_engine(batch, whole$space)
  simulator <- chain_simulator(model$template, input, control, "mh", finish)
  c(with_labels(simulator, model), list(whole = whole))
}

#' The points that a thinning removed
#'
#' @description
#' Under [by_thinning()] a pattern is what remains of a homogeneous one. This draws the points that
#' were lost, given those that remain.
#'
#' ```r
#' model <- ipp_model(strauss(0.05, 400, 0.1), by_thinning(~x, -2))
#' sim_removed(model, simulate(model)[[1]])
#' ```
#'
#' @details
#' The removed points interact with each other and with those of `X`, as the template says. A place
#' has the weight \eqn{1 - p}, where \eqn{p} is the chance of being kept there. Their expected
#' intensity is `predict(fit, "removed")`.
#'
#' @param model An [ipp_model()] or an [ipp_fit()] whose mechanism is [by_thinning()].
#' @param X The points that were kept: a pattern in the model's space. By default a fit's data.
#' @inheritParams simulate.ipp_model
#' @return A list of patterns in the model's space, as from [simulate()][simulate.ipp_model].
#' @references Baddeley, A., Møller, J. and Waagepetersen, R. (2000) Non- and semi-parametric
#'   estimation of interaction in inhomogeneous point patterns. *Statistica Neerlandica* 54,
#'   329-350, equation (20).
#' @examples
#' model <- ipp_model(strauss(0.05, 400, 0.1), by_thinning(~x, -2))
#' X <- simulate(model, seed = 1)[[1]]
#' plot(X, pch = 16, main = "Kept and removed")
#' points(sim_removed(model, X)[[1]], col = "grey")
#' @export
sim_removed <- function(model, X = NULL, nsim = 1, seed = NULL, control = ipp_control()) {
  checked <- as_model(model)
  if (!"removed" %in% mechanism_rules(checked$mechanism)$surfaces) {
    abort_inhompp(c(
      "{.arg model} is {mechanism_text(checked$mechanism)}, and so removes no points.",
      i = "Use a model with {.fn by_thinning}."
    ))
  }
  check_gibbs(checked$template, "chain")
  simulator <- removed_simulator(checked, model_batch(checked, X %||% model$pattern), seed, control)
  check_total_points(check_count(nsim), simulator$count)
  batch_to_list(clip_batch(simulator$draw(0, nsim), checked$space), checked$space)
}

# The mean conditional intensity of the template at `places`, given that `X` was kept.
hidden_intensity <- function(model, X, places, nsim) {
  simulator <- removed_simulator(model, X)
  mean_over_simulations(simulator, places, nsim, function(batch) {
    batch_intensities(simulator$whole, add_to_each(batch, X, model$space), places)
  })
}

# The Papangelou intensity of the kept points. At one of them, the rest are simulated without it.
#' @export
papangelou.ipp_thinned <- function(model, X, places, nsim) {
  estimate <- without_coincident(X, places, function(X, places) {
    hidden_intensity(model, X, places, nsim)
  })
  lapply(estimate, `*`, retention_at(model, places))
}

# The intensity of the kept points, which is the retention times the template's intensity.
#' @export
law_intensity.ipp_thinned <- function(model, places, nsim) {
  whole <- template_model(model)
  counts <- over_simulations(new_simulator(whole), nsim, function(batch) t(kind_counts(batch)))
  kinds <- point_kinds(places)
  factor <- retention_at(model, places) / space_measure(whole$space) /
    kind_portions(model$template)[kinds] * point_tilts(model$template, places)
  errors <- apply(counts, 1, stats::sd) / sqrt(nsim)
  list(mean = rowMeans(counts)[kinds] * factor, error = errors[kinds] * factor)
}
