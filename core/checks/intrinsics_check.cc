#include "reckon/core/checks/intrinsics_check.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"

namespace reckon {
namespace {

// Offsets of the principal point from the centre, as shares of the image's sides. An uncropped
// image stays within the first, and an ordinary crop passes the second on one axis at most.
constexpr double kUsualOffset = 0.08;
constexpr double kCropOffset = 0.15;
// One field of an interlaced frame, or half of a squeezed pair, has pixels of 2 to 1.
constexpr double kMaxPixelAspect = 2.2;
// Even a rough calibration of a cheap lens stays under a half of this.
constexpr double kMaxTangential = 0.03;

Vector2 OffsetOf(double cx, double cy, const Intrinsics& image) {
  return {cx / image.width - 0.5, cy / image.height - 0.5};
}

// With square pixels and a central principal point. `k` is fx, fy, cx, cy.
bool IsUsual(const std::array<double, 4>& k, const Intrinsics& image) {
  return std::abs(k[0] - k[1]) < 0.03 * k[0] &&
         OffsetOf(k[2], k[3], image).cwiseAbs().maxCoeff() < kUsualOffset;
}

std::string WrongOrder(const Intrinsics& given) {
  std::array<double, 4> k = {given.fx, given.fy, given.cx, given.cy};
  if (OffsetOf(k[2], k[3], given).cwiseAbs().maxCoeff() < kUsualOffset &&
      std::abs(k[0] - k[1]) < 0.05 * k[0])
    return "";
  if (IsUsual({k[0], k[1], k[3], k[2]}, given)) {
    return absl::StrFormat(
        "the principal point (%.1f, %.1f) is the centre of a %dx%d image, and these are %dx%d: are "
        "the images turned, or cx and cy in the wrong order?",
        k[2], k[3], given.height, given.width, given.width, given.height);
  }
  std::ranges::sort(k);
  do {
    if (!IsUsual(k, given)) continue;
    return absl::StrFormat(
        "the intrinsics seem to be in the wrong order: fx, fy, cx, cy = %.1f, %.1f, %.1f, %.1f "
        "would fit the image",
        k[0], k[1], k[2], k[3]);
  } while (std::ranges::next_permutation(k).found);
  return "";
}

std::string WrongSize(const Intrinsics& given) {
  const Vector2 offset = OffsetOf(given.cx, given.cy, given);
  const bool is_resized =
      offset.cwiseAbs().minCoeff() > kUsualOffset && std::abs(offset.x() - offset.y()) < 0.04;
  if (!is_resized && offset.cwiseAbs().minCoeff() < kCropOffset &&
      offset.cwiseAbs().maxCoeff() < 0.48)
    return "";
  const std::string cause =
      std::max(given.cx, given.cy) < 2
          ? "was the camera matrix transposed, or are cx and cy not in pixels?"
          : absl::StrFormat("unless it is a crop, the calibration is for a size of about %.0fx%.0f",
                            2 * given.cx, 2 * given.cy);
  return absl::StrFormat(
      "the principal point (%.1f, %.1f) is far from the centre of the %dx%d image: %s", given.cx,
      given.cy, given.width, given.height, cause);
}

std::string WrongAspect(const Intrinsics& given) {
  if (std::max(given.fx / given.fy, given.fy / given.fx) < kMaxPixelAspect) return "";
  return absl::StrFormat("fx is %.1f and fy %.1f, but pixels are never so far from square",
                         given.fx, given.fy);
}

std::string WrongModel(const Intrinsics& given) {
  const std::vector<double>& k = given.distortion;
  if (given.distortion_model != DistortionModel::kRadialTangential ||
      std::max(std::abs(k[2]), std::abs(k[3])) < kMaxTangential)
    return "";
  return absl::StrFormat(
      "no lens has a tangential distortion of %.3g and %.3g: are the coefficients of the "
      "equidistant "
      "model, or not in the order k1, k2, p1, p2, k3?",
      k[2], k[3]);
}

}  // namespace

std::optional<Warning> ReviewIntrinsics(const Intrinsics& intrinsics) {
  for (const auto fault_of : {WrongOrder, WrongSize, WrongAspect, WrongModel}) {
    if (std::string fault = fault_of(intrinsics); !fault.empty())
      return Warning{WarningCode::kIntrinsicsImplausible, std::move(fault)};
  }
  return std::nullopt;
}

}  // namespace reckon
