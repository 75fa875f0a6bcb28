#!/bin/sh
# Prints inst/COPYRIGHTS: the crates that are compiled in, with their authors and licences.
set -eu
cd "$(dirname "$0")/../src/rust"
echo "The source tarball carries these Rust crates. Each is the copyright of its authors."
cargo metadata --locked --format-version 1 | Rscript -e '
crates <- jsonlite::fromJSON(file("stdin"))$packages
crates <- crates[!is.na(crates$source), ]
authors <- vapply(crates$authors, function(names) toString(sub(" *<.*", "", names)), "")
authors <- ifelse(nzchar(authors), authors, paste("The", crates$name, "developers"))
text <- sprintf("\n%s %s\n  %s\n  %s", crates$name, crates$version, authors, crates$license)
writeLines(enc2utf8(text), useBytes = TRUE)'
