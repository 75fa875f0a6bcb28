# The law from which the sizes of a template's points are born.
# See "Sizes" in docs/methods-studies.md.

# A law of sizes has its atoms in classes of similar values, each class within one type:
#   atoms        those of one class after another, in order of size within each type
#   mean         the size of the points that have the template's own ranges
#   large        the 95% quantile of the atoms
#   mark_names   with types, the names of the two columns of marks
#   trend        if the law varies from place to place, see `new_size_trend()`
# and for each class its
#   counts       number of atoms, and `portions` their share of those of its `type`
#   typical      mean size
#   lowest       size from which a point belongs to it
#   shares       share of its type's beta. A fit estimates these, and they start as the portions
# The `sizes` have these `types`, which are numbers. Each type gets at most `most` classes.
new_size_law <- function(sizes, types, most, mark_names = NULL) {
  groups <- lapply(unname(split(sizes, types)), sort)
  classes <- lapply(groups, function(own) split_sizes(own, min(most, class_count(length(own)))))
  type <- rep(seq_along(groups), lengths(classes))
  classes <- do.call(c, classes)
  gaps <- sqrt(vapply(classes, min, 0)) * sqrt(c(0, vapply(classes, max, 0)[-length(classes)]))
  portions <- lengths(classes) / lengths(groups)[type]
  law <- list(
    atoms = unlist(classes), mean = mean(sizes),
    large = stats::quantile(sizes, 0.95, names = FALSE),
    counts = lengths(classes), portions = portions, type = type, typical = vapply(classes, mean, 0),
    lowest = gaps * duplicated(type), shares = portions
  )
  law$mark_names <- mark_names
  law
}

# The classes for so many sizes of one type. What is lost by pooling falls as the square of their
# number, and each costs a fit one more integral.
class_count <- function(sizes) min(ceiling(1.2 * sizes^(1 / 3)), 10)

# A list of at most `count` classes of the `sorted` sizes. The one that is split next is that whose
# best cut most lowers the spread of the square roots. So a giant gets a class of its own, and the
# smallest sizes are still told apart.
split_sizes <- function(sorted, count) {
  classes <- list(sorted)
  cuts <- list(best_size_cut(sorted))
  while (length(classes) < count) {
    gains <- vapply(cuts, `[[`, 0, "gain")
    if (max(gains) == 0) break
    chosen <- which.max(gains >= max(gains) * (1 - rounding_slack))
    lower <- seq_len(cuts[[chosen]]$after)
    halves <- list(classes[[chosen]][lower], classes[[chosen]][-lower])
    classes <- append(classes[-chosen], halves, chosen - 1)
    cuts <- append(cuts[-chosen], lapply(halves, best_size_cut), chosen - 1)
  }
  classes
}

# The number of `sorted` sizes `after` which they are best cut, and the `gain` in the sum of
# squares. Ties go to the first cut, whatever the unit of the sizes.
best_size_cut <- function(sorted) {
  places <- which(sorted[-length(sorted)] < (1 - rounding_slack) * sorted[-1])
  roots <- sqrt(sorted)
  sums <- cumsum(roots - mean(roots))[places]
  gains <- sums^2 * length(sorted) / places / (length(sorted) - places)
  gain <- max(gains, 0)
  list(after = places[which.max(gains >= gain * (1 - rounding_slack))], gain = gain)
}

# The law of a template's sizes, or NULL if it has none yet.
size_law <- function(template) template$options[["size_law"]]

with_size_law <- function(template, law) {
  template$options$size_law <- law
  template
}

# The sized `template` with the law of the sizes of some `patterns`. Classes are needed only where
# the sizes affect the places, or where they `follow_places`. A template whose beta is given keeps
# its own law. Any other template is returned as it is.
with_observed_law <- function(template, patterns, follow_places) {
  if (!is_sized(template) || !is.null(template$parameters$beta)) {
    return(with_given_law(template))
  }
  if (!is.null(template$options[["marks"]])) {
    abort_inhompp(c(
      "A fit estimates the law of the sizes together with {.arg beta}.",
      i = "Leave {.arg marks} out of {.fn sized}, or give {.arg beta} too."
    ))
  }
  fields <- lapply(patterns, size_fields)
  needs_classes <- follow_places || !identical(as.double(template$parameters[["power"]]), 0)
  with_size_law(template, new_size_law(
    unlist(lapply(fields, `[[`, "size")), unlist(lapply(patterns, point_types)),
    if (needs_classes) max_types %/% type_count(template) else 1, fields[[1]][["mark_names"]]
  ))
}

