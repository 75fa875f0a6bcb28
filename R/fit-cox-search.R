# The search for the two parameters of a Cox template's pair correlation. The first sets the
# strength of the clustering (kappa, or the variance of the field), and the second is its scale.
# Here
#   parameters   are the logs of the two
#   free         says which of them are estimated
#   ends         has a row for each, with the ends of its range: the weakest or smallest comes first
#   loss         is the function of the parameters to minimise, which is 0 for a Poisson process

# The least and the greatest scale, as multiples of `rmax`. The pairs say little about a scale
# outside them: a smaller one fills only the first few bins, and a larger one leaves g nearly flat.
cox_scale_limits <- c(1 / 2000, 4)

# The objective may peak at several scales, so the search starts from the best of `count` scales,
# which fall from `rmax` by a `ratio`. Each gets its best log strength first, to a `tolerance` that
# is loose because only one start is polished. A finer grid would be slower, and miss fewer peaks.
cox_starts <- c(count = 7, ratio = 2.5, tolerance = 0.5)

# A log parameter this close to an end of its range has run to it: the two differ by about 1%.
cox_end_tolerance <- 0.01

# A strength at its weakest end means no clustering, unless it gains this much over a Poisson
# process. For a log likelihood that is Akaike's price for one parameter.
least_cox_gain <- 1

# The loss is divided by its size at the start, but by no less than this, since that may be 0.
least_cox_loss <- 1e-8

# Maximises the `objective` of one of the `cox_methods`, for a table of `pairs`. Returns
#   template, objective   the fitted template, and the objective's value there
#   free, settled         whether anything was estimated, and whether the optimiser ended by itself
#   weak                  whether the fit is no better than a Poisson process
#   ran, small            the names of the parameters that ran to an end of their range, and whether
#                         the scale ran to its least
search_cox <- function(template, objective, pairs) {
  rules <- template_rules(template)
  rmax <- max(pairs$edges)
  ends <- log(rbind(rules$limits(pairs$n / pairs$area, pairs$area), rmax * cox_scale_limits))
  given <- log(template_estimates(template))
  free <- is.na(given)
  template_at <- function(parameters) {
    with_parameters(template, stats::setNames(exp(parameters), rules$estimated)[free])
  }
  loss <- function(parameters) {
    -objective(ring_integrals(template_rules(template_at(parameters))$excess, rings = pairs$rings))
  }
  found <- polish_cox(cox_start(given, loss, ends, rmax), free, loss, ends)
  parameters <- found$parameters
  gain <- -loss(parameters)
  is_weakest <- abs(parameters[1] - ends[1, 1]) < cox_end_tolerance
  weak <- free[1] && (gain <= 0 || (is_weakest && gain < least_cox_gain))
  # With no clustering the scale means nothing, so it is put well inside its range.
  if (weak) parameters[free] <- c(ends[1, 1], log(rmax / 2))[free]
  ran <- free & rowSums(abs(ends - parameters) < cox_end_tolerance) > 0
  list(
    template = template_at(parameters), objective = -loss(parameters), settled = found$settled,
    weak = weak, free = any(free), ran = rules$estimated[ran],
    small = free[2] && parameters[2] < ends[2, 1] + cox_end_tolerance
  )
}

# The parameters from which the search starts. `given` has NA for those that are free.
cox_start <- function(given, loss, ends, rmax) {
  steps <- seq_len(cox_starts[["count"]]) - 1
  scales <- if (is.na(given[2])) log(rmax) - log(cox_starts[["ratio"]]) * steps else given[2]
  starts <- lapply(scales, function(scale) {
    if (!is.na(given[1])) {
      return(c(given[1], scale))
    }
    loss_at <- function(strength) loss(c(strength, scale))
    c(stats::optimize(loss_at, ends[1, ], tol = cox_starts[["tolerance"]])$minimum, scale)
  })
  starts[[which.min(vapply(starts, loss, 0))]]
}

# The `parameters` at the minimum of the loss that is reached from `start`, and whether the
# optimiser `settled` there before its limit on iterations.
polish_cox <- function(start, free, loss, ends) {
  if (!any(free)) {
    return(list(parameters = start, settled = TRUE))
  }
  size <- max(abs(loss(start)), least_cox_loss)
  # The optimiser sees steps from the start, so that its path does not depend on the unit of length.
  after <- function(step) replace(start, free, start[free] + step)
  found <- stats::nlminb(
    0 * start[free], function(step) loss(after(step)) / size,
    lower = (apply(ends, 1, min) - start)[free], upper = (apply(ends, 1, max) - start)[free]
  )
  list(parameters = after(found$par), settled = !grepl("limit", found$message))
}
