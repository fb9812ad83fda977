#!/usr/bin/env bash
# Holds the public packages to the API of the release.
#
#   .ci/api.sh check    fails on an incompatible change
#   .ci/api.sh record   writes the baseline again, from the release's commit
#
# The baseline is checked in, so that a check needs no git history. Its format is
# apidiff's and not the compiler's: record it again when either version below changes.
set -euo pipefail
cd "$(dirname "$0")/.."

release=932c810
apidiff_version=v0.0.0-20261121134650-e1094eeca1b5
baseline=$PWD/.ci/api.tar.gz # PACKAGE.x for each public package

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/api"

install_apidiff() { GOBIN=$work go install "golang.org/x/exp/cmd/apidiff@$apidiff_version"; }

case ${1-} in
check)
  install_apidiff
  tar -xzf "$baseline" -C "$work/api"
  packages=$(cd "$work/api" && find . -name '*.x' | sed 's/\.x$//' | sort)
  [ -n "$packages" ]
  status=0
  for package in $packages; do
    # apidiff exits 0 whatever it finds, and 1 if the package is gone.
    if ! changes=$("$work/apidiff" -incompatible "$work/api/$package.x" "$package") || [ -n "$changes" ]; then
      printf '%s is incompatible with release %s\n%s\n' "$package" "$release" "$changes" >&2
      status=1
    fi
  done
  exit "$status"
  ;;
record)
  install_apidiff
  mkdir "$work/release"
  git archive "$release" | tar -x -C "$work/release"
  cd "$work/release"
  export GOFLAGS=-trimpath # the baseline holds the names of source files
  packages=$(go list ./... | sed "s|^$(go list -m)|.|" | grep -vE '/internal(/|$)|^\./(bench|cmd|examples)(/|$)')
  for package in $packages; do
    mkdir -p "$work/api/$(dirname "$package")"
    "$work/apidiff" -w "$work/api/$package.x" "$package"
  done
  tar -c --sort=name --mtime=@0 --owner=0 --group=0 --numeric-owner -C "$work/api" . | gzip -9n >"$baseline"
  ;;
*)
  echo "usage: $0 check|record" >&2
  exit 2
  ;;
esac
