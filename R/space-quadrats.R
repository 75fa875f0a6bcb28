# Compact parts of the plane that hold equal numbers of points, whichever way the map is turned.

# For each row of `coords`, the number of its quadrat among `count`. The rows that `are_points`
# place the cuts, and the others follow. Each cut goes across the direction in which its points
# spread most.
quadrat_numbers <- function(coords, are_points, count) {
  points <- coords[are_points, , drop = FALSE]
  if (count < 2 || nrow(points) < 2) {
    return(rep(1, nrow(coords)))
  }
  axis <- eigen(stats::cov(points), symmetric = TRUE)$vectors[, 1]
  along <- drop(sweep(coords, 2, colMeans(points)) %*% axis)
  # An eigenvector has no sign, so the skewness of the points gives it one.
  if (sum(along[are_points]^3) < 0) along <- -along
  first <- count %/% 2
  is_low <- along <= balanced_cut(along[are_points], first / count)
  numbers <- numeric(nrow(coords))
  numbers[is_low] <- quadrat_numbers(coords[is_low, , drop = FALSE], are_points[is_low], first)
  numbers[!is_low] <- first +
    quadrat_numbers(coords[!is_low, , drop = FALSE], are_points[!is_low], count - first)
  numbers
}

# The middle of the gap in some `values` that leaves nearest to this `share` of them below it, or
# Inf if they are all equal.
balanced_cut <- function(values, share) {
  sorted <- sort(values)
  gaps <- which(diff(sorted) > rounding_slack * max(abs(sorted)))
  below <- gaps[which.min(abs(gaps - share * length(sorted)))]
  if (length(below) == 0) Inf else (sorted[below] + sorted[below + 1]) / 2
}
