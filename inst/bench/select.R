# The whole search, counted in single steps of spatstat's likelihood fit to the pines.

# For each pattern: the target, and the family that must win if any is known.
data <- function(name) unique(unmark(getExportedValue("spatstat.data", name)))
cases <- list(
  "the pines" = list(pines, 2, "gibbs"), "`bei`" = list(data("bei"), 6, "cox"),
  "`redwoodfull`" = list(data("redwoodfull"), 6, NULL), "`gordon`" = list(data("gordon"), 6, NULL),
  "`bronzefilter`" = list(data("bronzefilter"), 6, "gibbs")
)
for (name in names(cases)) {
  case <- cases[[name]]
  compare(
    paste0("Cost of `ipp_select()` on ", name, ", against the step"), case[[2]],
    their_likelihood_step, function() ipp_select(case[[1]], ~ polynom(x, y, 2)),
    function(a, b) b$best$converged && all(b$table$family[1] == case[[3]]), threads = 1,
    at_most = TRUE
  )
}
