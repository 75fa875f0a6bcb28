# The bias that a flexible first-order trend gives the strengths. Each point raises the trend about
# itself, so its neighbours seem rarer than they are. See "Smooth trends" in docs/methods.md.

# The `solution` with that bias taken out of its best estimate, if its splines were fitted together
# with its strengths. The other parameters follow the strengths.
with_spline_correction <- function(solution) {
  problem <- solution$problem
  best <- solution$best
  is_needed <- has_free_splines(problem$specification$mechanism) && problem$theta == "slopes" &&
    length(problem$patterns) == 1 && !is.null(best[["slope_inverse"]]) && is_converged(solution)
  if (!is_needed || best$estimator == "thinned") {
    return(solution)
  }
  layout <- problem$layout
  psi <- layout$interaction
  parameters <- parameters_of(problem, best$models)
  room <- ifelse(capped_terms(problem), pmax(-parameters[psi], 0), Inf)
  # A strength that is held at its ceiling stays there.
  moves <- strength_correction(fit_record(solution), room, room > 0)
  moves <- unpooled_moves(moves, fitted_template(best))
  best$models <- models_at(problem, parameters + moves)
  best$uncapped <- best$uncapped + moves[template_positions(layout)]
  best$reported$bias_correction <- moves[psi]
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
  found <- inverse[, psi, drop = FALSE] %*% inverse_or_na(inverse[psi, psi, drop = FALSE]) %*% shifts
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