# The `template` with the law of the `marks` that it was given, if it is sized and has no law yet.
with_given_law <- function(template) {
  if (!is_sized(template) || !is.null(size_law(template))) {
    return(template)
  }
  marks <- template$options[["marks"]]
  if (is.null(marks)) {
    abort_inhompp(c(
      "A value of {.arg beta} has no meaning without the law from which sizes are born.",
      i = "Give {.fn sized} those sizes as {.arg marks}. In a fit, leave out {.arg beta} instead."
    ))
  }
  types <- template_types(template) %||% "1"
  if (!is.list(marks)) marks <- rep(list(marks), length(types))
  marks <- in_type_order(marks, "marks", types)
  with_size_law(template, new_size_law(
    unlist(marks, use.names = FALSE), rep(seq_along(marks), lengths(marks)),
    max_types %/% length(types), if (is_multitype(template)) c("type", "size")
  ))
}

# The `points` with the class of each size under the law of a `template`, if that has one.
with_size_classes <- function(points, template) {
  law <- size_law(template)
  if (is.null(law)) {
    return(points)
  }
  sizes <- size_fields(points)[["size"]]
  types <- point_types(points)
  classes <- integer(length(sizes))
  for (own in split(seq_along(law$type), law$type)) {
    chosen <- types == law$type[own[1]]
    classes[chosen] <- own[findInterval(sizes[chosen], law$lowest[own])]
  }
  fields <- unclass(points)
  fields[c("size_class", "size_classes")] <- list(classes, length(law$type))
  `oldClass<-`(fields, oldClass(points))
}

# The `batch` from the engine, whose `type` is the kind of each point, with the marks that this
# stands for under a `template`.
with_kind_marks <- function(batch, template) {
  law <- size_law(template)
  if (!is.null(law)) {
    kinds <- point_kinds(batch)
    batch[c("size", "size_class", "size_classes")] <- list(
      as.double(batch[["size"]]), kinds, length(law$type)
    )
    batch$type <- if (is_multitype(template)) law$type[kinds]
    batch$mark_names <- law[["mark_names"]]
  }
  batch$types <- template_types(template)
  batch
}

# The number of a template's kinds: see `point_kinds()`.
kind_count <- function(template) length(kind_types(template))

has_size_classes <- function(template) kind_count(template) > type_count(template)

# The type of each kind.
kind_types <- function(template) size_law(template)[["type"]] %||% seq_len(type_count(template))

# The share of its type's points that each kind had in the data, or in the given marks.
kind_portions <- function(template) size_law(template)$portions %||% rep(1, type_count(template))

# The activity of each kind, or NULL while beta is to be estimated.
kind_betas <- function(template) {
  beta <- template$parameters$beta
  if (!is.null(beta)) beta[kind_types(template)] * (size_law(template)$shares %||% 1)
}

# Each kind's share of the total activity, or NULL for a template without marks.
kind_shares <- function(template) {
  law <- size_law(template)
  if (is.null(law)) {
    return(type_shares(template))
  }
  (type_shares(template) %||% 1)[law$type] * law$shares
}

# The `template` with the activities `beta`, which are those of its kinds or else of its types.
with_betas <- function(template, beta) {
  law <- size_law(template)
  beta <- c(beta, use.names = FALSE)
  if (!is.null(law) && length(beta) == length(law$type)) {
    totals <- c(rowsum(beta, law$type))
    shares <- beta / totals[law$type]
    template$options$size_law$shares <- ifelse(is.finite(shares), shares, law$portions)
    beta <- totals
  }
  with_parameters(template, list(beta = beta))
}

# The total activity that points of a usual size have, as if all were of that size. A few large ones
# that seldom find room can have most of the true total.
usual_beta <- function(template) {
  law <- size_law(template)
  if (is.null(law)) {
    return(total_beta(template))
  }
  logs <- ifelse(law$shares > 0, law$portions * log(law$shares / law$portions), 0)
  sum(template$parameters$beta * exp(c(rowsum(logs, law$type))))
}

# The factor on the ranges between points of sizes `a` and `b`, under a template with one power.
size_growth <- function(template, a, b) {
  ((a + b) / (2 * size_law(template)$mean))^template$parameters[["power"]]
}

# The reach of a `template` that sets borders and margins. With sizes it is that between a point of
# mean size and a large one, since that of the largest could take up the whole window.
usual_reach <- function(template) {
  law <- size_law(template)
  growth <- if (is.null(law)) 1 else max(size_growth(template, law$mean, law$large), 1)
  growth * template_rules(template)$reach
}

# What a formula sees of the kinds of a sized template, as a table with a row for each.
mark_table <- function(template) {
  law <- size_law(template)
  columns <- list(marks = law$typical)
  if (is_multitype(template)) {
    types <- template_types(template)
    columns[law$mark_names] <- list(factor(types, types)[law$type], law$typical)
  }
  list2DF(columns)
}
