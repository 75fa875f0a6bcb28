#!/bin/sh
# Installs what is missing of R and of the R packages named: through apt where it exists, else
# through install.packages(). The names pandoc and qpdf stand for those programs.
set -eu

missing_packages() {
    if command -v Rscript >/dev/null; then
        Rscript -e 'cat(Filter(function(p) !nzchar(system.file(package = p)), commandArgs(TRUE)))' "$@"
    else
        echo "$@"
    fi
}

programs=""
packages=""
for name in "$@"; do
    case $name in
    pandoc | qpdf) command -v "$name" >/dev/null || programs="$programs $name" ;;
    *) packages="$packages $name" ;;
    esac
done

if command -v apt-get >/dev/null; then
    wanted=$programs
    # R without its compilers cannot build the package.
    if ! command -v R >/dev/null || ! command -v "$(R CMD config CC | cut -d' ' -f1)" >/dev/null; then
        wanted="$wanted r-base-dev"
    fi
    for name in $(missing_packages $packages); do
        wanted="$wanted r-cran-$(echo "$name" | tr '[:upper:]' '[:lower:]')"
    done
    if [ -n "$wanted" ]; then
        echo "Installing with apt:$wanted"
        root=""
        [ "$(id -u)" -eq 0 ] || root=sudo
        $root apt-get update -qq
        $root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
            $wanted >/dev/null
    fi
else
    command -v Rscript >/dev/null || programs="$programs R"
    if [ -n "$programs" ]; then
        echo "Please install$programs, and run this again." >&2
        exit 1
    fi
    wanted=$(missing_packages $packages)
    if [ -n "$wanted" ]; then
        echo "Installing with install.packages(): $wanted"
        Rscript -e 'repos <- getOption("repos")' \
            -e 'if ("@CRAN@" %in% repos) utils::chooseCRANmirror(ind = 1)' \
            -e 'install.packages(commandArgs(TRUE))' $wanted
    fi
fi

wanted=$(missing_packages $packages)
if [ -n "$wanted" ]; then
    echo "These R packages could not be installed: $wanted" >&2
    exit 1
fi
