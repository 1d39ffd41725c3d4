#include "reckon/client/recordings/bags/choose_depth.h"

#include "absl/strings/str_cat.h"
#include "reckon/client/calibration/image_size.h"
#include "reckon/client/recordings/bags/topic_lists.h"
#include "reckon/client/recordings/bags/topic_names.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

// Within these, two cameras are one. The share is of the focal length.
constexpr double kSameLensShare = 0.005;
constexpr double kSameCentreM = 0.002;
constexpr double kSameAxisDeg = 0.3;

enum class Registration { kRegistered, kMovable, kUnknown, kOtherCamera };

BagCamera DescribeSensor(const BagIndex& index, const Topic& depth, const BagCamera& camera) {
  BagCamera sensor = DescribeCamera(index, depth, nullptr, false);
  if (sensor.info != camera.info) return sensor;
  // The camera's own camera_info says nothing about the depth, beyond whether it is rectified.
  if (camera.is_rectified && !IsNamedRectified(camera.images->name))
    sensor = DescribeCamera(index, depth, nullptr, true);
  if (sensor.frame != camera.frame || sensor.is_rectified == camera.is_rectified)
    sensor.camera = BagCamera().camera;
  return sensor;
}

bool HaveSameLens(const BagCamera& sensor, const BagCamera& camera) {
  const v1::Camera& lens = *camera.camera;
  v1::Camera scaled = *sensor.camera;
  if (scaled.width() > 0 && lens.width() > 0) {
    const double scale = 1.0 * lens.width() / scaled.width();
    ScalePixels(scale, scale, scaled);
  }
  const Eigen::Vector4d difference(scaled.fx() - lens.fx(), scaled.fy() - lens.fy(),
                                   scaled.cx() - lens.cx(), scaled.cy() - lens.cy());
  // Drivers leave the distortion out of a registered topic's camera_info, so only a difference
  // that the names confirm counts.
  return difference.lpNorm<Eigen::Infinity>() < kSameLensShare * lens.fx() &&
         (sensor.is_rectified == camera.is_rectified ||
          lens.distortion().empty() == scaled.distortion().empty());
}

std::optional<Rigid> CameraFromSensor(const BagCamera& sensor, const BagCamera& camera,
                                      const TransformTree& transforms) {
  const std::optional<Rigid> pose = PoseIn(camera.frame, sensor, transforms);
  return pose ? std::optional(camera.frame_from_camera.Inverse() * *pose) : std::nullopt;
}

Registration RegistrationOf(const BagCamera& sensor, const BagCamera& camera,
                            const TransformTree& transforms) {
  const std::optional<Rigid> pose = CameraFromSensor(sensor, camera, transforms);
  const bool is_elsewhere = pose && sensor.frame != camera.frame &&
                            (pose->translation.norm() > kSameCentreM ||
                             LogRotation(pose->rotation).norm() > kSameAxisDeg * kDegree);
  const bool has_lenses = sensor.camera.ok() && camera.camera.ok();
  const ImageTraits& depth = sensor.images->image;
  const ImageTraits& image = camera.images->image;
  const double aspect = 1.0 * depth.width / depth.height * image.height / image.width;
  const bool is_named = IsNamedRegistered(sensor.images->name);
  const bool has_same_lens =
      std::abs(aspect - 1) < 0.01 && (!has_lenses || HaveSameLens(sensor, camera));
  if (has_same_lens && !is_elsewhere) {
    // Converted data sets leave every frame unnamed.
    const bool shares_frame = pose || (sensor.frame == camera.frame && depth.width == image.width);
    return has_lenses || shares_frame || is_named ? Registration::kRegistered
                                                  : Registration::kUnknown;
  }
  // Two lenses in one frame are one camera before and after rectification, or frames that lie.
  const bool is_placed = pose && (sensor.frame != camera.frame || sensor.info == camera.info ||
                                  sensor.is_rectified != camera.is_rectified);
  return has_lenses && is_placed ? Registration::kMovable : Registration::kOtherCamera;
}

std::string WhyNotUsed(const Topic& depth, const BagCamera& camera, Registration registration) {
  return registration == Registration::kUnknown
             ? absl::StrCat("nothing says that ", depth.name, " is registered to ",
                            camera.images->name, "; if it is, give --depth-topic")
             : absl::StrCat(depth.name, " is not registered to ", camera.images->name,
                            ", and moving it there takes a camera_info for each and a transform "
                            "between their frames");
}

}  // namespace

bool HoldsDepth(const Topic& topic) {
  if (!topic.has_images() || !topic.image.fault.ok()) return false;
  if (topic.image.is_depth) return true;
  if (!topic.image.has_16_bits ||
      HasWord(topic.name, {"ir", "infra", "infra1", "infra2", "infrared", "thermal", "amplitude"}))
    return false;
  // ROS keeps 16UC1 for depth, and has mono16 for pictures.
  return topic.image.encoding.starts_with("16UC1") ||
         (HasWord(topic.name, {"depth"}) && !HasWord(topic.name, {"left", "right", "mono"}));
}

bool HasRegisteredDepth(const BagIndex& index, const BagCamera& camera) {
  return std::ranges::any_of(TopicsWhere(index, HoldsDepth), [&](const Topic* depth) {
    return RegistrationOf(DescribeSensor(index, *depth, camera), camera, index.transforms) ==
           Registration::kRegistered;
  });
}

absl::StatusOr<std::optional<DepthSource>> ChooseDepth(const BagIndex& index,
                                                       const BagCamera& camera,
                                                       const std::string& named, Notices& notices) {
  Topics topics = TopicsWhere(index, HoldsDepth);
  if (!named.empty()) {
    const Topics deep = TopicsWhere(index, [](const Topic& topic) {
      return topic.image.fault.ok() && (topic.image.is_depth || topic.image.has_16_bits);
    });
    RECKON_ASSIGN_OR_RETURN(topics, NamedAmong(deep, {named}, "--depth-topic"));
  }
  std::erase(topics, camera.images);
  if (topics.empty()) return std::nullopt;
  const auto registration_of = [&](const Topic* depth) {
    return RegistrationOf(DescribeSensor(index, *depth, camera), camera, index.transforms);
  };
  const Registration best = registration_of(std::ranges::min(topics, {}, registration_of));
  Prefer(topics, [&](const Topic* depth) { return registration_of(depth) == best; });
  if (best == Registration::kOtherCamera || (best == Registration::kUnknown && named.empty())) {
    const std::string cause = WhyNotUsed(*topics[0], camera, best);
    if (!named.empty()) return absl::InvalidArgumentError(cause);
    notices.push_back("depth is not used: " + cause);
    return std::nullopt;
  }
  Prefer(topics, [](const Topic* depth) { return IsNamedRegistered(depth->name); });
  if (std::ranges::any_of(topics, [&topics](const Topic* depth) {
        return CameraKeyOf(depth->name) != CameraKeyOf(topics[0]->name);
      })) {
    notices.push_back("depth is not used: pick one of " + NamesOf(topics) + " with --depth-topic");
    return std::nullopt;
  }
  const auto count_of = [](const Topic* depth) { return depth->stamps_ns.size(); };
  DepthSource source{DescribeSensor(index, *std::ranges::max(topics, {}, count_of), camera)};
  if (best == Registration::kMovable)
    source.camera_from_sensor = CameraFromSensor(source.sensor, camera, index.transforms);
  return source;
}

}  // namespace reckon::files::bags
