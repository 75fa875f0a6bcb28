#!/bin/sh
# Runs the demo outside the checkout: from the package that R CMD check installed from the tarball,
# and from one that remotes installs from this repository. The argument is the folder of that check.
set -eu
repository=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
mkdir library
R_LIBS=$scratch/library Rscript -e 'remotes::install_git(commandArgs(TRUE), dependencies = FALSE)' "file://$repository"
for library in "$repository/$1/inhompp.Rcheck" "$scratch/library"; do
    R_LIBS=$library Rscript "$library/inhompp/demo/pines.R" plots
done
