# What a fit keeps and says of its splines.

# The penalty on the slopes of a fit, or NULL if it has none.
model_penalty <- function(fit) slope_penalty(fit$model$mechanism$trend, fit$moments$whitener)

# The `model_penalty()` of a fit as a matrix for all its parameters, which may be all zeros.
fit_penalty <- function(fit, layout = fit_layout(fit)) {
  penalty <- diag(0, length(layout$held))
  penalty[layout$slopes, layout$slopes] <- model_penalty(fit) %||% 0
  penalty
}

# The dispersion of the smoothing of a fit.
fit_dispersion <- function(fit) fit$model$mechanism$trend[["smoothing"]][["dispersion"]] %||% 1

# The `fit` of an `estimate`, with the `edf` and the `sp` of any splines.
with_spline_fields <- function(fit, estimate) {
  if (!has_free_splines(fit$specification$mechanism)) {
    return(fit)
  }
  trend <- fit$model$mechanism$trend
  penalty <- model_penalty(fit) %||% (0 * fit$moments$information)
  inverse <- estimate[["slope_inverse"]]
  if (!isTRUE(any(inverse != 0))) inverse <- inverse_or_na(fit$moments$information + penalty)
  fit$edf <- block_edfs(spline_blocks(trend), fit$moments$whitener$inverse, inverse %*% penalty)
  fit$sp <- trend[["smoothing"]][["sp"]]
  fit
}

# For each spline of a fit, by how much its coefficients outnumber its effective degrees of freedom.
shrunk_counts <- function(fit) {
  if (is.null(fit[["edf"]])) {
    return(numeric())
  }
  lengths(lapply(fit_spline_blocks(fit), `[[`, "positions")) - fit$edf
}

# The `spline_blocks()` of the coefficients of a fit.
fit_spline_blocks <- function(fit, labels = names(coef(fit))) {
  spline_blocks(fit$model$mechanism$trend, labels)
}

# The lines that a printed fit has for its splines.
say_about_splines <- function(fit) {
  sizes <- shrunk_counts(fit) + fit[["edf"]]
  for (label in utils::head(names(sizes), most_listed)) {
    say(
      "Smooth ", label, ": ", number_text(fit$edf[[label]], 3),
      " effective degrees of freedom, of at most ", round(sizes[[label]]), "."
    )
  }
  if (length(sizes) > most_listed) say("`$edf` has all ", length(sizes), " smooths.")
  moves <- fit[["bias_correction"]]
  if (any(moves != 0)) {
    largest <- which.max(abs(moves))
    error <- attr(moves, "mc_se")[largest]
    say(
      "A correction for the bias of an estimated smooth moved ",
      if (length(moves) > 1) "a log strength by up to " else "the log strength by ",
      number_text(moves[largest], 2),
      if (!is.null(error)) paste0(" (Monte Carlo error ", number_text(error, 1), ")"), "."
    )
  }
}

# A spline may be too coarse if its effective degrees of freedom are over this share of its
# coefficients.
most_used_share <- 0.9

# The caveats on the splines of a `fit`.
spline_caveats <- function(fit) {
  sizes <- shrunk_counts(fit) + fit[["edf"]]
  if (length(sizes) == 0) {
    return(NULL)
  }
  width <- if ("no_clustering" %in% names(fit$caveats)) 0 else interaction_width(fit$model$template)
  is_fine <- sizes * width^space_rank(fit$model$space) > space_measure(fit$model$space)
  is_penalised <- lengths(lapply(fit_spline_blocks(fit), function(own) own$spline$penalties)) > 0
  is_coarse <- is_penalised & fit$edf > most_used_share * sizes & !is_fine
  c(
    fine_smooth = if (any(is_fine)) {
      paste0(
        "The smooth ", few_names(names(sizes)[is_fine]), " can change within ",
        number_text(width, 2), ", the width over which points interact. So it can imitate the ",
        "interaction, and the data hardly tell the two apart. Lower its `k`."
      )
    },
    coarse_smooth = if (any(is_coarse, na.rm = TRUE)) {
      paste0(
        "The smooth ", few_names(names(sizes)[which(is_coarse)]),
        " uses nearly all its degrees of ",
        "freedom. A trend that it cannot follow looks like attraction. Raise its `k`."
      )
    }
  )
}

# The diameter of the region in which a point interacts under a fitted `template`.
interaction_width <- function(template) UseMethod("interaction_width")

#' @export
interaction_width.ipp_gibbs <- function(template) {
  if (has_terms(template)) 2 * max(term_ranges(template_rules(template)), 0, na.rm = TRUE) else 0
}

# For a Cox template, the region is the disc that holds half of the pairs that the clustering adds.
#' @export
interaction_width.ipp_cox <- function(template) {
  rules <- template_rules(template)
  edges <- ring_edges(rules$reach)
  excess <- cumsum(ring_integrals(rules$excess, edges))
  2 * edges[-1][which.max(excess >= excess[length(excess)] / 2)]
}
