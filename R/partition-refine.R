# Splits pieces until a surface is simple on each. The surface is read at 13 probes in a piece, and
# at witnesses: other places, which show up features that lie between the probes.

# The border, anticlockwise from the lower left; then the middle and the Gauss points.
probe_shares <- list(
  u = c(0, 0.5, 1, 1, 1, 0.5, 0, 0, 0.5, 0.5 + c(-1, 1, -1, 1) / sqrt(12)),
  v = c(0, 0, 0, 0.5, 1, 1, 1, 0.5, 0.5, 0.5 + c(-1, -1, 1, 1) / sqrt(12))
)
corner_probes <- c(1, 3, 7, 5)
least_inset <- 1e-6
max_rounds <- 80
max_new_pieces <- 1.5e5

# With a row a place, the weights of the probes in the biquadratic through the first nine.
quadratic_weights <- function(u, v) {
  along <- function(t) cbind((1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1))
  nine <- along(u)[, 2 * probe_shares$u[1:9] + 1, drop = FALSE] *
    along(v)[, 2 * probe_shares$v[1:9] + 1, drop = FALSE]
  cbind(nine, matrix(0, length(u), 4))
}

# For each use: the matrix that takes probes to residuals, the `share` of the whole by which one
# piece may err, and the `total` for all. Gauss's rule errs by far less than these residuals.
# Over very many creases, as of a distance, its errors cancel, and their root sum of squares need
# only be below `noise`.
accuracy_for <- function(use) {
  u <- probe_shares$u
  v <- probe_shares$v
  if (use == "integral") {
    residuals <- (diag(13) - t(quadratic_weights(u, v)))[, 10:13]
    return(list(residuals = residuals, share = 1e-6, total = 0.02, noise = 1e-4))
  }
  bilinear <- diag(0, 13)
  bilinear[corner_probes, ] <- rbind((1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v)
  list(residuals = (diag(13) - bilinear)[, -corner_probes], share = 1e-7, total = 2e-3)
}

# `values_at(places, class)` gives a matrix with a row a place. Each column is resolved against its
# integral, or if `centred` against that of its distance from its mean. `outside(pieces)` gives the
# area for which each piece counts if it is outside the window. The result has the `pieces`, the
# first column's `corners` on each, whether it `jumps`, and whether it `stalled`. Then it warns, if
# the trend has a `label`.
refine_pieces <- function(pieces, space, values_at, label, use = "integral", witnesses = NULL,
                          centred = FALSE, outside = function(pieces) 0, may_jump = TRUE) {
  surface <- list(
    accuracy = accuracy_for(use), space = space, may_jump = may_jump,
    read = function(places, class) {
      values <- values_at(places, rep_len(class, length(places$x)))
      replace(values, !is.finite(values), 0)
    }
  )
  state <- probe_pieces(pieces, surface)
  limit <- piece_count(pieces) + max_new_pieces
  pool <- NULL
  jumps <- FALSE
  for (round in 0:max_rounds) {
    pool <- place_witnesses(pool, witnesses, state, surface)
    errors <- piece_errors(state, pool, centred, outside)
    count <- length(errors$size)
    allowed <- allowed_error(errors, surface$accuracy, creased = !jumps && count > 3000)
    chosen <- which(errors$size > allowed)
    room <- (limit - count) %/% 3
    if (any(length(chosen) == 0, round == max_rounds, room < 100)) break
    chosen <- sort(utils::head(chosen[order(-errors$size[chosen])], room))
    pool <- if (!is.null(pool)) take_rows(pool, errors$doubts > allowed / 2)
    step <- split_pieces(state, chosen, errors, surface)
    jumps <- jumps || step$jumps
    added <- probe_pieces(step$pieces, surface, step$cut)
    state <- bind_rows(take_rows(state, -step$parents), added)
    witnesses <- step$witnesses
  }
  list(
    pieces = state[names(pieces)], corners = state$values[, corner_probes, drop = FALSE],
    jumps = jumps,
    stalled = length(chosen) > 0 && report_error(state, errors, allowed, surface, label)
  )
}

allowed_error <- function(errors, accuracy, creased) {
  least <- min(accuracy$share, accuracy$total / length(errors$size))
  if (!creased || is.null(accuracy$noise)) {
    return(least)
  }
  sizes <- sort(errors$size)
  max(least, sizes[cumsum(sizes^2) < accuracy$noise^2 & cumsum(sizes) < accuracy$total])
}

# The values at the probes, with a row a piece and 13 columns for each of the surface's.
read_probes <- function(pieces, surface, inset = least_inset) {
  places <- piece_probes(pieces, probe_shares$u, probe_shares$v, inset)
  matrix(surface$read(places, pieces$class), piece_count(pieces))
}

probe_columns <- function(values, k) values[, 13 * (k - 1) + 1:13, drop = FALSE]

by_column <- function(values, fun) {
  results <- lapply(seq_len(ncol(values) / 13), function(k) fun(probe_columns(values, k)))
  matrix(unlist(results), nrow(values))
}

row_max <- function(values) values[cbind(seq_len(nrow(values)), max.col(values, "first"))]

# Whether the probes of a piece are nothing like those of a smooth surface.
is_abrupt <- function(values) {
  residuals <- accuracy_for("integral")$residuals
  rowSums(by_column(values, function(own) {
    spread <- rowMeans(abs(own - own[, 9]))
    rowMeans(abs(own %*% residuals)) > 0.1 * spread & spread > 1e-7 * abs(own[, 9])
  })) > 0
}

# The pieces with their `values` and mean `residuals`. Where a jump only grazes a piece, the values
# are those at an `inset` that clears it, and the rim adds to the residuals.
probe_pieces <- function(pieces, surface, cut = FALSE) {
  residuals_of <- function(values) {
    by_column(values, function(own) rowMeans(abs(own %*% surface$accuracy$residuals)))
  }
  values <- read_probes(pieces, surface)
  residuals <- residuals_of(values)
  abrupt <- if (surface$may_jump) is_abrupt(values) else logical(nrow(values))
  insets <- rep(least_inset, length(abrupt))
  grazed <- which(abrupt)
  for (inset in c(0.03, 3e-3, 3e-4, 2e-5)) {
    if (length(grazed) == 0) break
    inner <- read_probes(take_rows(pieces, grazed), surface, inset)
    clear <- !is_abrupt(inner)
    grazed <- grazed[clear]
    values[grazed, ] <- inner[clear, ]
    insets[grazed] <- inset
  }
  moved <- insets > least_inset
  if (any(moved)) {
    residuals[moved, ] <- residuals_of(values[moved, , drop = FALSE]) +
      3 * insets[moved] * residuals[moved, ]
  }
  c(pieces, list(
    values = values, residuals = residuals, abrupt = abrupt, inset = insets,
    cut = rep_len(cut, length(abrupt))
  ))
}

# The witnesses, old and new, with their `piece`, their shares in it, and their `residuals`
# from what its probes say.
place_witnesses <- function(pool, places, state, surface) {
  if (length(pool$x) + length(places$x) == 0) {
    return(NULL)
  }
  all <- list(x = c(pool$x, places$x), y = c(pool$y, places$y))
  all$piece <- locate_pieces(state, all, surface$space)
  all <- take_rows(all, all$piece > 0)
  if (length(all$x) == 0) {
    return(NULL)
  }
  all <- c(all, piece_shares(take_rows(state[1:6], all$piece), all))
  weights <- quadratic_weights(all$u, all$v)
  values <- state$values[all$piece, , drop = FALSE]
  expected <- by_column(values, function(own) rowSums(weights * own))
  in_rim <- pmin(all$u, 1 - all$u, all$v, 1 - all$v) < state$inset[all$piece]
  all$residuals <- abs(surface$read(all, state$class[all$piece]) - expected) * !in_rim
  all
}

# For each piece: the `size` of its largest error as a share of the whole, the `column` that has it,
# and the shares `u` and `v` of a witness that saw what the probes did not. `doubts` has the size
# that each witness gives, and `masses` the whole of each column.
piece_errors <- function(state, pool, centred, outside) {
  areas <- ifelse(state$inside == 1, piece_areas(state), outside(state))
  means <- by_column(state$values, function(own) rowMeans(own[, 10:13, drop = FALSE]))
  masses <- colSums(areas * state$inside * abs(means))
  if (centred) {
    deviations <- abs(sweep(means, 2, colSums(areas * means) / sum(areas)))
    masses <- colSums(areas * deviations) + 1e-6 * masses
  }
  own <- areas * state$residuals
  seen <- if (!is.null(pool)) 0.2 * areas[pool$piece] * pool$residuals
  # A feature that only witnesses have seen has no mass yet.
  masses <- pmax(masses, if (is.null(seen)) 0 else apply(seen, 2, max), 1e-300)
  own <- t(t(own) / masses)
  errors <- list(
    size = row_max(own), column = max.col(own, "first"), u = NA * areas, v = NA * areas,
    masses = masses
  )
  if (!is.null(pool)) {
    errors$doubts <- row_max(t(t(seen) / masses))
    better <- which(errors$doubts > 2 * errors$size[pool$piece])
    better <- better[order(errors$doubts[better])]
    errors$size[pool$piece[better]] <- errors$doubts[better]
    errors$u[pool$piece[better]] <- pool$u[better]
    errors$v[pool$piece[better]] <- pool$v[better]
  }
  errors
}

# New `pieces` for the `parents`, which are those `chosen` and any that a long jump passes through.
# A piece is cut along a jump, or through a witness, or else in half where it bends most.
split_pieces <- function(state, chosen, errors, surface) {
  own <- take_rows(state, chosen)
  errors <- take_rows(errors[c("column", "u", "v")], chosen)
  witnessed <- !is.na(errors$u)
  values <- own$values
  grazed <- own$inset > least_inset
  if (any(grazed)) values[grazed, ] <- read_probes(take_rows(own[1:8], grazed), surface)
  columns <- 13 * (errors$column - 1) + rep(1:13, each = length(chosen))
  values <- matrix(values[cbind(seq_along(chosen), columns)], ncol = 13)
  candidates <- own$abrupt & !own$cut & !witnessed
  chords <- find_chords(own[1:8], values, errors$column, candidates, surface)
  bend <- function(a, b, c) row_max(abs(values[, a, drop = FALSE] - 2 * values[, b] + values[, c]))
  across <- bend(c(1, 8, 7), c(2, 9, 6), c(3, 4, 5))
  up <- bend(c(1, 2, 3), c(8, 9, 4), c(7, 6, 5))
  at <- function(share, halved) {
    shares <- ifelse(witnessed, pmin(pmax(share, 1e-3), 1 - 1e-3), ifelse(halved, 0.5, 1))
    replace(shares, chords$piece, 1)
  }
  parts <- quarter_pieces(own[1:8], at(errors$u, 3 * across >= up), at(errors$v, 3 * up >= across))
  step <- list(pieces = parts$pieces, parent = chosen[parts$parent], cut = FALSE)
  if (length(chords$piece) > 0) step <- cut_by_chords(step, state, chosen, chords, surface)
  suspect <- step$parent %in% chosen[own$abrupt | witnessed]
  list(
    pieces = step$pieces, parents = unique(step$parent), cut = step$cut,
    jumps = length(chords$piece) > 0,
    # What was seen of a feature must not be lost, and it may go on into the next piece.
    witnesses = Map(
      c, piece_probes(take_rows(own[1:8], own$abrupt), probe_shares$u, probe_shares$v, 2e-3),
      piece_probes(take_rows(step$pieces, suspect), c(0.5, 1, 0.5, 0), c(0, 0.5, 1, 0.5), -0.05)
    )
  )
}

# Whether the error that is left matters. Fresh witnesses show what no probe has found.
report_error <- function(state, errors, allowed, surface, label) {
  inside <- take_rows(state, state$inside == 1)
  fresh <- place_witnesses(NULL, spread_over(inside, 200003), inside, surface)
  seen <- colMeans(fresh$residuals) * sum(piece_areas(inside)) / errors$masses
  error <- max(sum(errors$size[errors$size > allowed]), seen)
  if (error > 1e-3 && !is.null(label)) {
    warn_inhompp(c(
      "The trend {label} has more detail than can be followed, so integrals over the window may be
       off by {if (error < 1) 'up to' else 'over'} {number_text(100 * min(error, 1), 2)}%.",
      i = "Check its units. Give a feature with sharp edges as a polygon or an image."
    ), "resolution")
  }
  error > 1e-3
}
