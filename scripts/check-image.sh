#!/usr/bin/env bash
# Builds the Dockerfile with buildah, which needs no Docker engine and no registry, and tracks a rendered
# drive through the image. Run it as root, through ./run image.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# shellcheck source=scripts/packages.sh
source scripts/packages.sh
export BUILDAH_ISOLATION=chroot
scratch=$(mktemp -d)
buildah=(buildah --storage-driver vfs --root "$scratch/storage" --runroot "$scratch/run")
runner=
trap '[[ -z $runner ]] || kill "$runner" 2>/dev/null; wait; rm -rf "$scratch"' EXIT

# The base image uses this machine's own Debian mirror and apt settings.
apt-get update -qq
debootstrap --variant=minbase --include=ca-certificates bookworm "$scratch/base" "$(debian_mirror)" >/dev/null
cp -r /etc/apt/. "$scratch/base/etc/apt/"
rm -f "$scratch"/base/var/cache/apt/archives/*.deb
base=$("${buildah[@]}" from scratch)
"${buildah[@]}" add --quiet "$base" "$scratch/base" /
"${buildah[@]}" commit --quiet --rm "$base" bookworm-base

build=("${buildah[@]}" build --layers --format docker --build-arg BASE=localhost/bookworm-base)
"${build[@]}" --target ros --tag reckon-ros .
"${buildah[@]}" run "$("${buildah[@]}" from localhost/reckon-ros)" -- reckon-ros --version
"${build[@]}" --tag reckon .
container=$("${buildah[@]}" from localhost/reckon)
inside() { "${buildah[@]}" run "$container" -- "$@"; }
[[ $(inside id -u) != 0 ]]
[[ -z $(inside sh -c 'command -v g++ cmake || true') ]]

port=$(/usr/bin/python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])')
flags=(--listen "127.0.0.1:$port" --metrics-listen off --health-listen unix:/tmp/health)
# Without a wrapper, since buildah ends only its direct child.
"${buildah[@]}" run "$container" -- reckond "${flags[@]}" 2>"$scratch/server.log" &
runner=$!
build/bin/reckon render "$scratch/drive" --frames 60
build/bin/reckon track "$scratch/drive" --out "$scratch/poses.txt" --server "127.0.0.1:$port"
inside reckond --probe "${flags[@]}"
[[ $(wc -l <"$scratch/poses.txt") == 60 ]]
"${buildah[@]}" images localhost/reckon
echo "The image tracked a drive and passed its health check."
