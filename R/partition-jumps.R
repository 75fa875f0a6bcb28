# Cuts along the jumps of a function. A straight one is then followed exactly, and a curved one as
# closely as a polygon with that many corners.

# For the `candidates` whose border a jump crosses twice: the `piece`, the ends `from` and `to` of
# the chord, the `column` that jumps and its `gap`. `values` has that column at the probes.
find_chords <- function(pieces, values, column, candidates, surface) {
  border <- values[, 1:8, drop = FALSE]
  high <- border > (row_max(border) - row_max(-border)) / 2
  crossed <- high != high[, c(2:8, 1), drop = FALSE]
  piece <- which(candidates & rowSums(crossed) == 2)
  if (length(piece) == 0) {
    return(NULL)
  }
  own <- take_rows(pieces, piece)
  crossed <- crossed[piece, , drop = FALSE]
  side <- c(max.col(crossed, "first"), max.col(crossed, "last"))
  probes <- piece_probes(own, probe_shares$u[1:8], probe_shares$v[1:8], least_inset)
  probe <- function(number) take_rows(probes, seq_along(piece) + length(piece) * (number - 1))
  least <- 0.2 * (row_max(border) + row_max(-border))[piece]
  found <- narrow_jumps(
    probe(side), probe(side %% 8 + 1), rep(column[piece], 2), rep(own$class, 2), least, surface
  )
  ends <- lapply(0:1, function(k) take_rows(found, k * length(piece) + seq_along(piece)))
  shares <- lapply(ends, piece_shares, pieces = own)
  hugs <- function(a, b) pmax(a, b) < 1e-3 | pmin(a, b) > 1 - 1e-3
  gap <- pmin(ends[[1]]$gap, ends[[2]]$gap)
  kept <- gap > least & !hugs(shares[[1]]$u, shares[[2]]$u) & !hugs(shares[[1]]$v, shares[[2]]$v)
  as_place <- function(end) complex(real = end$x, imaginary = end$y)
  take_rows(list(
    piece = piece, from = as_place(ends[[1]]), to = as_place(ends[[2]]), column = column[piece],
    class = own$class, gap = gap
  ), kept)
}

# Narrows each segment to the eighth with the largest change, ten times over. What is left of the
# change is its `gap`, which is nothing unless the surface jumps there. Below `least` it is dropped.
narrow_jumps <- function(from, to, column, class, least, surface) {
  found <- c(from, list(gap = rep(Inf, length(from$x))))
  way <- Map(`-`, to, from)
  for (step in 1:10) {
    open <- which(found$gap > least)
    if (length(open) == 0) break
    shares <- rep(0:8 / 8, each = length(open))
    places <- Map(function(start, way) start[open] + shares * way[open], found[1:2], way)
    values <- surface$read(places, class[open])
    values <- matrix(values[cbind(seq_along(shares), column[open])], length(open))
    changes <- abs(values[, -1, drop = FALSE] - values[, -9, drop = FALSE])
    nearest <- seq_along(open) + length(open) * (max.col(changes, "first") - 1)
    found <- Map(replace, found, list(open), c(take_rows(places, nearest), list(row_max(changes))))
    way <- lapply(way, `/`, 8)
  }
  found
}

as_places <- function(numbers) list(x = Re(numbers), y = Im(numbers))

# Prolongs the longest chords for as far as their jumps run straight, and drops those that this
# covers. A thin road is then found from end to end at once.
prolong_chords <- function(chords, surface) {
  size <- sqrt(sum(frame_size(surface$space)^2))
  open <- rep(TRUE, length(chords$from))
  kept <- open
  patience <- 24
  while (any(open) && patience > 0) {
    k <- which.max(Mod(chords$to - chords$from) * open)
    open[k] <- FALSE
    length <- Mod(chords$to[k] - chords$from[k])
    way <- (chords$to[k] - chords$from[k]) / length
    steps <- length * 2^(-1:ceiling(log2(size / length)))
    reach <- c(
      straight_reach(chords$from[k], -way, steps, take_rows(chords, k), surface),
      straight_reach(chords$to[k], way, steps, take_rows(chords, k), surface)
    )
    patience <- patience - if (all(reach == 0)) 12 else 1
    local <- lapply(chords[c("from", "to")], function(end) (end - chords$from[k]) / way)
    along <- function(end) {
      abs(Im(end)) < 1e-7 * (length + Mod(end)) & Re(end) > -reach[1] & Re(end) < length + reach[2]
    }
    covered <- open & along(local$from) & along(local$to)
    open[covered] <- kept[covered] <- FALSE
    chords$from[k] <- chords$from[k] - reach[1] * way
    chords$to[k] <- chords$to[k] + reach[2] * way
  }
  take_rows(chords, kept)
}

# The first of `steps` from `start` at which the jump is gone, or 0 if it is gone at once.
straight_reach <- function(start, way, steps, chord, surface) {
  aside <- 1i * (1e-6 * steps + 4 * tie_tolerance(surface$space))
  places <- as_places(start + way * (steps + c(outer(aside, c(-1, 1, 2)))))
  places <- Map(function(at, side) pmin(pmax(at, 0), side), places, frame_size(surface$space))
  values <- matrix(surface$read(places, chord$class)[, chord$column], ncol = 3)
  gaps <- abs(values[, 1] - values[, 2])
  gone <- which.max(c(gaps < 0.01 * chord$gap | abs(values[, 3] - values[, 2]) > 0.01 * gaps, TRUE))
  if (gone == 1) 0 else c(steps, 2 * max(steps))[gone]
}

# Cuts the new pieces of a `step`, and those of the `state` that were not `chosen`.
cut_by_chords <- function(step, state, chosen, chords, surface) {
  chords <- prolong_chords(chords, surface)
  # The ends were found just inside the piece.
  spare <- 1e-4 * (chords$to - chords$from)
  others <- seq_along(state$left)[-chosen]
  cut <- cut_within(
    bind_rows(step$pieces, take_rows(state[1:8], others)), surface$space,
    chords = list(from = as_places(chords$from - spare), to = as_places(chords$to + spare)),
    tolerance = 1e-11 * max(frame_size(surface$space)) + tie_tolerance(surface$space)
  )
  was_cut <- tabulate(cut$parent)[cut$parent] > 1
  parent <- c(step$parent, others)[cut$parent]
  changed <- was_cut | parent %in% chosen
  list(
    pieces = take_rows(cut$pieces, changed), parent = parent[changed],
    cut = (was_cut | parent %in% chosen[chords$piece])[changed]
  )
}
