#include "reckon/client/recordings/bags/bag_camera.h"

#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/image_size.h"
#include "reckon/client/recordings/bags/realsense.h"
#include "reckon/client/recordings/bags/topic_names.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/camera_conversion.h"

namespace reckon::files::bags {
namespace {

// Less than this is no baseline.
constexpr double kSamePlaceM = 1e-4;
// A robot's description has the baseline to this share. A calibration that differs by more is a
// default, or has a wrong sign or unit.
constexpr double kDrawingError = 0.1;

size_t SharedWords(const std::string& a, const std::string& b) {
  return std::ranges::count_if(WordsOf(a),
                               [&b](const auto& word) { return HasWord(b, {word.c_str()}); });
}

// The camera_info beside the images. Failing that, one that is beside no images, if it has their
// frame or is the bag's only one. Null where two suit equally.
const Topic* FindInfo(const BagIndex& index, const Topic& images) {
  const auto is_beside = [](const Topic& a, const Topic& b) {
    return NamespaceOf(a.name) == NamespaceOf(b.name);
  };
  const auto infos = std::ranges::count(index.topics, Kind::kCameraInfo, &Topic::kind);
  const Topic* best = nullptr;
  std::tuple<bool, size_t, bool> best_fit;
  for (const Topic& info : index.topics) {
    if (info.kind != Kind::kCameraInfo) continue;
    const bool shares_frame = !info.frame.empty() && info.frame == images.frame;
    const auto is_its_own = [&](const Topic& other) {
      return other.has_images() && is_beside(other, info);
    };
    if (!is_beside(images, info) &&
        (!(shares_frame || infos == 1) || std::ranges::any_of(index.topics, is_its_own)))
      continue;
    const std::tuple fit(is_beside(images, info), 1 + SharedWords(info.name, images.name),
                         shares_frame);
    if (fit >= best_fit) best = fit > best_fit ? &info : nullptr;
    best_fit = std::max(fit, best_fit);
  }
  return best;
}

bool IsZero(const std::vector<double>& numbers) {
  return std::ranges::all_of(numbers, [](double value) { return value == 0; });
}

// As the file that ROS would save, so that one reader checks both.
YamlValue AsCalibrationFile(const Topic& topic) {
  const CameraInfo& info = *topic.camera_info;
  YamlValue file = YamlValue::EmptyMap(topic.name);
  file.Set("size", info.size);
  file.Set("distortion_model", RosLensName(info.distortion_model));
  file.Set("D", info.d);
  file.Set("K", info.k);
  file.Set("R", IsZero(info.r) ? Numbers{1, 0, 0, 0, 1, 0, 0, 0, 1} : info.r);
  file.Set("P", info.p);
  file.Set("binning_x", Numbers{info.binning[0]});
  file.Set("binning_y", Numbers{info.binning[1]});
  for (size_t i = 0; const char* key : {"x_offset", "y_offset", "width", "height"})
    file.Set(std::string("roi.") + key, Numbers{info.region[i++]});
  file.Set("roi.do_rectify", info.rectifies_region ? "true" : "false");
  return file;
}

absl::StatusOr<v1::Camera> ReadInfo(BagCamera& camera) {
  const YamlValue file = AsCalibrationFile(*camera.info);
  Sensors sensors{{camera.is_rectified}};
  RECKON_RETURN_IF_ERROR(AddRosCamera(file, sensors));
  camera.notices = sensors.notices;
  camera.rectified_from_camera = sensors.body_from_cameras[0];
  if (!camera.is_rectified) return sensors.cameras[0];
  if (!sensors.cameras[0].distortion().empty())
    return file.Error("has distortion and no projection, so it does not describe rectified images");
  RECKON_ASSIGN_OR_RETURN(const Matrix3 rectified_from_raw, ReadRotation(file["R"]));
  camera.frame_from_camera.rotation = rectified_from_raw.transpose();
  return sensors.cameras[0];
}

}  // namespace

BagCamera DescribeCamera(const BagIndex& index, const Topic& images, const Topic* info,
                         bool rectified) {
  BagCamera camera{&images, info != nullptr ? info : FindInfo(index, images),
                   rectified || IsNamedRectified(images.name)};
  const bool has_info = camera.info != nullptr;
  // Simulators stamp images with the link that holds the camera, whose x axis points forward.
  camera.frame = index.transforms.OpticalFrame(images.frame.empty() && has_info ? camera.info->frame
                                                                                : images.frame);
  if (has_info && camera.info->camera_info) camera.camera = ReadInfo(camera);
  return camera;
}

BagCamera WithRectification(const BagCamera& camera, bool is_rectified) {
  BagCamera other{camera.images, camera.info, is_rectified};
  other.frame = camera.frame;
  if (other.info != nullptr && other.info->camera_info) other.camera = ReadInfo(other);
  return other;
}

absl::StatusOr<Camera> LensAtImageSize(const BagCamera& camera, Notices& notices) {
  v1::Camera lens = *camera.camera;
  const ImageTraits& image = camera.images->image;
  RECKON_RETURN_IF_ERROR(FitToImage(image.width, image.height, lens, notices));
  return ReadCamera(lens);
}

std::optional<Rigid> PoseIn(const std::string& frame, const BagCamera& camera,
                            const TransformTree& transforms) {
  const std::optional<Rigid> from_own = transforms.Find(frame, camera.frame);
  return from_own ? std::optional(*from_own * camera.frame_from_camera) : std::nullopt;
}

PairPoses PosesOfPair(const BagCamera& first, const BagCamera& second,
                      const TransformTree& transforms) {
  PairPoses poses;
  if (const std::optional<Rigid> pose = PoseIn(second.frame, first, transforms))
    poses.by_transforms = second.frame_from_camera.Inverse() * *pose;
  if (first.rectified_from_camera && second.rectified_from_camera)
    poses.by_info = second.rectified_from_camera->Inverse() * *first.rectified_from_camera;
  // ROS gives both images of a pair the left camera's frame.
  for (std::optional<Rigid>* pose : {&poses.by_transforms, &poses.by_info}) {
    if (*pose && (*pose)->translation.norm() < kSamePlaceM) pose->reset();
  }
  return poses;
}

std::optional<Rigid> SecondFromFirst(const BagCamera& first, const BagCamera& second,
                                     const TransformTree& transforms) {
  const auto [by_info, by_tree] = PosesOfPair(first, second, transforms);
  if (!by_info || !by_tree) return by_info ? by_info : by_tree;
  // Raw cameras are never exactly parallel: such a projection holds no more than the baseline.
  const bool is_nominal = !second.is_rectified && by_info->rotation.isIdentity(1e-12) &&
                          !by_tree->rotation.isIdentity(1e-12);
  const bool is_contradicted = (by_info->translation - by_tree->translation).norm() >
                               kDrawingError * by_tree->translation.norm();
  return is_nominal || is_contradicted ? by_tree : by_info;
}

}  // namespace reckon::files::bags
