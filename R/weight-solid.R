# On a solid a log weight reaches the engine as a sum of tables, one for each group of variables
# that the trend ties together.

# The groups of variables in which the log of a trend is additive.
variable_groups <- function(trend, space) {
  numbers <- variable_numbers(space)
  coordinates <- unname(numbers[coordinate_names(space)])
  if (trend$kind != "formula") {
    return(if (trend$kind == "constant") list() else list(coordinates))
  }
  variables_of <- function(name) {
    covariate <- trend$covariates[[name]]
    if (name %in% variable_names(space) || inherits(covariate, "ipp_depth")) {
      numbers[[name]]
    } else if (is_map(covariate)) {
      coordinates
    }
  }
  offsets <- as.list(attr(trend$terms, "variables"))[1 + attr(trend$terms, "offset")]
  terms <- c(lapply(attr(trend$terms, "term.labels"), str2lang), offsets)
  sets <- lapply(terms, function(term) unlist(lapply(all.vars(term), variables_of)))
  Reduce(function(groups, set) {
    meets <- vapply(groups, function(group) any(group %in% set), TRUE)
    c(groups[!meets], list(sort(unique(c(set, unlist(groups[meets]))))))
  }, Filter(length, sets), list())
}

partial_log_weight <- function(weighting, group, values, positive) {
  log_weight_at(weighting, variable_places(weighting$space, group, values), positive = positive)
}

#' @export
weight_field.ipp_space <- function(weighting, power, positive) {
  space <- weighting$space
  base <- partial_log_weight(weighting, integer(), matrix(0, 1, 0), TRUE)
  field <- list(intercept = base, slope = 0 * space$low, tables = list())
  for (group in variable_groups(weighting$mechanism$trend, space)) {
    nodes <- min(4097, max(2, floor(3e5^(1 / length(group)))))
    ranges <- vapply(group, variable_range, c(0, 0), space = space)
    lines <- lapply(
      seq_along(group), function(k) seq(ranges[1, k], ranges[2, k], length.out = nodes)
    )
    values <- partial_log_weight(weighting, group, as.matrix(expand.grid(lines)), positive)
    values <- pmax(values, -700) - base
    is_line <- length(group) == 1 && group < depth_variable(space) &&
      max(abs(values - seq(values[1], values[nodes], length.out = nodes))) < 1e-9
    if (is_line) {
      field$intercept <- field$intercept + values[1]
      field$slope[group] <- (values[nodes] - values[1]) / (ranges[2] - ranges[1])
    } else {
      check_table(array(values, rep(nodes, length(group))), base)
      step <- (ranges[2, ] - ranges[1, ]) / (nodes - 1)
      table <- list(variables = group, low = 0 * step, step = step, nodes = nodes, values = values)
      field$tables <- c(field$tables, list(table))
    }
  }
  field
}

# Warns if second differences show that interpolation errs by 1% on average.
check_table <- function(values, base) {
  axes <- seq_along(dim(values))
  error <- sum(vapply(axes, function(axis) {
    lines <- matrix(aperm(values, c(axis, axes[-axis])), nrow(values))
    bends <- abs(diff(lines, differences = 2))
    if (length(bends) == 0) Inf else mean(bends[lines[-c(1, nrow(lines)), ] > -30 - base]) / 8
  }, 0))
  if (isTRUE(error > 0.01)) {
    warn_inhompp(c(
      "{.arg trend} ties {length(axes)} variable{?s} together, and its table of {nrow(values)}
       values a side may be off by more than 1%.",
      i = "Write it as a formula whose terms each have fewer variables."
    ), "resolution")
  }
}
