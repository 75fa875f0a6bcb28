# Budgets for the work of the engine. They are counted in steps of chains and not in seconds, so
# that a seed gives one result on any machine.

# The steps that are `left` of the innermost budget, and the total that has been `spent`.
step_account <- list2env(list(left = Inf, spent = 0), parent = emptyenv())

steps_left <- function() step_account$left

# Counts the `steps` of a job, and stops if they passed the budget. Such a job has ended wherever
# its threads were, so it is charged just what was left.
spend_steps <- function(steps) {
  left <- step_account$left
  step_account$left <- max(left - steps, 0)
  step_account$spent <- step_account$spent + min(steps, left)
  check_affordable(steps, left)
}

# Stops unless so many `steps` are within what is `left` of the budget.
check_affordable <- function(steps, left = steps_left()) {
  if (steps > left) {
    abort_inhompp(c(
      "Its chains ran out of the steps that the search allows them.",
      i = "{.fn ipp_fit} has no such limit."
    ), "out_of_steps")
  }
}

# The `value` of `code`, whose jobs may take so many `steps` in all, and the steps that it `spent`.
# A job that passes the budget raises an error of class `inhompp_error_out_of_steps`.
within_steps <- function(steps, code) {
  outer <- step_account$left
  before <- step_account$spent
  on.exit(step_account$left <- outer - (step_account$spent - before))
  step_account$left <- min(floor(steps), outer)
  value <- code
  list(value = value, spent = step_account$spent - before)
}
