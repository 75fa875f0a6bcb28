# Finds the coordinates in a table, and says why if it cannot.

table_coordinates <- function(table, space, name) {
  names <- coordinate_names(space)
  if (is.data.frame(table) && ncol(table) == 0) {
    abort_inhompp(c("{.arg {name}} has no columns.", i = "Give it the coordinates {.val {names}}."))
  }
  if (!is.list(table) || length(unique(lengths(table))) != 1) {
    abort_argument(
      name, paste("a pattern, or a matrix or data frame with numeric columns", toString(names)),
      table
    )
  }
  labels <- rlang::names2(table)
  columns <- unclass(table)
  # A spreadsheet may save empty columns, which `read.csv()` calls X.
  empty <- vapply(columns, function(values) length(values) > 0 && all(is_blank(values)), TRUE)
  chosen <- named_columns(replace(labels, empty & grepl("^X[.0-9]*$", labels), ""), names, name)
  if (identical(chosen, indexed_columns(name_words(labels), length(names)))) {
    inform_inhompp("Took {.val {labels[chosen]}} as {names}, since an image has its rows first.")
  }
  if (anyNA(chosen)) {
    check_layout(table, names, name)
    chosen <- positional_columns(labels, chosen, names, name, empty)
  }
  columns[chosen] <- in_window_units(columns[chosen], space, name)
  coords <- do.call(cbind, unname(Map(numeric_column, columns[chosen], labels[chosen], name)))
  blank <- is.na(coords[, 1])
  for (column in columns) blank[blank] <- is_blank(column[blank])
  structure(coords, ignored = labels[setdiff(which(!empty), chosen)], blank = blank)
}

is_blank <- function(values) {
  text <- !is.numeric(values) && is.atomic(values)
  is.na(values) | if (text) !grepl("[^ \t\r\n]", values, useBytes = TRUE) else FALSE
}

# The words of a name, such as "centroid" and "x" in `CentroidX`.
name_words <- function(labels) {
  plain <- iconv(labels, to = "ASCII", sub = " ")
  # `read.csv()` puts an X before a name that does not start with a letter.
  plain <- sub("^X\\.(\\.+|U\\.FEFF\\.)(?![a-z]{1,2}\\.$)", "", plain, perl = TRUE)
  words <- strsplit(tolower(gsub("([a-z])([A-Z])", "\\1 \\2", plain)), "[^a-z0-9]+")
  lapply(words, function(own) own[nzchar(own)])
}

axis_words <- list(
  x = c("x", "easting", "eastings", "east", "e", "rechtswert"),
  y = c("y", "northing", "northings", "north", "n", "hochwert"),
  z = "z"
)
place_words <- "utm|coords?|coordinate|pos|position|centroid|center|centre|loc|point|map|cell"

# For each name, the `rest` of it once the word for this axis is out, or NA if it has none.
axis_remainders <- function(words, axis) {
  own <- paste0("(", paste(axis_words[[axis]] %||% axis, collapse = "|"), ")")
  letter <- paste0("^(g|p|l|", place_words, ")?", axis, "(", place_words, "|[gplm]|km|um)?$")
  vapply(words, function(parts) {
    joined <- grepl(letter, parts) | grepl(paste0("^utm", own, "$"), parts)
    hit <- which(grepl(paste0("^", own, "$"), parts) | joined)[1]
    if (is.na(hit)) {
      return(NA_character_)
    }
    parts[hit] <- sub(paste0("^", own, "$|", own, "$|^", own), "", parts[hit])
    paste(parts, collapse = "")
  }, "")
}

# The column of each coordinate, or NA. Names that go together, such as `gx` and `gy`, are a set.
named_columns <- function(labels, names, name) {
  if (all(names %in% labels)) {
    return(only_set(lapply(names, function(own) which(labels == own)), labels, name))
  }
  words <- name_words(labels)
  indexed <- indexed_columns(words, length(names))
  if (!anyNA(indexed)) {
    return(indexed)
  }
  rests <- lapply(names, axis_remainders, words = words)
  shared <- stats::na.omit(Reduce(intersect, rests))
  # A bare X may be R's name for the row numbers, so it needs a Y in the same style.
  letters <- lapply(names, function(own) which(vapply(words, identical, TRUE, own)))
  if (all(lengths(letters) > 0)) {
    if (any(labels == "X.1") && labels[1] == "X") letters[[1]] <- which(labels == "X.1")
    return(only_set(letters, labels, name))
  }
  styled_columns(labels, rests, shared, words, name)
}

# The columns of so many `axes` if their `words` number them, as in `centroid.0` and `centroid.1`,
# and otherwise NA. scikit-image writes those, in the order of an array: the row, y, comes before x.
indexed_columns <- function(words, axes) {
  joined <- vapply(words, paste, "", collapse = "")
  found <- match(paste0("centroid", (axes - 1):0), joined)
  is_single <- sum(grepl("^centroid[0-9]$", joined)) == axes
  if (is_single && !any(joined == "y")) found else NA
}

# The same as `named_columns()` where the names hold more than the axis. `shared` has the `rests`
# that all axes have.
styled_columns <- function(labels, rests, shared, words, name) {
  placed <- grep(paste0("^g$|", place_words), shared, value = TRUE)
  shared <- if ("" %in% shared) "" else if (length(placed) > 0) placed else shared
  found <- lapply(rests, function(rest) {
    which(if (length(shared) > 0) rest %in% shared else !is.na(rest))
  })
  if (length(found[[1]]) > 1 && labels[1] == "X") found[[1]] <- setdiff(found[[1]], 1)
  if (length(shared) > 0) {
    return(only_set(found, labels, name))
  }
  has <- function(pattern) any(grepl(paste0("^(decimal)?(", pattern, ")$"), unlist(words)))
  if (has("lon|long|lng|longitude") && has("lat|latitude")) abort_unprojected(name)
  # Names of different styles are trusted only if nothing else could be meant.
  single <- vapply(found, function(columns) if (length(columns) == 1) columns else NA_integer_, 0L)
  doubtful <- any(length(labels) > length(rests), anyDuplicated(single) > 0)
  replace(single, length(single) * doubtful, NA)
}

