# What one change to a call costs.

source(file.path(here, "grid-timing.R"), local = TRUE)

# Each change is made to a Strauss cell of 300 points with a linear trend in a rectangle. The first
# of a pair is the baseline.
scaled <- list(mechanism = "scaling")
changes <- list(
  cubic = list(NULL, list(trend = "cubic")), image = list(NULL, list(trend = "image")),
  polygon = list(NULL, list(window = "polygon")),
  transformation = list(NULL, list(mechanism = "transformation")),
  `cubic, under scaling` = list(scaled, c(scaled, trend = "cubic"))
)
jobs <- c("fit", "profile", "vcov", "simulate", "K, isotropic", "K, translation", "F", "envelope")
table_head("job", "linear trend", names(changes))
for (job in jobs[wanted(jobs)]) {
  cell <- list(
    job = job, size = 300, window = "rectangle", trend = "linear", mechanism = "trend",
    template = if (job %in% summary_jobs) "Poisson" else "Strauss"
  )
  variants <- unique(do.call(c, unname(changes)))
  seconds <- vapply(variants, function(change) our_seconds(replace(cell, names(change), change)), 0)
  costs <- vapply(changes, function(pair) Reduce(`/`, seconds[match(rev(pair), variants)]), 0)
  table_row(job, time_text(seconds[1]), sprintf(ifelse(costs > 3, "**%.1f×**", "%.1f×"), costs))
}
