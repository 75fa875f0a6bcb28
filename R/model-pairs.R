# What a Gibbs template does to two points that are alone in flat space, and of mean size.

# For each of the distances `r`, a row with what the pair adds to each term of the statistic.
pair_terms <- function(template, r, rank) {
  template <- unsized(template)
  reach <- max(r, template_rules(template)$reach)
  space <- do.call(box_space, rep(list(c(0, 3 * reach)), rank))
  if (rank == 2) space <- spatstat.geom::square(3 * reach)
  along <- reach + c(0, rbind(0, r))
  places <- cbind(along, matrix(reach, length(along), rank - 1), deparse.level = 0)
  batch <- c(matrix_points(places, space), list(counts = c(1, rep(2, length(r)))))
  model <- new_model(template, new_weighting(homogeneous(), space))
  stage <- new_stage(model)
  terms <- count_and_terms(engine_model(model, stage), stage$to(batch))[, -1, drop = FALSE]
  round(sweep(terms[-1, , drop = FALSE], 2, 2 * terms[1, ]), 10)
}

# The sum of psi times the `terms` in each row. A term of 0 adds nothing, even if it is forbidden.
weighted_terms <- function(terms, psi) rowSums(ifelse(terms == 0, 0, t(t(terms) * psi)))

# Distances from 0 to `longest`, with one on each side of every place where a term may jump.
pair_distances <- function(template, longest, count = 256) {
  rules <- template_rules(template)
  jumps <- c(rules$ranges, rules$reach, unlist(template$parameters[rules$core], use.names = FALSE))
  sort(unique(c(longest * (seq_len(count) - 0.5) / count, outer(jumps, 1 + c(-1, 1) * 1e-7))))
}

# The share of the space that hard cores fill in a dense clump, and about what it costs each point
# there, in log density, that the cores take room from each other.
clump_packing <- 0.5
clump_room_cost <- 0.7

# Whether attraction beyond a hard core would draw the points of some type into dense clumps.
condenses <- function(template, space) {
  any(vapply(one_type_templates(template), condenses_alone, TRUE, space))
}

# Whether the points of a template without types would form dense clumps. By a mean-field count they
# do if attraction in a clump repays the cost of crowding: the log of its density over beta, and the
# cost of the room that the cores take.
condenses_alone <- function(template, space) {
  rules <- template_rules(template)
  psi <- log(template_strengths(template, rules))
  psi[!(rules$paired %||% isTRUE(rules$pairwise))] <- 0
  core <- core_distance(template)
  if (!isTRUE(any(psi > 0) && core > 0 && core < rules$reach)) {
    return(FALSE)
  }
  ends <- seq(core, rules$reach, length.out = 129)
  terms <- pair_terms(template, ends[-1] - diff(ends) / 2, space_rank(space))
  logs <- weighted_terms(terms[, seq_along(psi), drop = FALSE], psi)
  density <- clump_packing / ball_measure(space, core / 2)
  gain <- density / 2 * sum(diff(ball_measure(space, ends)) * logs)
  gain > max(log(density / template$parameters$beta) + clump_room_cost, 0)
}

# Whether a pseudolikelihood estimate has overshot into dense clumps. Only the templates that blend
# their terms are flexible enough for that.
overshoots <- function(template, space) {
  isTRUE(template_rules(template)$blended) && condenses(template, space)
}
