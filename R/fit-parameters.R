# The `parameter_table()` of a fit, with two more columns. `candidates` is the number of values
# tried for a profiled parameter, and `status` says how each value was arrived at:
#   fixed, estimated, profiled   given by the user, estimated, or the best of a grid
#   derived                      alpha, which follows from theta
#   unused                       beta, in a fit that is conditional on the number of points
#   empty, unknown               a theta that is infinite, or NA, because a level holds no point
fit_table <- function(fit) {
  model <- fit$model
  given <- fit$specification
  alpha <- if (length(fit$parameters$theta) > 0) fit$parameters$alpha
  table <- parameter_table(model$template, model$mechanism, alpha = alpha)
  values <- c(given$template$parameters, unclass(given$mechanism))
  tried <- c(names(template_rules(given$template)$grid), names(mechanism_setting(given$mechanism)))
  # A hard core that is left to the data is estimated, though it differs from power to power.
  cores <- template_rules(given$template)$core
  tried <- setdiff(tried, cores[lengths(given$template$parameters[cores]) == 0])
  candidates <- lengths(lapply(searched_profile(fit)[tried], unique))[table$name]
  status <- ifelse(table$name %in% names(Filter(length, values)), "fixed", "estimated")
  status[table$name %in% given$chosen] <- "estimated"
  status[which(candidates > 1)] <- "profiled"
  status[table$name == "alpha"] <- "derived"
  status[table$name == "beta" & status == "estimated" & given$conditional] <- "unused"
  status[table$name == "theta" & is.infinite(table$value)] <- "empty"
  status[table$name == "theta" & is.na(table$value)] <- "unknown"
  table[c("status", "candidates")] <- list(status, unname(candidates))
  table
}

# The names of the parameters that a fit chose from a grid of several values.
profiled_names <- function(fit) {
  if (nrow(fit$profile) == 1 && is.null(fit[["range_profile"]])) {
    return(character())
  }
  table <- fit_table(fit)
  table$name[table$status == "profiled"]
}

# The number of parameters that a fit took from the data, whether estimated or profiled. The law
# of any sizes is as free in every model of them, and is not counted.
nominal_count <- function(fit) {
  held <- length(fit$parameters[["size_theta"]])
  held + sum(fit_table(fit)$status %in% c("estimated", "profiled", "empty"))
}

# The `nominal_count()` of a fit, with each spline counted by its effective degrees of freedom.
parameter_count <- function(fit) nominal_count(fit) - sum(shrunk_counts(fit))

# A `fit_table()` as users see it: each `parameter`, its `value`, and its `source` in words.
shown_table <- function(table) {
  sources <- c(
    fixed = "fixed", estimated = "estimated", derived = "normalises the trend",
    unused = "not used given n", empty = "estimated: no points", unknown = "no points"
  )
  best <- paste("best of", table$candidates)
  source <- ifelse(table$status == "profiled", best, sources[table$status])
  data.frame(parameter = table$label, value = table$value, source = source)
}
