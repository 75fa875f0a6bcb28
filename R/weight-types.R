# Weightings whose trend differs between types. Their `log_normaliser` has a value for each.

# That of each type, or else a list of the one for all.
type_weightings <- function(weighting) {
  trend <- weighting$mechanism$trend
  if (!is_typed(trend)) {
    return(list(weighting))
  }
  lapply(seq_along(trend$types), function(k) {
    weighting$mechanism$trend <- type_trend(trend, k)
    replace(weighting, "log_normaliser", rep_len(weighting$log_normaliser, k)[k])
  })
}

# The `log_normaliser` at each of `points`.
normaliser_at <- function(weighting, points) {
  values <- weighting$log_normaliser
  if (length(values) == 1) values else values[point_kinds(points)]
}
