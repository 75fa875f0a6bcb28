# Whether stepwise covariates belong to the window: by their reference system, their units, and
# where they have values. `labels` name them in messages.

# The words that name each of a trend's `covariates` in a message.
covariate_labels <- function(covariates, trend) {
  paste0(if (trend$kind == "formula") "Covariate ", "`", names(covariates), "`")
}

# Stops unless the `covariates` are on the map of `space`: in its reference system and its units.
check_covariate_maps <- function(covariates, labels, space) {
  check_references(covariates, labels, space)
  for (k in seq_along(covariates)) check_units(covariates[[k]], labels[k], space)
}

check_references <- function(covariates, labels, space) {
  references <- lapply(c(list(space), covariates), reference_of)
  # terra calls any small raster longitude and latitude, unless it is told otherwise.
  usable <- vapply(references, function(own) {
    !is.null(own) && (!is.null(references[[1]]) || !isTRUE(own$metres == 0))
  }, TRUE)
  first <- which(usable)[1]
  for (k in which(usable)[-1]) {
    if (same_reference(references[[first]], references[[k]])) next
    verb <- if (inherits(covariates[[k - 1]], "im")) "terra::project" else "sf::st_transform"
    target <- deparse(reference_code(references[[first]]) %||% "<that system>")
    abort_inhompp(c(
      "{labels[k - 1]} has the reference system {reference_text(references[[k]])}, but
       {c('the pattern', tolower_first(labels))[first]} has {reference_text(references[[first]])}.",
      i = paste0("Project it first, with `", verb, "({names(covariates)[k - 1]}, ", target, ")`.")
    ), c("reference", "input"))
  }
}

tolower_first <- function(text) paste0(tolower(substr(text, 1, 1)), substring(text, 2))

extents_text <- function(covariate, space) {
  paste0("It spans ", extent_text(covariate), ", and the window ", extent_text(space), ".")
}

check_units <- function(covariate, label, space) {
  if (units_differ(unit_of(covariate), unit_of(space))) {
    abort_inhompp(c(
      "{label} is in other units than the pattern.", x = "{extents_text(covariate, space)}",
      i = "Convert one of them, as with {.fn spatstat.geom::rescale}."
    ), c("reference", "input"))
  }
}

# `nodes` have one place for each class of the partition. A window has a value everywhere.
check_coverage <- function(layer, label, nodes, space) {
  if (inherits(layer, "owin") || inherits(layer, "im") && fills_frame(layer, space)) {
    return(invisible())
  }
  gaps <- is.na(layer_values(layer, nodes, space))
  borrowed <- if (inherits(layer, "im")) is_borrowed(layer, nodes, space) else FALSE
  share <- sum(nodes$weight[borrowed]) / sum(nodes$weight)
  # Two pixels of a very coarse image are no sliver.
  if (share > 0.05) gaps <- gaps | borrowed
  if (any(gaps)) abort_gap(layer, label, nodes, gaps, space)
  if (share > 0.005) {
    inform_inhompp(
      "{label} has no value on {number_text(100 * share, 2)}% of the window, along its edge. The
       nearest pixel is used there."
    )
  }
}

abort_gap <- function(layer, label, nodes, gaps, space) {
  largest <- take_points(nodes, which.max(nodes$weight * gaps))
  beyond <- any(largest$x < layer$xrange[1], largest$x > layer$xrange[2],
    largest$y < layer$yrange[1], largest$y > layer$yrange[2])
  abort_inhompp(c(
    paste(
      if (beyond) "{label} does not cover the window: it" else "{label}",
      "is missing at {place_text(largest)}, and {share_text(nodes, gaps)}."
    ),
    x = if (beyond) "{extents_text(layer, space)}",
    i = if (beyond) "Check that the two have the same units and origin.",
    i = "Fill the gaps, or restrict the window to where it is known, as with
         {.code X[as.owin(image)]}.",
    i = if (inherits(layer, "ipp_zones")) {
      "For whether a place is in any of some sf polygons, give {.fn sf::st_geometry} of them."
    }
  ), "trend")
}

share_text <- function(nodes, faulty) {
  share <- sum(nodes$weight[faulty]) / sum(nodes$weight)
  paste0("on ", number_text(100 * share, 3), "% of the window in all")
}
