# What a Gibbs template does to two points that are alone in flat space.

# For each of the distances `r`, a row with what the pair adds to each term of the statistic.
pair_terms <- function(template, r, rank) {
  reach <- max(r, template_rules(template)$reach)
  space <- do.call(box_space, rep(list(c(0, 3 * reach)), rank))
  if (rank == 2) space <- spatstat.geom::square(3 * reach)
  along <- reach + c(0, rbind(0, r))
  places <- cbind(along, matrix(reach, length(along), rank - 1), deparse.level = 0)
  batch <- replace(as_batch(as_locations(places, space)), "counts", list(c(1, rep(2, length(r)))))
  model <- new_model(template, new_weighting(homogeneous(), space))
  stage <- new_stage(model)
  terms <- count_and_terms(engine_model(model, stage), stage$to(batch))[, -1, drop = FALSE]
  round(sweep(terms[-1, , drop = FALSE], 2, 2 * terms[1, ]), 10)
}

# A term that a pair leaves alone counts for nothing, even if it is forbidden.
weighted_terms <- function(terms, psi) rowSums(ifelse(terms == 0, 0, t(t(terms) * psi)))

# Distances from 0 to `longest`, with one on each side of every place where a term may jump.
pair_distances <- function(template, longest, count = 256) {
  rules <- template_rules(template)
  jumps <- c(rules$ranges, rules$reach, unlist(template$parameters[rules$core], use.names = FALSE))
  sort(unique(c(longest * (seq_len(count) - 0.5) / count, outer(jumps, 1 + c(-1, 1) * 1e-7))))
}

# The `signs` of the log interaction beyond any hard core, and the `ranges` up to which each holds.
interaction_signs <- function(template, rank) {
  rules <- template_rules(template)
  if (!isTRUE(rules$blended)) {
    return(list(signs = sign(log(template_strengths(template))), ranges = term_ranges(rules)))
  }
  r <- pair_distances(template, rules$reach)
  r <- r[r > max(0, unlist(template$parameters[rules$core])) & r < rules$reach]
  signs <- sign(weighted_terms(pair_terms(template, r, rank), template_psi(template)))
  kept <- seq_len(max(which(signs != 0), min(length(r), 1)))
  ends <- replace(c(r[-1], rules$reach), all(signs == 0), rules$reach)
  list(signs = signs[kept], ranges = ends[kept])
}

# Whether attraction beyond a hard core would draw the points into dense clumps. By a mean-field
# count it does if, among cores that half fill the space, it repays the cost of crowding them. That
# is the log of their density over beta, and about 0.7 for the room that they take from each other.
condenses <- function(template, space) {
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
  density <- 0.5 / ball_measure(space, core / 2)
  gain <- density / 2 * sum(diff(ball_measure(space, ends)) * logs)
  gain > max(log(density / template$parameters$beta) + 0.7, 0)
}

# The templates that blend terms are flexible enough for a pseudolikelihood to overshoot into that.
overshoots <- function(template, space) {
  isTRUE(template_rules(template)$blended) && condenses(template, space)
}
