# Runs the R block of the README, and rewrites its output there and its plot in docs/demo.png.

text <- readLines("README.md", encoding = "UTF-8")
start <- match("```r", text)
end <- which(text == "```" & seq_along(text) > start)[1]
code <- grep("^#>", text[(start + 1):(end - 1)], value = TRUE, invert = TRUE)

drawn <- tempfile(fileext = ".png")
png(drawn, 1200, 860, res = 110)
# Each line of the block is a whole expression, or a comment.
block <- unlist(lapply(code, function(line) {
  output <- capture.output(source(exprs = parse(text = line), print.eval = TRUE, echo = FALSE))
  c(line, if (length(output) > 0) paste("#>", strwrap(output, 85)))
}))
invisible(dev.off())
stopifnot(system2("pngquant", c("--strip --nofs --force 64 --output docs/demo.png", drawn)) == 0)
writeLines(c(text[1:start], block, text[end:length(text)]), "README.md", useBytes = TRUE)
