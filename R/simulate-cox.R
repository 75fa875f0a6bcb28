# Cox templates are drawn directly, by the jobs behind `sim_lgcp()` and `sim_neyman_scott()`.

#' @export
law_simulator.ipp_cox <- function(model, plan) {
  if (!is.null(c(plan[["n"]], plan$given))) {
    abort_inhompp(c(
      "{.fn {model$template$name}} cannot be simulated with {.arg n} or {.arg given}.",
      i = "Leave them out, or use one of {.code ?templates}."
    ), "unsupported")
  }
  check_control(plan$control)
  stage <- new_stage(model, plan$reach)
  seed <- engine_seed(plan$seed)
  intensity <- model$template$parameters$beta * kept_share(model)
  weighting <- staged_weighting(model, stage, intensity)
  own <- identical(plan$reach, model$space)
  count <- (if (own) intensity else mean_intensity(weighting)) * space_measure(stage$space)
  check_total_points(1, count)
  sampler <- if (is_stretched(model$mechanism)) {
    scaled_cluster_sampler(model, stage, seed)
  } else if (has_clusters(model$template)) {
    cluster_sampler(model$template, weighting, seed)
  } else {
    field_sampler(model$template, weighting, seed, count, plan$control[["most_pixels"]])
  }
  draw <- function(first, count, each = 1) {
    batch <- stage$from(sampler(first * each, count * each))
    if (identical(plan$reach, plan$space)) batch else clip_batch(batch, plan$space)
  }
  list(draw = draw, steps = 0, count = count, seed = seed)
}

# A sampler is a function of `first` and `count`, which gives patterns `first + 1` onward in the
# engine's coordinates. This one has a job for each block of patterns, whose size depends only on
# the `points` that each takes. `block(number, nsim)` is the task for the start of one.
block_sampler <- function(points, block) {
  size <- min(max(floor(5e5 / points), 1), 16)
  function(first, count) {
    numbers <- seq(first %/% size, (first + count - 1) %/% size)
    blocks <- await(side_by_side(numbers, width = thread_count(), function(number) {
      block(number, min(size, first + count - number * size))
    }))
    batch <- do.call(Map, c(list(c), lapply(blocks, `[`, c("x", "y", "counts"))))
    wanted <- seq_along(batch$counts) > first %% size
    replace(take_points(batch, wanted[batch_owners(batch)]), "counts", list(batch$counts[wanted]))
  }
}

process_task <- function(input, nsim, seed) {
  engine_task("process", input, nsim = nsim, seed = seed, label = "Simulating")
}

field_sampler <- function(template, weighting, seed, count, most = NULL) {
  p <- template$parameters
  input <- c(
    process_input(template_rules(template)$process, weighting), template$options,
    p[c("variance", "scale")], list(pixels = field_pixels(weighting$space, p$scale, most = most))
  )
  block_sampler(count, function(number, nsim) process_task(input, nsim, seed + number))
}

# Stationary clusters at the highest intensity, thinned to the rest.
cluster_sampler <- function(template, weighting, seed) {
  p <- template$parameters
  rules <- template_rules(template)
  space <- weighting$space
  even <- weighting$mechanism$trend$kind == "constant"
  peak <- if (even) -weighting$log_normaliser else log_peak(weighting)
  margin <- rules$extent * p$scale
  parents <- known_weighting(p$kappa, "kappa", space)
  input <- c(process_input(rules$process, parents, margin), mu = exp(peak) / p$kappa, p["scale"])
  points <- max(p$kappa, exp(peak)) * prod(frame_size(space) + 2 * margin)
  if (points > max_points) {
    abort_inhompp(c(
      "These clusters would need about {number_text(points, 2)} points to be drawn, at the trend's
       highest intensity and up to {number_text(margin, 2)} outside the window.",
      i = "Check {.arg kappa} and {.arg scale} against the window's units, or use a flatter trend."
    ), "too_many_points")
  }
  weighting$log_normaliser <- weighting$log_normaliser + peak
  flat <- list(window = input$window, mechanism = engine_mechanism(parents))
  thinning <- if (!even) c(flat, removal_region(weighting))
  block_sampler(points, function(number, nsim) {
    and_then(process_task(input, nsim, seed + number), function(batch) {
      if (even) {
        return(batch)
      }
      engine_task(
        "thin", thinning,
        patterns = batch, seed = seed + number + 2^52, first = 0, label = "Simulating"
      )
    })
  })
}

#' @export
law_intensity.ipp_cox <- function(model, places, nsim) {
  if (is_stretched(model$mechanism)) {
    return(scaled_cluster_intensity(model, places, nsim))
  }
  values <- trend_at(model, places)
  list(mean = values, error = 0 * values)
}
