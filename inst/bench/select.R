# The whole search, counted in single steps of spatstat's likelihood fit to the pines.

their_step <- function() {
  capture.output(fit <- ppm(pines, ~ x + y, Strauss(0.02), improve.type = "ho"))
  fit
}
patterns <- list("the pines" = pines, "`bei`" = spatstat.data::bei)
for (k in 1:2) {
  compare(
    paste0("Cost of `ipp_select()` on ", names(patterns)[k], ", against that one step"), c(2, 6)[k],
    their_step, function() ipp_select(patterns[[k]], ~ polynom(x, y, 2)),
    function(a, b) b$table$family[1] == c("gibbs", "cox")[k], at_most = TRUE
  )
}
