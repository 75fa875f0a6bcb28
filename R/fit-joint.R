# The joint pseudolikelihood estimate of a theta that changes the distances. The objective jumps
# as pairs come into range, so it is searched without derivatives.

joint_search <- function(problem, template, start, first) {
  if (start$objective == -Inf) {
    return(start)
  }
  # The border and the dummy points stay where the two-step estimate put them.
  problem[c("level", "count", "anchored")] <- list(start$level, start$count, TRUE)
  first <- with_search_units(first)
  fit_at <- function(shift) {
    solve_problem(problem, list(template), shifted_weighting(first, shift))[[1]]
  }
  found <- compass_search(
    function(shift) fit_at(shift)$objective, length(start$theta), start$objective
  )
  result <- fit_at(found$at)
  result$converged <- result$converged && found$converged
  result[c("change", "settled")] <- start[c("change", "settled")]
  result
}

# Climbs from the origin, where the objective is `value`. A scan along each axis steps over small
# jumps. Steps along the axes are then halved until they are a hundredth of a unit.
compass_search <- function(objective, dimension, value) {
  best <- list(at = numeric(dimension), value = value)
  try_moves <- function(axis, moves) {
    places <- lapply(moves, function(move) replace(best$at, axis, best$at[axis] + move))
    values <- vapply(places, objective, 0)
    better <- max(values) > best$value + 1e-9
    if (better) best <<- list(at = places[[which.max(values)]], value = max(values))
    better
  }
  for (axis in seq_len(dimension)) {
    try_moves(axis, c(-12:-1, 1:12) / 4)
  }
  step <- 0.5
  for (round in 1:100) {
    moved <- vapply(seq_len(dimension), try_moves, TRUE, moves = c(-step, step))
    if (!any(moved)) step <- step / 2
    if (step < 0.01) break
  }
  list(at = best$at, converged = step < 0.01)
}
