#!/usr/bin/env bash
# Prints the Debian packages of the libraries that a program links directly.
set -euo pipefail
objdump -p "$1" | awk '$1 == "NEEDED" { print "*/" $2 }' | xargs dpkg-query --search | cut -d: -f1 | sort -u
