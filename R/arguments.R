# Checks of single arguments. Each returns the value, so that it can be used in place.

max_points <- 2e7
max_activity <- 1e20
max_replicates <- 1e6
max_steps <- 1e15
max_pixels_a_side <- 4096

describe_value <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.atomic(x) && !is.object(x) && length(x) <= 5) {
    paste(deparse(as.vector(x)), collapse = "")
  } else {
    paste0("an object of class ", class(x)[1], " and length ", length(x))
  }
}

abort_argument <- function(name, wanted, x, advice = NULL) {
  hint <- if (!is.null(advice)) c(i = "{advice}")
  abort_inhompp(c("{.arg {name}} must be {wanted}, not {describe_value(x)}.", hint))
}

bounds_text <- function(min, max, above) {
  parts <- c(
    if (is.finite(above)) paste("above", above),
    if (is.finite(min)) paste("at least", min),
    if (is.finite(max)) paste("at most", max)
  )
  if (length(parts) > 0) paste0(" (", paste(parts, collapse = ", "), ")")
}

check_number <- function(x, min = -Inf, max = Inf, above = -Inf, whole = FALSE, several = FALSE,
                         optional = FALSE, name = deparse(substitute(x))) {
  if (optional && is.null(x)) {
    return(NULL)
  }
  if (inherits(x, "units")) {
    abort_argument(name, "a plain number", x, "Convert it to the window's units, and drop them.")
  }
  shaped <- is.numeric(x) && length(x) >= 1 && (several || length(x) == 1)
  if (!shaped || !all(is.finite(x) & x >= min & x <= max & x > above & (!whole | x == round(x)))) {
    kind <- if (whole) "whole number" else "finite number"
    wanted <- if (several) paste0("one or more ", kind, "s") else paste("one", kind)
    abort_argument(name, paste0(wanted, bounds_text(min, max, above)), x)
  }
  as.double(x)
}

check_count <- function(x, min = 1, max = max_replicates, optional = FALSE,
                        name = deparse(substitute(x))) {
  check_number(x, min = min, max = max, whole = TRUE, optional = optional, name = name)
}

check_increasing <- function(x, ..., name = deparse(substitute(x))) {
  values <- check_number(x, ..., several = TRUE, name = name)
  if (is.unsorted(values, strictly = TRUE)) {
    abort_argument(name, "strictly increasing", x, "Use `sort(unique())`.")
  }
  values
}

# A length, as the function `check` takes it with the bounds in `...`. One of class `units` comes
# back as an `ipp_length`, which knows its unit until `in_units_of()` meets a window.
check_length <- function(x, ..., check = check_number, name = deparse(substitute(x))) {
  if (!inherits(x, "units")) {
    return(check(x, ..., name = name))
  }
  values <- check(units::drop_units(x), ..., name = name)
  structure(values, unit = length_unit(x, name), class = "ipp_length")
}

# The unit of an object of class `units`, in the form that `unit_of()` gives for a map.
length_unit <- function(x, name) {
  text <- as.character(units(x))
  if (!units::ud_are_convertible(text, "m")) {
    abort_inhompp(c(
      "{.arg {name}} is in {text}, which is not a unit of length.",
      i = "Give a length, or a plain number in the window's units."
    ), c("reference", "input"))
  }
  one <- units::set_units(1, units(x), mode = "standard")
  list(text = text, base = "metre", size = as.double(units::set_units(one, "m", mode = "standard")))
}

check_level <- function(x, name = deparse(substitute(x))) {
  if (check_number(x, above = 0, max = 1, name = name) == 1) abort_argument(name, "below 1", x)
}

check_flag <- function(x, name = deparse(substitute(x))) {
  if (!rlang::is_bool(x)) abort_argument(name, "TRUE or FALSE", x)
  x
}

check_choice <- function(x, choices, several = FALSE, name = deparse(substitute(x))) {
  if (!is.character(x) || length(x) == 0 || (!several && length(x) > 1) || !all(x %in% choices)) {
    listed <- paste0('"', choices, '"', collapse = ", ")
    abort_argument(name, paste(if (several) "some of" else "one of", listed), x)
  }
  x
}

check_class <- function(x, class, wanted, name = deparse(substitute(x))) {
  if (missing(x)) abort_inhompp("{.arg {name}} is missing. It must be {wanted}.")
  if (!inherits(x, class)) abort_argument(name, wanted, x)
  x
}

check_no_dots <- function(...) {
  if (...length() > 0) {
    abort_inhompp(c(
      "Unknown argument{?s} {.arg {sub('^$', '(unnamed)', rlang::names2(list(...)))}}.",
      i = "Check the spelling."
    ))
  }
}

abort_unsupported <- function(what, advice) {
  abort_inhompp(
    c("{.code {what}} is not available for this fit.", i = "{advice}"), "unsupported"
  )
}

# Stops if the caller was not given one of the arguments named.
check_given <- function(...) {
  caller <- parent.frame()
  for (name in as.list(substitute(list(...)))[-1]) {
    if (eval(call("missing", name), caller)) {
      abort_inhompp("{.arg {as.character(name)}} is missing, and has no default. Give it a value.")
    }
  }
}

# Stops if an argument's name occurs twice among the `names`.
check_once <- function(names) {
  if (anyDuplicated(names)) {
    abort_inhompp(c(
      "{.arg {names[anyDuplicated(names)]}} is given twice, in two ways.", i = "Keep one of them."
    ))
  }
}
