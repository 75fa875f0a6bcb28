# How large the samples of a likelihood are made. The *worth* of a sample is the number of
# independent patterns whose plain means would make the estimates as precise.

# A sample is planned to be worth this many times what is wanted, so that it seldom falls just
# short.
spare_worth <- 1.1

# A small sample tells its worth only roughly, so the next is at most this many times as large.
most_growth <- 3

# A small sample may seem precise by luck, and stopping at it would understate the errors. So a
# sample is judged as if it had this many patterns fewer.
doubted_patterns <- 10

# Far from the maximum a sample only has to find the way. It does once the Monte Carlo error of its
# step is below this share of that step.
most_wayfinding_error <- 0.6

# Draws at an `iterate`, from these `sizes` on, until the samples are worth `wanted` patterns or
# `finds_way()` accepts their step, which `step_from()` takes. Returns the `samples`, the `step` and
# whether they are `precise`, or NULL if the chain hardly moves or runs away.
sufficient_samples <- function(likelihood, iterate, sizes, wanted, step_from,
                               finds_way = function(samples, step) FALSE) {
  repeat {
    samples <- draw_samples(likelihood, iterate, sizes)
    if (is.null(samples)) {
      return(NULL)
    }
    step <- step_from(samples)
    precise <- all(assured_worth(samples, step) >= wanted | sample_sizes(samples) >= wanted)
    if (precise || finds_way(samples, step)) {
      return(list(samples = samples, step = step, precise = precise))
    }
    iterate <- new_iterate(samples$origin, iterate$counts, chains = samples$chains)
    sizes <- planned_sizes(samples, step, wanted)
  }
}

# A sample whose step leaves it less than this share of its worth is cheaper to draw again at the
# step's end than to enlarge.
least_kept_worth <- 0.7

# Whether a `step` should be taken though its `samples` are not yet worth `wanted` patterns. It must
# stand out from its noise. And they must not lie so near the maximum that enlarging them would do:
# where they keep most of their worth, and the second order leaves out less than the wanted error.
is_worth_taking <- function(samples, step, wanted) {
  is_beside <- step$reached && step$efficiency > least_kept_worth &&
    left_out(samples, step) < 1 / sqrt(wanted)
  !is_beside && step$error < most_wayfinding_error * step$distance
}

# About the standard errors by which a `step` is out, since it takes the `samples` to second order.
left_out <- function(samples, step) {
  step$distance * max(abs(parameter_moves(step$parameters, samples$origin)))
}

# How far the parameters have moved. One that is held at infinity has not.
parameter_moves <- function(to, from) replace(to - from, !is.finite(from), 0)

sample_sizes <- function(samples) c(samples$whole$size, samples$given$size)

# The patterns of each law that are left once the regression on its control variates is paid for.
free_sizes <- function(samples) sample_sizes(samples) - c(samples$whole$spent, samples$given$spent)

# The worth of each law's sample that can be relied on.
assured_worth <- function(samples, step) step$worth / (1 + doubted_patterns / free_sizes(samples))

# The patterns of each law that would be worth `wanted`, as judged by the last `samples` and their
# `step`. No sample needs more patterns than that.
planned_sizes <- function(samples, step, wanted) {
  sizes <- sample_sizes(samples)
  growth <- spare_worth * wanted / step$worth
  needed <- sizes + doubted_patterns + free_sizes(samples) * (growth - 1)
  pmin(replace(needed, is.na(needed), 0), most_growth * sizes, ceiling(wanted))
}

# The worth of some `samples` for the variance too. That is averaged over the points of the
# patterns, so it is worth no more than their number.
samples_worth <- function(samples, step, layout) {
  points <- max(sum(samples$whole$mean[layout$intercepts]), 1)
  max(round(min(step$worth, samples$whole$size * points)), 1)
}
