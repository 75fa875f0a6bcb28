# Envelopes of all pairs of types together. Among so many curves, dozens of simulations are each the
# most extreme somewhere. The area rank tells those apart by how far out they lie, and for how long.

# As the job `global_band`, for curves in the columns of `values`, of which `dropped` are left out.
joint_band <- function(values, dropped) {
  complete <- which(!is.na(rowSums(values)))
  ranks <- vapply(complete, function(row) continuous_ranks(values[row, ]), values[1, ])
  least <- ceiling(apply(ranks, 1, min))
  as_extreme <- rank(least - rowMeans(pmax(least - ranks, 0)), ties.method = "max")
  lo <- hi <- rep(NA_real_, nrow(values))
  kept <- lapply(which(as_extreme > dropped), function(k) values[complete, k])
  lo[complete] <- do.call(pmin, kept)
  hi[complete] <- do.call(pmax, kept)
  list(lo = lo, hi = hi, as_extreme = as_extreme[1])
}

# From whichever end is nearer. The k-th has a value between k - 1 and k, and ties their mean rank.
continuous_ranks <- function(values) {
  n <- length(values)
  places <- order(values)
  sorted <- values[places]
  gaps <- diff(sorted)
  below <- seq_len(n - 2) + gaps[-(n - 1)] / (gaps[-(n - 1)] + gaps[-1])
  runs <- diff(c(0, which(gaps > 0), n))
  # Where most values are tied, as when few patterns have a pair yet, there is no spread to go by.
  excess <- if (max(runs) > n / 2) c(0, 0) else gaps[c(1, n - 1)] / (sum(gaps) - gaps[c(1, n - 1)])
  ranks <- c(exp(-excess[1]), pmin(below, n - below), exp(-excess[2]))
  middles <- cumsum(runs) - (runs - 1) / 2
  ranks[rep(runs > 1, runs)] <- rep(pmin(middles, n + 1 - middles)[runs > 1], runs[runs > 1])
  replace(values, places, ranks)
}

# An array of envelopes, which says of itself what they all say.
as_envelopes <- function(array) {
  shared <- attributes(array$fns[[1]])[c("level", "p_value", "curve", "notes")]
  do.call(structure, c(list(array, class = c("ipp_envelopes", "fasp")), Filter(length, shared)))
}

#' @export
print.ipp_envelopes <- function(x, ...) {
  first <- x$fns[[1]]
  global <- attr(first, "einfo")$global
  say(
    if (global) "Global rank envelope" else "Pointwise envelopes", " of ", x$title, " at level ",
    number_text(attr(x, "level"), 3), ", from ", attr(first, "einfo")$nsim,
    " simulations of the fit."
  )
  if (global) {
    say("The p-value, for all pairs together, is ", number_text(attr(x, "p_value"), 3), ".")
    say(departure_text(x))
  } else {
    say("That level holds for one pair at one r, chosen in advance.")
  }
  if (!is.null(attr(x, "curve"))) say(attr(x, "curve"))
  for (note in attr(x, "notes")) say("Note: ", note)
  invisible(x)
}

# Names the pairs whose data leave their envelope, in either order.
departure_text <- function(envelopes) {
  types <- rownames(envelopes$which)
  sides <- list(
    `The data rise above the envelope for` = function(own) own$obs > own$hi,
    `The data fall below the envelope for` = function(own) own$obs < own$lo
  )
  text <- unlist(Map(function(heading, leaves) {
    found <- vapply(envelopes$fns, function(own) any(leaves(own), na.rm = TRUE), NA)
    found <- matrix(found[envelopes$which], length(types))
    found <- which((found | t(found)) & lower.tri(found, diag = TRUE), arr.ind = TRUE)
    pairs <- paste(types[found[, 2]], "with", types[found[, 1]])
    if (length(pairs) > 12) pairs <- c(pairs[1:10], paste(length(pairs) - 10, "others"))
    if (nrow(found) > 0) paste0(heading, " ", paste(pairs, collapse = "; "), ".")
  }, names(sides), sides))
  paste(text %||% "The data stay inside the envelope for every pair.", collapse = " ")
}