only_set <- function(found, labels, name) {
  if (any(lengths(found) > 1)) {
    abort_inhompp(c(
      "{.arg {name}} has several columns that could be its coordinates:
       {.val {labels[sort(unlist(found))]}}.",
      i = "Keep one set of them, or name that one in {.arg coords} of {.fn as_pattern}."
    ))
  }
  unlist(found)
}

positional_columns <- function(labels, named, names, name, spare) {
  usable <- which(!spare | length(labels) <= length(names))
  too_many <- length(usable) > length(names) && any(grepl("^[^V]", labels))
  if (too_many || any(named != usable[seq_along(names)], na.rm = TRUE)) {
    abort_inhompp(c(
      "{.arg {name}} has no column {.val {names[is.na(named)]}} among {.val {labels}}.",
      i = "Name the coordinates {.val {names}}, or give their names as {.arg coords} in
           {.fn as_pattern}."
    ))
  }
  usable
}

# Stops if the names say nothing because the file was read with the wrong separator or first row.
check_layout <- function(table, names, name) {
  labels <- rlang::names2(table)
  columns <- c(Filter(is.character, list(attr(table, "row.names"))), unclass(table))
  top <- lapply(columns, function(own) if (is.atomic(own)) as.character(utils::head(own, 30)))
  check_header(top, labels, names, name)
  if (length(labels) < length(names) || any(grepl("[0-9][;\t|]", unlist(top)))) {
    check_separator(unlist(top), name)
  }
  if (length(labels) > 0 && all(grepl("^X\\.?[0-9]+\\.[0-9]+$|^-?[0-9]*\\.[0-9]+$", labels))) {
    abort_inhompp(c(
      "The names of {.arg {name}}, {.val {labels}}, look like its first point.",
      i = "Read the file with {.code header = FALSE}."
    ))
  }
}

# `top` has the first rows of each column, as text.
check_header <- function(top, labels, names, name) {
  rows <- if (all(lengths(top) > 0)) asplit(do.call(cbind, top), 1)
  is_header <- function(row) {
    fields <- unlist(strsplit(row[!is.na(row)], "[;,\t|]"))
    !anyNA(tryCatch(named_columns(fields, names, name), inhompp_error = function(error) 1))
  }
  header <- Position(is_header, rows)
  title <- grep("^(X|V|\\.*)[.0-9]*$", labels, value = TRUE, invert = TRUE)
  title <- trimws(gsub("\\.+", " ", paste(title, collapse = " ")))
  if (!is.na(header)) {
    abort_inhompp(c(
      paste0(
        "The header of {.arg {name}} is in its row {header}",
        if (nzchar(title)) ", below the title row {.val {title}}", "."
      ),
      i = "Read the file with {.code header = TRUE}, and {.code skip} the title and other lines
           above the header."
    ))
  }
}

check_separator <- function(text, name) {
  readers <- c(
    ";" = "`read.csv2()`, or `sep = \";\"`", "\t" = "`read.delim()`", "|" = "`sep = \"|\"`",
    "," = "`read.csv()`", " " = "`read.table(header = TRUE)`"
  )
  for (separator in names(readers)) {
    found <- grep(paste0("[0-9\"][", separator, "]|[", separator, "]-?[0-9]"), text, value = TRUE)
    if (length(found) > 0) {
      abort_inhompp(c(
        "The fields of {.arg {name}} were not split at their separator, as in {.val {found[1]}}.",
        i = "Read the file with {readers[[separator]]}."
      ))
    }
  }
}

numeric_column <- function(values, label, name) {
  if (is.numeric(values) || (is.logical(values) && all(is.na(values)))) {
    return(as.double(values))
  }
  text <- if (is.character(values) || is.factor(values)) as.character(values)
  if (length(text) == 0) abort_argument(paste0(name, "$", label), "numeric", values)
  numbers <- suppressWarnings(as.double(text))
  faulty <- is.na(numbers) & !is_blank(text)
  # In 1.234 the point may set off thousands.
  grouped <- grepl("^\\s*-?[1-9][0-9]{0,2}\\.[0-9]{3}\\s*$", text)
  if (any(faulty)) abort_text(text, which.max(faulty), label, name, TRUE)
  if (any(grouped) && all(grouped | !grepl(".", text, fixed = TRUE))) {
    abort_text(text, which.max(grouped), label, name, FALSE)
  }
  numbers
}

abort_text <- function(text, row, label, name, faulty) {
  abort_inhompp(c(
    "Column {.val {label}} of {.arg {name}} is text, such as {.val {text[row]}} in row {row}.",
    i = if (any(grepl("[0-9][;\t]", text))) {
      "Its fields are not separated by commas. Read the file with `read.csv2()` or `read.delim()`."
    } else if (any(grepl("^\\s*-?[0-9.]*,[0-9]+\\s*$", text))) {
      'If those are decimal commas, read the file with `dec = ","`. Else remove them.'
    } else if (!faulty) {
      'If those are decimal points, read the file with `dec = "."`. Else remove them.'
    } else {
      "Mend or remove such values, and convert the column with `as.numeric(as.character())`."
    }
  ))
}
