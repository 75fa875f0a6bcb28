# The bias that an estimated spline gives the strengths. In a first-order trend each point raises it
# about itself, so that neighbours seem rarer than they are. Where it sets the distances, its error
# blurs them and hides part of the interaction. See "Smooth trends" in docs/methods-fitting.md.

# The `solution` with the `own_point_bias()` taken out of its best estimate, if its splines were
# fitted together with its strengths. The other parameters follow the strengths.
with_spline_correction <- function(solution) {
  problem <- solution$problem
  best <- solution$best
  is_needed <- has_free_splines(problem$specification$mechanism) && problem$theta == "slopes" &&
    length(problem$patterns) == 1 && !is.null(best[["slope_inverse"]]) && is_converged(solution)
  if (!is_needed || best$estimator == "thinned") {
    return(solution)
  }
  parameters <- parameters_of(problem, best$models)
  room <- strength_room(problem, parameters)
  # A strength that is held at its ceiling stays there.
  moves <- strength_correction(fit_record(solution), room, room > 0)
  with_moves(solution, parameters, unpooled_moves(moves, fitted_template(best)))
}

# How far each log strength among the `parameters` of a `problem` may rise.
strength_room <- function(problem, parameters) {
  psi <- parameters[problem$layout$interaction]
  ifelse(rep_len(capped_terms(problem), length(psi)), pmax(-psi, 0), Inf)
}

# The `solution` with the `parameters` of its best estimate changed by these `moves`.
with_moves <- function(solution, parameters, moves) {
  layout <- solution$problem$layout
  best <- solution$best
  best$models <- models_at(solution$problem, parameters + moves)
  best$uncapped <- best$uncapped + moves[template_positions(layout)]
  best$reported$bias_correction <- unname(moves[layout$interaction])
  replace(solution, "best", list(best))
}

# The moves of all the parameters of a `fit` that undo the bias of the strengths which are `wanted`.
# None of those rises by more than its `room`.
strength_correction <- function(fit, room, wanted) {
  layout <- fit_layout(fit)
  sensitivity <- score_sensitivity(fit)
  solved <- which(is.na(layout$held) & diag(sensitivity) > 0)
  psi <- intersect(layout$interaction[wanted], solved)
  moves <- numeric(length(layout$held))
  if (length(psi) == 0) {
    return(moves)
  }
  inverse <- diag(0, length(moves))
  inverse[solved, solved] <- inverse_or_na((sensitivity + fit_penalty(fit))[solved, solved])
  shifts <- pmin(drop(inverse[psi, ] %*% own_point_bias(fit)), room[match(psi, layout$interaction)])
  following <- inverse[, psi, drop = FALSE] %*% inverse_or_na(inverse[psi, psi, drop = FALSE])
  found <- following %*% shifts
  if (all(is.finite(found))) drop(found) else moves
}

# Minus the mean of the pseudolikelihood's score, for each parameter of a `fit`, that comes from its
# estimated slopes. It sums over close pairs what one point does to the other's part of the score,
# times the leverage of the trend there. The engine takes that leverage as one more slope.
own_point_bias <- function(fit) {
  template <- fit$model$template
  X <- fit_pattern(fit)
  input <- innovation_input(fit)
  inverse <- inverse_or_na(tcrossprod(input$design) + (model_penalty(fit) %||% 0))
  design_of <- function(places) {
    design <- slope_design_at(fit, places)
    rbind(design, colSums(design * unthreaded(inverse %*% design)))
  }
  input[c("design", "columns")] <- list(design_of(X), input$columns + 1)
  sums <- engine_innovations(c(input, fit_core_input(fit, design_of)), template)
  last <- ncol(sums$excess)
  bias <- (sums$added - sums$excess)[-last, last]
  projection <- class_projection(sums$sensitivity[-last, -last], template)
  drop(projection %*% bias)[engine_positions(fit_layout(fit), template)]
}

# The `moves` of the parameters of a fit with this `template`, as those of its problem. The classes
# of one type move together.
unpooled_moves <- function(moves, template) {
  c(moves[kind_types(template)], moves[-seq_len(type_count(template))])
}

# The simulations that measure the blur. Each is fitted twice, so their noise mostly cancels, and
# leaves about a tenth of a standard error.
blur_nsim <- 16

# The `solution` with the bias taken out that an estimated spline gives the template by blurring its
# distances. That is the mean effect, on simulations of the fit, of estimating the spline. The
# fit keeps the variance of that effect as its `blur_variance`.
with_blur_correction <- function(solution) {
  problem <- solution$problem
  best <- solution$best
  if (!blurs_strengths(solution)) {
    return(solution)
  }
  effects <- if_simulated(blur_effects(fit_record(solution)))
  if (NROW(effects) < blur_nsim / 2) {
    return(solution)
  }
  psi <- problem$layout$interaction
  parameters <- parameters_of(problem, best$models)
  moves <- unpooled_moves(-colMeans(effects), fitted_template(best))
  moves[!is.na(problem$layout$held)] <- 0
  moves[psi] <- pmin(moves[psi], strength_room(problem, parameters))
  solution <- with_moves(solution, parameters, moves)
  errors <- unname(utils::tail(apply(effects, 2, mean_error), length(psi)))
  attr(solution$best$reported$bias_correction, "mc_se") <- errors
  solution$best$reported$blur_variance <- unname(stats::cov(effects)) * (1 + 1 / nrow(effects))
  solution
}

# Whether the Gibbs template of a `solution` was fitted in distances that an estimated spline sets.
# A blur makes a hard core impossible, and has no mean effect there.
blurs_strengths <- function(solution) {
  given <- solution$problem$specification
  template <- fitted_template(solution$best)
  is_blurred <- has_free_splines(given$mechanism) && has_own_distance(given$mechanism) &&
    inherits(template, "ipp_gibbs")
  is_blurred &&
    all(
      is_converged(solution), anyNA(template_psi(given$template)), is.finite(template_psi(template))
    )
}

# For simulations of a `fit`, a row each, by how much the estimates of its intercepts and its
# interaction change when the trend is estimated and not known.
blur_effects <- function(fit) {
  specification <- with_specification(chosen_specification(fit), method = "pseudolikelihood")
  effort <- new_effort(specification$control, rough = TRUE)
  refit <- refitter(fit, specification, effort)
  known <- new_trend_fit(list(as_weighting(fit$model)))
  tiles <- dummy_tiles(known, specification, effort)
  values_of <- function(solution) {
    values <- pooled_parameters(solution$best$uncapped, fitted_template(solution$best))
    if (is_converged(solution)) values else NA * values
  }
  effect_on <- function(X) {
    held <- solve_problem(new_problem(list(X), specification, effort, known, tiles))
    values_of(refit(X)) - values_of(held)
  }
  columns <- template_positions(fit_layout(fit))
  effects <- bootstrap_values(fit, blur_nsim, adequacy_seed, columns, effect_on)
  as.matrix(effects)[is.finite(rowSums(effects)), , drop = FALSE]
}

# Whether the estimates of a `fit` were corrected by `with_blur_correction()`.
has_blur_correction <- function(fit) !is.null(fit[["blur_variance"]])
