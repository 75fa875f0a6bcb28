# A model with other values for its covariates, to predict or to simulate with.

# The `model` with the new `covariates` in place of those of the same names. They are maps, or a
# table with a row for each of some `places`. Any other name gets a warning unless it is `known`.
with_covariates <- function(model, covariates, places = NULL, known = character()) {
  old <- model$mechanism$trend$covariates
  covariates <- as_sf(covariates)
  if (is_covariate_table(covariates)) covariates <- column_covariates(covariates, places, old)
  covariates <- check_covariates(covariates)
  if (length(covariates) == 0) {
    return(model)
  }
  used <- intersect(names(covariates), names(old))
  if (length(used) == 0) {
    abort_inhompp(c(
      "The trend uses none of {.var {names(covariates)}}, given in {.arg covariates}.",
      i = if (length(old) > 0) "Its covariates are {.var {names(old)}}."
    ))
  }
  report_unused(covariates, names(old), known)
  new <- Map(as_covariate, covariates[used], used)
  maps <- Filter(is_stepwise, new)
  check_covariate_maps(maps, covariate_labels(maps, model$mechanism$trend), model$space)
  for (name in used) check_same_kind(new[[name]], old[[name]], name, model$space)
  model$mechanism$trend$covariates[used] <- new
  model
}

# Whether `covariates` has values at places, and not maps. Polygons from sf are a data frame too.
is_covariate_table <- function(covariates) {
  is.data.frame(covariates) && (!is_sf(covariates) || all(sf::st_is(covariates, "POINT")))
}

# A list with a `column_covariate()` for each column of a `table` but its coordinates and types. The
# model's own covariates are `old`.
column_covariates <- function(table, places, old) {
  if (is.null(places) || nrow(table) != point_count(places)) {
    abort_inhompp(c(
      "A table of {.arg covariates} needs a row for each of the {.arg locations}.",
      i = "To predict throughout a window, give a named list of maps."
    ))
  }
  others <- c("x", "y", attr(table, "sf_column"), setdiff("marks", names(old)))
  columns <- as.list(table)[setdiff(names(table), others)]
  for (name in intersect(names(Filter(function(x) inherits(x, "units"), columns)), names(old))) {
    warn_inhompp(c(
      "{.var {name}} in {.arg covariates} is in {as.character(units(columns[[name]]))}, and is taken
       as it is.",
      i = "A fit does not know the unit of a covariate's values. Check it, and give plain numbers."
    ), "reference")
    columns[[name]] <- units::drop_units(columns[[name]])
  }
  lapply(columns, column_covariate)
}

# A function of x and y that stands for a column of `values`, one for each place of a prediction. It
# ignores the coordinates, and repeats the column for each type. Asked for a single place, as by an
# error message, it gives the first missing value, or else the first of all.
column_covariate <- function(values) {
  force(values)
  function(x, y) {
    whole <- length(x) %% length(values) == 0
    if (whole) rep(values, length(x) / length(values)) else values[which.max(is.na(values))]
  }
}

# Stops if the `new` covariate `name` holds another kind of value than the `old` one. TRUE and FALSE
# may stand for 1 and 0, and numbers for the categories that they label.
check_same_kind <- function(new, old, name, space) {
  place <- take_points(spread_places(space), 1)
  values <- lapply(list(new, old), covariate_values, name, place, space)
  kinds <- vapply(values, value_kind, "")
  stands_in <- switch(kinds[2],
    numbers = is.logical(values[[1]]),
    categories = is.na(values[[1]]) || values[[1]] %in% (levels(values[[2]]) %||% values[[1]]),
    FALSE
  )
  if (kinds[1] != kinds[2] && !stands_in) {
    if (is.character(values[[1]])) kinds[1] <- "text"
    abort_inhompp(c(
      "{.var {name}} in {.arg covariates} holds {kinds[1]}, but in the model it holds {kinds[2]}.",
      i = "Convert it, as with {.code as.numeric(as.character())}, {.fn factor} or a comparison."
    ))
  }
}

value_kind <- function(values) {
  if (is.numeric(values)) "numbers" else if (is.logical(values)) "TRUE and FALSE" else "categories"
}
