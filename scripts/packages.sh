# shellcheck shell=bash
# The Debian 12 packages of each job, and their installation. Sourced by ./run.

# shellcheck disable=SC2034
{
  core_libraries=(libabsl-dev libeigen3-dev libceres-dev libhwy-dev libopencv-core-dev
    libopencv-imgproc-dev libopencv-video-dev libopencv-features2d-dev)
  build_packages=(ca-certificates g++ cmake ninja-build pkg-config "${core_libraries[@]}"
    libgrpc++-dev libprotobuf-dev protobuf-compiler protobuf-compiler-grpc
    libopencv-imgcodecs-dev libavformat-dev libavcodec-dev libswscale-dev libopenexr-dev
    prometheus-cpp-dev libmicrohttpd-dev zlib1g-dev libjpeg-dev libspng-dev libdeflate-dev libexif-dev
    libcli11-dev libspdlog-dev libyaml-cpp-dev libhiredis-dev libssl-dev libbz2-dev liblz4-dev
    libzstd-dev libsqlite3-dev libavdevice-dev libcurl4-openssl-dev cyclonedds-dev)
  test_packages=(libgtest-dev libgmock-dev libbenchmark-dev python3 python3-pytest python3-numpy
    python3-opencv python3-grpcio python3-protobuf libopengv-dev ffmpeg
    python3-yaml redis-server haproxy prometheus openssl chromium git file dpkg-dev python3-pip
    python3-setuptools python3-wheel docker-compose python3-rosbag python3-roslz4 python3-sensor-msgs
    python3-nav-msgs python3-tf2-msgs zstd lz4 time python3-gi gir1.2-gst-rtsp-server-1.0
    gstreamer1.0-plugins-good libfastrtps-dev fastddsgen colmap)
  # A Node.js that is not Debian's brings its own, and conflicts with the package.
  command -v npm >/dev/null || test_packages+=(npm)
  soak_packages=(clang-19 llvm-19 libclang-rt-19-dev)
  arm_packages=(g++-aarch64-linux-gnu qemu-user mmdebstrap)
  image_packages=(buildah debootstrap python3)
  lint_packages=(git clang-format clang-tidy-19 flake8 mypy shellcheck)
}

install_missing() {
  local package missing=() elevate=()
  for package in "$@"; do
    if [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
      missing+=("$package")
    fi
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing ${missing[*]}"
  ((EUID == 0)) || elevate=(sudo)
  "${elevate[@]}" apt-get update -qq
  "${elevate[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
    "${missing[@]}" >/dev/null
}

# Prints this machine's own Debian mirror.
debian_mirror() {
  # shellcheck disable=SC2016
  apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' | head -n 1
}

# Installs the npm packages of the tests, below the folder $1.
install_npm_packages() {
  local source=tests/end_to_end/node_programs
  ! cmp -s "$source/package-lock.json" "$1/installed" || return 0
  cp "$source"/package*.json "$1"
  npm ci --prefix "$1" --ignore-scripts --no-audit --no-fund --loglevel=error
  cp "$source/package-lock.json" "$1/installed"
}
