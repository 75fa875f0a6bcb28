# The one table of parameters. It is a list of columns, with a row a number:
#   name, owner    the argument that holds it, and whether that is the template's or the mechanism's
#   label          its name in print, such as gamma[2]
#   key            that in a profile, such as gamma2, unless it has none there
#   coefficient    that in `coef()`, such as log_gamma2, unless it is none
#   scale          "log" or "identity": that of the coefficient
#   value, lower, upper
# The coefficients come in the order that every fitter uses: beta, the template's other
# estimated parameters, theta.
parameter_table <- function(template, mechanism, theta = shown_theta(mechanism), alpha = NULL) {
  rules <- template_rules(template)
  fitted <- c("beta", rules$estimated)
  values <- listed_values(template, mechanism, theta, alpha, fitted)
  name <- rep(names(values), lengths(values))
  several <- rep(lengths(values) > 1, lengths(values)) | name == "theta"
  index <- replace(as.character(sequence(lengths(values))), name == "theta", names(theta))
  # The values that a template has for each type, or each pair of types, are labelled by them.
  labels <- value_labels(values)
  typed <- !is.null(template_types(template)) & name != "theta" & !is.na(labels)
  index[typed] <- labels[typed]
  several <- several | typed
  is_log <- name %in% setdiff(fitted, rules$natural)
  is_natural <- name %in% rules$natural
  key <- paste0(name, c("", "_")[1 + (name == "theta")], replace(index, !several, ""))
  key[typed] <- paste0(name, "[", index, "]")[typed]
  coefficient <- replace(paste0(c("", "log_")[1 + is_log], key), !name %in% fitted, NA)
  # A column of the trend may have the name of one of the template's coefficients.
  is_taken <- name == "theta" & index %in% coefficient
  coefficient[name == "theta"] <- ifelse(is_taken, key, index)[name == "theta"]
  capped <- name %in% rep(rules$strength, rules$sizes)[rules$capped]
  structure(class = "ipp_parameters", list(
    name = name, owner = c("mechanism", "template")[1 + name %in% names(template$parameters)],
    label = replace(name, several, paste0(name, "[", index, "]")[several]),
    key = replace(key, several & !name %in% c(fitted, "theta"), NA),
    coefficient = coefficient,
    scale = c("identity", "log")[1 + is_log], value = unlist(values, use.names = FALSE),
    lower = c(0, -Inf)[1 + (name == "theta" | is_natural)],
    upper = ifelse(capped, 1 - is_natural, Inf)
  ))
}

# The table's values as a list of parameters, with those that are `fitted` first.
listed_values <- function(template, mechanism, theta, alpha = NULL, fitted) {
  values <- table_values(template)
  first <- match(fitted, names(values), 0)
  c(
    values[first], values[!names(values) %in% fitted], mechanism_parameters(mechanism),
    list(theta = theta, alpha = alpha)
  )
}

# Theta as users see it, with a value too for each level of a factor that holds no point.
shown_theta <- function(mechanism) whole_theta(mechanism$theta %||% numeric(), mechanism$trend)

coefficient_rows <- function(table) take_rows(table, !is.na(table$coefficient))

# A `column` of the table on the scale of the coefficients, under their names.
table_coefficients <- function(table, column = "value") {
  rows <- coefficient_rows(table)
  logged <- rows$scale == "log"
  stats::setNames(replace(rows[[column]], logged, log(rows[[column]][logged])), rows$coefficient)
}

# The coefficients that a fitter works with, which leave out the levels that hold no point.
model_coefficients <- function(template, mechanism) {
  table_coefficients(parameter_table(template, mechanism, mechanism$theta))
}

# A list of all the parameters of a model, as users see them.
model_parameters <- function(model) {
  c(
    user_values(model$template), mechanism_parameters(model$mechanism),
    list(
      theta = shown_theta(model$mechanism),
      alpha = if (!is_typed(model$mechanism$trend)) weighting_alpha(model)
    ),
    Filter(length, list(size_theta = size_law(model$template)[["trend"]]$theta))
  )
}
