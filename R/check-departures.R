# Where the data leave a global envelope, and on which side, in words.

# A band is a data frame with a row for each value of a `curve`, at a distance `r`. It has the
# data's `obs`, and the simulations' `mmean`, `lo` and `hi`. This takes some `rows` of a `check`.
new_band <- function(curve, r, check, rows) {
  list2DF(list(
    curve = rep(curve, length(r)), r = r, obs = check$values[rows, 1],
    mmean = rowMeans(check$values[rows, -1, drop = FALSE]), lo = check$lo[rows], hi = check$hi[rows]
  ))
}

# The band of G at the distances `r`, which fill the last rows that a `check` ordered.
nearest_band <- function(r, check) {
  new_band("G", r, check, length(check$lo) - length(r) + seq_along(r))
}

# A clause on where the data leave the `band` of the default check, or NULL if they stay inside.
# `unit` follows each distance.
departures_text <- function(band, unit) {
  clauses <- unlist(lapply(unique(band$curve), function(curve) {
    runs <- departure_runs(band[band$curve == curve, ])
    sides <- c(above = "more", below = "fewer")[names(runs)]
    sprintf("%s %s within %s%s", sides, counted_by[[curve]], runs, unit)
  }))
  if (length(clauses) > 0) paste0("the data have ", paste(clauses, collapse = ", and "))
}

# The stretches of `r` at which the `obs` of a band is "above" or "below" it, if there are any.
departure_runs <- function(band) {
  sides <- list(above = band$obs > band$hi, below = band$obs < band$lo)
  sides <- Filter(any, lapply(sides, `%in%`, TRUE))
  vapply(sides, runs_text, "", r = band$r)
}

# The stretches of `r` that are `marked`, such as "0.1 to 0.25 or 0.4". Over three are summed up.
runs_text <- function(r, marked) {
  starts <- which(diff(c(FALSE, marked)) == 1)
  ends <- which(diff(c(marked, FALSE)) == -1)
  from <- number_text(signif(r[starts], 3))
  to <- number_text(signif(r[ends], 3))
  if (length(starts) > 3) {
    return(paste("parts of", from[1], "to", to[length(to)]))
  }
  paste(ifelse(from == to, from, paste(from, "to", to)), collapse = " or ")
}

# Sentences on where the data leave a global `envelope` of one curve, or NULL if they do not.
envelope_departures <- function(envelope) {
  nearest <- attr(envelope, "nearest")
  if (!is.null(nearest)) {
    columns <- unclass(envelope)[names(nearest$band)[-1]]
    own <- data.frame(curve = attr(envelope, "fname")[1], columns)
    band <- if (isTRUE(attr(envelope, "joint"))) nearest$band else rbind(own, nearest$band)
    text <- departures_text(band, nearest$unit)
    return(if (!is.null(text)) paste0("Compared with the simulations, ", text, "."))
  }
  runs <- departure_runs(unclass(envelope))
  if (length(runs) > 0) {
    clauses <- paste(names(runs), "the envelope for r in", runs)
    paste0("The curve is ", paste(clauses, collapse = ", and "), ".")
  }
}
