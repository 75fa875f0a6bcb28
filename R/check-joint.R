# Envelopes of all pairs of types together.

# Gives an `array` of envelopes its class, and the attributes that all its envelopes share.
as_envelopes <- function(array) {
  shared <- attributes(array$fns[[1]])[c("level", "p_value", "curve", "notes")]
  classes <- c("ipp_envelopes", class(array))
  do.call(structure, c(list(array, class = classes), Filter(length, shared)))
}

#' @export
print.ipp_envelopes <- function(x, ...) {
  first <- x$fns[[1]]
  global <- attr(first, "einfo")$global
  say(
    if (global) "Global rank envelope" else "Pointwise envelopes", " of ", x$title, " at level ",
    number_text(attr(x, "level"), 3), ", from ", attr(first, "einfo")$nsim,
    " simulations of ", attr(first, "einfo")$Yname, "."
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
    `The data rise above the envelope for` = function(pair) pair$obs > pair$hi,
    `The data fall below the envelope for` = function(pair) pair$obs < pair$lo
  )
  text <- unlist(Map(function(heading, leaves) {
    found <- vapply(envelopes$fns, function(pair) any(leaves(pair), na.rm = TRUE), NA)
    found <- matrix(found[envelopes$which], length(types))
    found <- which((found | t(found)) & lower.tri(found, diag = TRUE), arr.ind = TRUE)
    pairs <- paste(types[found[, 2]], "with", types[found[, 1]])
    if (length(pairs) > 12) pairs <- c(pairs[1:10], paste(length(pairs) - 10, "others"))
    if (nrow(found) > 0) paste0(heading, " ", paste(pairs, collapse = "; "), ".")
  }, names(sides), sides))
  text <- text %||% "The data stay inside the envelope for every pair."
  first <- envelopes$fns[[1]]
  paste(c(text, if (!is.null(attr(first, "nearest"))) envelope_departures(first)), collapse = " ")
}
