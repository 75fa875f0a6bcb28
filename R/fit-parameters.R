# The parameter table of a fit. It adds how each value was arrived at, as its `status`: "fixed",
# "estimated", "profiled", "derived" from the others, "unused" given n, or for a level that holds no
# point "empty" or "unknown". A profiled one has its number of `candidates`.
fit_table <- function(fit) {
  model <- fit$model
  given <- fit$specification
  alpha <- if (length(fit$parameters$theta) > 0) fit$parameters$alpha
  table <- parameter_table(model$template, model$mechanism, alpha = alpha)
  values <- c(given$template$parameters, unclass(given$mechanism))
  tried <- c(names(template_rules(given$template)$grid), names(mechanism_setting(given$mechanism)))
  candidates <- lengths(lapply(searched_profile(fit)[tried], unique))[table$name]
  status <- ifelse(table$name %in% names(Filter(length, values)), "fixed", "estimated")
  status[which(candidates > 1)] <- "profiled"
  status[table$name == "alpha"] <- "derived"
  status[table$name == "beta" & status == "estimated" & given$conditional] <- "unused"
  status[table$name == "theta" & is.infinite(table$value)] <- "empty"
  status[table$name == "theta" & is.na(table$value)] <- "unknown"
  table[c("status", "candidates")] <- list(status, unname(candidates))
  table
}

profiled_names <- function(fit) {
  if (nrow(fit$profile) == 1 && is.null(fit[["range_profile"]])) {
    return(character())
  }
  table <- fit_table(fit)
  table$name[table$status == "profiled"]
}

parameter_count <- function(fit) {
  as.double(sum(fit_table(fit)$status %in% c("estimated", "profiled", "empty")))
}

# The table as users see it.
shown_table <- function(table) {
  sources <- c(
    fixed = "fixed", estimated = "estimated", derived = "normalises the trend",
    unused = "not used given n", empty = "estimated: no points", unknown = "no points"
  )
  best <- paste("best of", table$candidates)
  source <- ifelse(table$status == "profiled", best, sources[table$status])
  data.frame(parameter = table$label, value = table$value, source = source)
}
