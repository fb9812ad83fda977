#!/bin/bash
# What the Python plugin and the tests with Pyomo need from CI.
#
#   .ci/python.sh install     Debian's packages, if they are absent (needs root)
#   .ci/python.sh pyomo DIR   conda-forge's Pyomo, for DIR/bin/python (needs micromamba)
#   .ci/python.sh check       flake8 and mypy
#
# With the packages installed, go test ./plugins runs the plugin itself.
set -euo pipefail
cd "$(dirname "$0")/.."
python=/usr/bin/python3
source=(examples/plugins/optd-method-scipy examples/ampl/can.py)
tests=cmd/optd/testdata/pyomo

case ${1-} in
install)
	if ! $python -c 'import flake8, google.protobuf, grpc, mypy, scipy' 2>/dev/null; then
		export DEBIAN_FRONTEND=noninteractive
		apt-get update -qq
		apt-get install -qq -y -o DPkg::Lock::Timeout=120 --no-install-recommends \
			python3-scipy python3-grpcio python3-protobuf flake8 mypy
	fi
	;;
pyomo)
	micromamba create -q -y -p "$2" --override-channels -c conda-forge 'pyomo>=6.8'
	;;
check)
	$python -m flake8 --max-line-length 105 "${source[@]}" $tests
	# SciPy, grpcio, protobuf and Pyomo come without type stubs.
	$python -m mypy --strict --ignore-missing-imports --cache-dir /dev/null "${source[@]}"
	;;
*)
	echo "usage: $0 install|pyomo DIR|check" >&2
	exit 2
	;;
esac
