# A function that is sent to a worker takes its own environments along, but not the user's
# workspace, attached packages or options. A workspace record holds what it needs of those:
#   variables   values by name, for the worker's global environment
#   packages    to attach, in order
#   options, spatstat   R's options that are plain values, and spatstat's own

new_workspace <- function(fun) {
  found <- list2env(list(variables = list(), packages = character(), seen = list()))
  gather_needs(fun, found)
  # Nothing names the user's own S3 methods.
  dotted <- grep(".", ls(globalenv()), fixed = TRUE, value = TRUE)
  gather_names(Filter(is_user_method, dotted), globalenv(), found)
  attached <- rev(.packages())
  settings <- Filter(is.atomic, options())
  structure(class = "ipp_workspace", list(
    variables = found$variables,
    # spatstat looks some of its functions up on the search path.
    packages = attached[attached %in% found$packages | startsWith(attached, "spatstat")],
    options = settings[!grepl("^(future|parallelly|mc\\.cores|cli\\.)", names(settings))],
    spatstat = spatstat.geom::spatstat.options()
  ))
}

is_user_method <- function(name) {
  is.function(globalenv()[[name]]) &&
    isTRUE(tryCatch(utils::isS3method(name, envir = globalenv()), condition = function(any) FALSE))
}

# Follows `value` to every function and formula in it, and those to what they name.
gather_needs <- function(value, found) {
  if (rlang::is_closure(value) || is.environment(value)) {
    home <- if (is.function(value)) environment(value) else value
    if (isNamespace(home) || any(vapply(found$seen, identical, TRUE, value))) {
      return(invisible())
    }
    found$seen <- c(found$seen, value)
    if (is.function(value)) {
      gather_names(names_used(value), home, found)
    } else if (!nzchar(environmentName(value))) {
      gather_names(names(value), home, found)
    }
  } else if (is.language(value)) {
    gather_names(all.names(value), attr(value, ".Environment") %||% globalenv(), found)
  } else if (is.list(value)) {
    lapply(unclass(value), gather_needs, found)
  }
}

# Every symbol and string, since formulas, `with()` and `do.call()` hide names from codetools.
names_used <- function(fun) {
  words <- function(code) {
    if (is.recursive(code)) {
      unlist(lapply(as.list(code), words))
    } else if (is.name(code) || is.character(code)) {
      as.character(code)
    }
  }
  used <- setdiff(c(words(body(fun)), words(formals(fun))), c("", NA, names(formals(fun))))
  used[nchar(used, "bytes") < 256]
}

gather_names <- function(names, home, found) {
  while (length(names) > 0 && !identical(home, emptyenv())) {
    here <- names[rlang::env_has(home, names)]
    place <- environmentName(home)
    if (startsWith(place, "package:")) {
      if (length(here) > 0) found$packages <- c(found$packages, sub("package:", "", place))
    } else if (!isNamespace(home) && !grepl("^(base$|imports:)", place)) {
      for (name in here) gather_variable(name, home, nzchar(place), found)
    }
    # A call passes over whatever is not a function, so only a namespace ends the search.
    if (isNamespace(home)) names <- setdiff(names, here)
    home <- parent.env(home)
  }
}

gather_variable <- function(name, home, global, found) {
  # An argument of ours that nothing has used yet might draw a random number.
  unused <- identical(topenv(home), topenv()) && rlang::env_binding_are_lazy(home, name)
  if (unused || (global && name %in% names(found$variables))) {
    return(invisible())
  }
  code <- if (name == "...") quote(list(...)) else as.name(name)
  value <- tryCatch(list(eval(code, home)), error = function(error) list())
  if (global && length(value) > 0) found$variables[name] <- value
  gather_needs(value, found)
}

# The options that change results, beside those that the worker has no value for.
shared_options <- c("contrasts", "na.action", "digits", "scipen", "OutDec", "matprod")

# Runs `code` in the user's workspace, and leaves the worker as it was.
with_workspace <- function(workspace, code) {
  rlang::local_bindings(!!!workspace$variables, .env = globalenv())
  kept <- names(workspace$options) %in% shared_options |
    !names(workspace$options) %in% names(options())
  rlang::local_options(!!!workspace$options[kept])
  own <- spatstat.geom::spatstat.options()
  differs <- function(name) !identical(own[[name]], workspace$spatstat[[name]])
  changed <- Filter(differs, intersect(names(own), names(workspace$spatstat)))
  if (length(changed) > 0) {
    on.exit(do.call(spatstat.geom::spatstat.options, own[changed]), add = TRUE)
    do.call(spatstat.geom::spatstat.options, workspace$spatstat[changed])
  }
  code
}
