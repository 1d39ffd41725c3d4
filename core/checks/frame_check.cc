#include "reckon/core/checks/frame_check.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon {
namespace {

constexpr int kMinMapSide = 16;

absl::Status CheckCount(const char* field, size_t count, const Rig& rig) {
  if (count == rig.cameras.size()) return absl::OkStatus();
  return FieldError(field, absl::StrCat("needs one for each of the rig's ", rig.cameras.size(),
                                        " cameras, but has ", count));
}

absl::Status CheckFeatures(const std::vector<Feature>& features, const Camera& camera) {
  std::vector<uint64_t> ids;
  ids.reserve(features.size());
  for (const Feature& feature : features) {
    // Trackers let points run a little over the edge.
    if (!camera.Contains(feature.pixel, -0.25 * camera.width())) {
      return FieldError("pixels",
                        absl::StrCat("feature ", feature.id, " is at (", feature.pixel.x(), ", ",
                                     feature.pixel.y(), "), not in the image"));
    }
    ids.push_back(feature.id);
  }
  std::ranges::sort(ids);
  if (const auto repeated = std::ranges::adjacent_find(ids); repeated != ids.end()) {
    return FieldError("ids", absl::StrCat("id ", *repeated, " is there twice"));
  }
  return absl::OkStatus();
}

// For what covers the camera's whole image.
absl::Status CheckFraction(const char* field, const Image<float>& map, const Camera& camera) {
  const double scale = static_cast<double>(map.width()) / camera.width();
  // Either side may have been rounded to a whole pixel, or to a round number of them.
  const double tolerance =
      std::max(1 + static_cast<double>(camera.height()) / camera.width(), 0.005 * map.height());
  if (scale <= 1 && std::min(map.width(), map.height()) >= kMinMapSide &&
      std::abs(map.height() - scale * camera.height()) <= tolerance)
    return absl::OkStatus();
  return FieldError(
      field, absl::StrCat("is ", map.width(), "x", map.height(), ", but must be the camera's ",
                          camera.width(), "x", camera.height(), " or a fraction of it, at least ",
                          kMinMapSide, " a side"));
}

absl::Status CheckFlow(const FlowField& flow, const Camera& camera) {
  if (flow.v.width() != flow.u.width() || flow.v.height() != flow.u.height())
    return FieldError("flow", "its two components differ in size");
  return CheckFraction("flow", flow.u, camera);
}

absl::Status CheckDepth(const Image<float>& depth, const Camera& camera) {
  RECKON_RETURN_IF_ERROR(CheckFraction("depth", depth, camera));
  // Without a branch, so that the compiler makes a vector loop of it.
  int faults = 0;
  for (const float metres : depth.pixels())
    faults += static_cast<int>(metres != 0) & (1 - (static_cast<int>(metres >= kNearestDepth) &
                                                    static_cast<int>(metres <= kFarthestDepth)));
  if (faults == 0) return absl::OkStatus();
  return FieldError("depth", "holds values that are no distances; zero stands for unknown");
}

}  // namespace

const char* InputField(InputKind kind) {
  if (kind == InputKind::kFeatures) return "features";
  return kind == InputKind::kFlow ? "flow" : "images";
}

absl::Status CheckImages(const char* field, std::span<const GrayImage> images, const Rig& rig) {
  RECKON_RETURN_IF_ERROR(CheckCount(field, images.size(), rig));
  for (size_t i = 0; i < images.size(); ++i) {
    const Camera& camera = rig.cameras[i];
    if (images[i].width() == camera.width() && images[i].height() == camera.height()) continue;
    if (images[i].empty()) continue;
    return FieldError(absl::StrCat(field, "[", i, "]"),
                      absl::StrCat("is ", images[i].width(), "x", images[i].height(),
                                   ", but the camera is ", camera.width(), "x", camera.height()));
  }
  return absl::OkStatus();
}

absl::Status CheckFrame(const Frame& frame, const Rig& rig) {
  const InputKind kind = InputKindOf(frame);
  if ((kind != InputKind::kImages && !frame.images.empty()) ||
      (kind != InputKind::kFeatures && !frame.features.empty())) {
    return FieldError(InputField(kind), "a frame holds only one of images, features and flow");
  }
  if (frame.depth) RECKON_RETURN_IF_ERROR(CheckDepth(*frame.depth, rig.cameras[0]));
  if (kind == InputKind::kImages) {
    RECKON_RETURN_IF_ERROR(CheckImages("images", frame.images, rig));
    if (std::ranges::all_of(frame.images, &GrayImage::empty))
      return FieldError("images[0]", "is empty");
  }
  if (frame.flow) return CheckFlow(*frame.flow, rig.cameras[0]);
  if (kind == InputKind::kFeatures) {
    RECKON_RETURN_IF_ERROR(CheckCount("features", frame.features.size(), rig));
    for (size_t i = 0; i < frame.features.size(); ++i) {
      RECKON_RETURN_IF_ERROR(WithinField(absl::StrCat("features[", i, "]"),
                                         CheckFeatures(frame.features[i], rig.cameras[i])));
    }
  }
  return absl::OkStatus();
}

}  // namespace reckon
