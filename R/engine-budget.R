# Budgets for the work of the engine. They are counted in steps of chains and not in seconds, so that
# a seed gives one result on any machine.

# The steps that are `left` of the innermost budget, and the total that has been `spent`.
step_account <- list2env(list(left = Inf, spent = 0), parent = emptyenv())

steps_left <- function() step_account$left

spend_steps <- function(steps) {
  # A job that ran out has stopped wherever its threads were, and is charged all that was left.
  steps <- min(steps, step_account$left)
  step_account$left <- step_account$left - steps
  step_account$spent <- step_account$spent + steps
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
