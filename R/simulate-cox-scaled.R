# Locally scaled clusters. Parents have intensity kappa / c^2, and each cluster is scaled by c at
# its parent. Beyond the window's frame c keeps its value at the edge.

scaled_cluster_sampler <- function(model, stage, seed) {
  p <- model$template$parameters
  rules <- template_rules(model$template)
  framed <- replace(stage, "window", list(engine_window(spatstat.geom::Frame(stage$space))))
  poisson <- model
  poisson$template <- no_interaction(p$kappa)
  input <- replace(sampler_input(poisson, 1, NULL, ipp_control(), framed), "seed", seed)
  inner <- chain_simulator(poisson$template, input, ipp_control(), "mh", identity)
  margin <- margin_cells(stage, rules$extent * p$scale)
  expected <- p$kappa * abs(margin$width * margin$height) / margin$scale^2
  check_total_points(1, (inner$count + sum(expected)) * max(p$beta / p$kappa, 1))
  offspring <- function(parents) {
    cells <- take_rows(margin, rep(seq_along(expected), stats::rpois(length(expected), expected)))
    x <- c(parents$x, cells$x + cells$width * stats::runif(length(cells$x)))
    y <- c(parents$y, cells$y + cells$height * stats::runif(length(cells$x)))
    parent <- rep(seq_along(x), stats::rpois(length(x), p$beta / p$kappa))
    radius <- p$scale * c(parents$scale, cells$scale)[parent] *
      rules$offset_at(stats::runif(length(parent)))
    angle <- 2 * pi * stats::runif(length(parent))
    list(
      x = x[parent] + radius * cos(angle), y = y[parent] + radius * sin(angle),
      counts = length(parent)
    )
  }
  function(first, count) {
    parents <- inner$draw(first, count)
    owners <- factor(batch_owners(parents), seq_len(count))
    parents <- c(parents[c("x", "y")], list(scale = stage_scale(stage, parents)))
    patterns <- Map(
      function(rows, seed) with_replicate_seed(seed, offspring(take_rows(parents, rows))),
      unname(split(seq_along(owners), owners)), replicate_seeds(seed + 1, first + seq_len(count))
    )
    batch <- do.call(Map, c(list(c), patterns))
    keep_points(batch, is_on_stage(batch, stage))
  }
}

# Whether the engine's `places` are in the space of the stage.
is_on_stage <- function(places, stage) {
  origin <- frame_origin(stage$space)
  inside_space(list(x = places$x + origin[1], y = places$y + origin[2]), stage$space)
}

# Rectangles that cover all places outside the frame whose clusters can reach it. Each starts at
# `x`, `y` on the edge, has one `scale`, and goes outward by `extent` times that.
margin_cells <- function(stage, extent, along = 512) {
  size <- frame_size(stage$space)
  # Along an axis: the start of a cell, its length, and its way out if it is outside the frame.
  axis <- function(size) {
    list(
      start = c(0, size, (seq_len(along) - 1) * size / along),
      length = c(0, 0, rep(size / along, along)), way = c(-1, 1, numeric(along))
    )
  }
  pairs <- expand.grid(x = seq_len(along + 2), y = 1:2)
  pairs <- rbind(pairs, expand.grid(x = 1:2, y = 2 + seq_len(along)))
  x <- take_rows(axis(size[1]), pairs$x)
  y <- take_rows(axis(size[2]), pairs$y)
  scale <- stage_scale(stage, list(x = x$start + x$length / 2, y = y$start + y$length / 2))
  list(
    x = x$start, y = y$start, scale = scale,
    width = x$length + x$way * extent * scale, height = y$length + y$way * extent * scale
  )
}

# The intensity is an integral over the parents. Each of `nsim` estimates reads it on a random
# spiral about the place, whose tail is heavy enough to meet clusters of any width.
scaled_cluster_intensity <- function(model, places, nsim, nodes = 16) {
  stage <- new_stage(model)
  p <- model$template$parameters
  rules <- template_rules(model$template)
  at <- stage$to(places)
  unit <- p$scale * rules$offset_at(0.5) * stage_scale(stage, at)
  sums <- 0
  for (draw in seq_len(nsim)) {
    share <- (seq_len(nodes) - stats::runif(1)) / nodes
    radius <- outer(unit, sqrt(share / (1 - share)))
    angle <- rep(golden_angle * seq_len(nodes) + 2 * pi * stats::runif(1), each = length(unit))
    near <- list(x = at$x + radius * cos(angle), y = at$y + radius * sin(angle))
    scale <- stage_scale(stage, near)
    areas <- outer(unit^2, pi / nodes / (1 - share)^2)
    terms <- areas * rules$density_at(radius / (p$scale * scale)) / scale^4
    values <- p$beta * rowSums(terms) / p$scale^2
    sums <- sums + cbind(values, values^2, deparse.level = 0)
  }
  mean_and_error(sums, nsim)
}

golden_angle <- pi * (3 - sqrt(5))
