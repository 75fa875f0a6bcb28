# Cox templates are drawn directly, by the jobs behind `sim_lgcp()` and `sim_neyman_scott()`.

#' @export
law_simulator.ipp_cox <- function(model, plan) {
  if (!is.null(c(plan[["n"]], plan$given))) {
    abort_inhompp(c(
      "{.fn {model$template$name}} cannot be simulated with {.arg n} or {.arg given}.",
      i = "Leave them out, or use one of {.code ?templates}.",
      i = "For spatstat's {.arg n.cond} or {.arg fix.n}, simulate many and keep those of that
           count."
    ), "unsupported")
  }
  check_control(plan$control)
  seed <- engine_seed(plan$seed)
  # The engine draws over a whole frame. Plots beyond each other's reach are independent.
  windows <- distant_windows(plan$reach, template_rules(model$template)$reach)
  parts <- Map(cox_part, list(model), windows, window_seeds(seed, windows), list(plan$control))
  draw <- function(first, count, each = 1) {
    batch <- superposed_batches(lapply(parts, function(part) part$draw(first * each, count * each)))
    if (identical(plan$reach, plan$space)) batch else clip_batch(batch, plan$space)
  }
  list(draw = draw, steps = 0, count = sum(vapply(parts, `[[`, 0, "count")), seed = seed)
}

# A Cox `model` in one `window`: the expected `count`, and `draw(first, count)` for a batch.
cox_part <- function(model, window, seed, control) {
  stage <- new_stage(model, window)
  intensity <- model$template$parameters$beta * kept_share(model)
  weighting <- staged_weighting(model, stage, intensity)
  count <- mean_intensity(weighting) * space_measure(stage$space)
  check_total_points(1, count)
  sampler <- if (is_stretched(model$mechanism)) {
    scaled_cluster_sampler(model, stage, seed)
  } else if (has_clusters(model$template)) {
    cluster_sampler(model$template, weighting, seed)
  } else {
    field_sampler(model$template, weighting, seed, count, control[["most_pixels"]])
  }
  list(draw = function(first, count) stage$from(sampler(first, count)), count = count)
}

# Returns a sampler: a function of `first` and `count`, which gives patterns `first + 1` onward in
# the engine's coordinates. The engine draws the process `input` in blocks of patterns, each with
# its own seed, and thins them if there is a `thinning`. The size of a block depends only on the
# `points` that a pattern takes, so the patterns do not depend on the number of threads.
block_sampler <- function(points, input, seed, thinning = NULL) {
  size <- min(max(floor(5e5 / points), 1), 16)
  force(list(input, seed, thinning))
  draw_blocks <- function(numbers, last) {
    blocks <- engine_each("process", label = "Simulating", lapply(numbers, function(number) {
      c(list(nsim = min(size, last - number * size), seed = seed + number), input)
    }))
    if (is.null(thinning)) {
      return(blocks)
    }
    engine_each("thin", label = "Simulating", Map(function(block, number) {
      c(list(patterns = block, seed = seed + number + 2^52, first = 0), thinning)
    }, blocks, numbers))
  }
  function(first, count) {
    numbers <- seq(first %/% size, (first + count - 1) %/% size)
    # Only one block a thread is held before it is thinned, which bounds the memory.
    rounds <- unname(split(numbers, (seq_along(numbers) - 1) %/% thread_count()))
    blocks <- do.call(c, lapply(rounds, draw_blocks, last = first + count))
    batch <- do.call(Map, c(list(c), lapply(blocks, `[`, c("x", "y", "counts"))))
    wanted <- seq_along(batch$counts) > first %% size
    replace(take_points(batch, wanted[batch_owners(batch)]), "counts", list(batch$counts[wanted]))
  }
}

field_sampler <- function(template, weighting, seed, count, most = NULL) {
  p <- template$parameters
  input <- c(
    process_input(template_rules(template)$process, weighting), template$options,
    p[c("variance", "scale")], list(pixels = field_pixels(weighting$space, p$scale, most = most))
  )
  block_sampler(count, input, seed)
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
  block_sampler(points, input, seed, thinning = if (!even) c(flat, removal_region(weighting)))
}

#' @export
law_intensity.ipp_cox <- function(model, places, nsim) {
  if (is_stretched(model$mechanism)) {
    return(scaled_cluster_intensity(model, places, nsim))
  }
  values <- trend_at(model, places)
  list(mean = values, error = 0 * values)
}
