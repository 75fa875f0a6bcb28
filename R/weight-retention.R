# The chance that a thinning keeps a point.

# Places among which a trend comes very close to its largest value over a space.
peak_places <- function(space, trend) UseMethod("peak_places")

#' @export
peak_places.ipp_space <- function(space, trend) extreme_places(space)

#' @export
peak_places.owin <- function(space, trend) {
  partition <- trend_partition(trend, space)
  if (is_stepwise_trend(trend)) {
    return(class_nodes(partition))
  }
  pieces <- divide_pieces(partition$pieces, space, 64)
  probes <- piece_probes(pieces, c(0.5, 0, 1, 0, 1), c(0.5, 0, 0, 1, 1), least_inset)
  places <- partition_places(partition, probes, pieces$class)
  if (is.null(trend$estimate$tiling)) {
    return(places)
  }
  nodes <- tiling_corners(trend$estimate$tiling, space)
  Map(c, places[c("x", "y")], take_points(nodes, inside_space(nodes, space))[c("x", "y")])
}

log_peak <- function(weighting, space = weighting$space) {
  vapply(type_weightings(weighting), function(own) {
    logs <- raw_log_weight(own$mechanism, peak_places(space, own$mechanism$trend), space)
    max(logs[is.finite(logs)], -Inf) - own$log_normaliser
  }, 0)
}

# The weighting whose weight is the chance of being kept.
retention_weighting <- function(weighting, peak = log_peak(weighting)) {
  weighting$log_normaliser <- weighting$log_normaliser + peak - log(weighting$mechanism$retention)
  weighting
}

retention_at <- function(model, places) {
  pmin(exp(log_weight_at(retention_weighting(model), places)), 1)
}

# Beta times this, times the weight, is the intensity where there is no interaction.
kept_share <- function(weighting) UseMethod("kept_share", mechanism_rules(weighting$mechanism))

#' @export
kept_share.ipp_markov <- function(weighting) 1

#' @export
kept_share.ipp_thinned <- function(weighting) {
  shares <- kept_shares(weighting)
  counts <- weighting$mechanism$trend[["counts"]] %||% 1
  if (length(shares) == 1) shares else mean(counts) / mean(counts / shares)
}

# The share of each type's points that is kept, on average over the space.
kept_shares <- function(weighting) {
  thinned <- "retention" %in% mechanism_rules(weighting$mechanism)$surfaces
  if (thinned) weighting$mechanism$retention * exp(-log_peak(weighting)) else 1
}
