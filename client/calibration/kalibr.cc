#include <algorithm>

#include "absl/strings/str_cat.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/lens.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// These models put their own parameters before fx, fy, cx and cy.
absl::StatusOr<v1::Camera> ReadKalibrSphere(const YamlValue& camera, const Numbers& size) {
  const YamlValue model = camera["camera_model"];
  const bool is_omni = model.Text() == "omni";
  RECKON_ASSIGN_OR_RETURN(const Numbers coefficients, OptionalNumbers(camera["distortion_coeffs"]));
  if (std::ranges::any_of(coefficients, [](double value) { return value != 0; }))
    return model.Error(UnsupportedModel(model.Text()) + ", and this one only without distortion");
  RECKON_ASSIGN_OR_RETURN(const Numbers values, camera["intrinsics"].Numbers(is_omni ? 5 : 6));
  Numbers k(values.end() - 4, values.end());
  if (model.Text() == "ds") return DoubleSphereCamera(size, k, values[0], values[1]);
  if (!is_omni) return ExtendedUnifiedCamera(size, k, values[0], values[1]);
  const double xi = values[0];
  if (xi < 0) return camera["intrinsics"].Error("starts with a negative xi");
  k[0] /= 1 + xi;
  k[1] /= 1 + xi;
  return ExtendedUnifiedCamera(size, k, xi / (1 + xi), 1);
}

absl::StatusOr<v1::Camera> ReadKalibrLens(const YamlValue& camera) {
  const std::string model = camera["camera_model"].Text();
  RECKON_ASSIGN_OR_RETURN(const Numbers size, camera["resolution"].Numbers(2));
  if (model == "ds" || model == "eucm" || model == "omni") return ReadKalibrSphere(camera, size);
  RECKON_ASSIGN_OR_RETURN(const Lens lens, LensIn(camera));
  RECKON_ASSIGN_OR_RETURN(const Numbers k, camera["intrinsics"].Numbers(4));
  const YamlValue coefficients = camera.FirstOf({"distortion_coeffs", "distortion_coefficients"});
  if (!coefficients.exists()) return coefficients.Error("is missing");
  return CameraOfList(size, k, lens, coefficients);
}

// Appends the camera's pose to those of the cameras before it.
absl::Status PlaceKalibrCamera(const YamlValue& camera, std::vector<std::optional<Rigid>>& poses) {
  RECKON_ASSIGN_OR_RETURN(std::optional<Rigid> pose,
                          OptionalTransform(camera.FirstOf({"T_BS", "T_imu_cam"})));
  RECKON_ASSIGN_OR_RETURN(const std::optional<Rigid> from_imu,
                          OptionalTransform(camera["T_cam_imu"]));
  RECKON_ASSIGN_OR_RETURN(const std::optional<Rigid> from_last,
                          OptionalTransform(camera["T_cn_cnm1"]));
  if (from_imu) pose = from_imu->Inverse();
  if (from_last && !poses.empty()) {
    poses.back() = poses.back().value_or(Rigid());
    pose = *poses.back() * from_last->Inverse();
  }
  poses.push_back(pose);
  return absl::OkStatus();
}

absl::Status AddKalibrCameras(const std::vector<YamlValue>& chain, Sensors& sensors) {
  std::vector<std::string> topics;
  std::vector<std::optional<Rigid>> poses = sensors.body_from_cameras;
  const size_t first = poses.size();
  for (const YamlValue& camera : chain) {
    topics.push_back(camera["rostopic"].Text());
    RECKON_RETURN_IF_ERROR(PlaceKalibrCamera(camera, poses));
    if (camera.FirstOf({"T_cam_imu", "T_imu_cam"}).exists()) sensors.body_from_imu = Rigid();
  }
  for (const size_t i : CamerasOfTopics(topics, sensors)) {
    RECKON_ASSIGN_OR_RETURN(v1::Camera lens, ReadKalibrLens(chain[i]));
    RECKON_ASSIGN_OR_RETURN(const Numbers shift, Scalars(chain[i], "", {"timeshift_cam_imu"}, 0));
    if (sensors.cameras.empty()) sensors.SetImuTimeOffset(shift[0]);
    sensors.Add(std::move(lens), poses[first + i]);
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<YamlValue> KalibrCameras(const YamlValue& root) {
  std::vector<YamlValue> chain;
  while (root[absl::StrCat("cam", chain.size())].exists())
    chain.push_back(root[absl::StrCat("cam", chain.size())]);
  return chain;
}

absl::Status AddKalibrChain(const YamlValue& root, Sensors& sensors) {
  RECKON_RETURN_IF_ERROR(AddKalibrCameras(KalibrCameras(root), sensors));
  return root["imu0"].exists() ? AddImu(root["imu0"], sensors) : absl::OkStatus();
}

absl::Status AddKalibrCamera(const YamlValue& camera, Sensors& sensors) {
  return AddKalibrCameras({camera}, sensors);
}

absl::Status AddImu(const YamlValue& imu, Sensors& sensors) {
  if (imu["T_BS"].exists()) {
    RECKON_ASSIGN_OR_RETURN(sensors.body_from_imu, imu["T_BS"].Transform());
  }
  return AddImuNoise(imu,
                     {"gyroscope_noise_density", "gyroscope_random_walk",
                      "accelerometer_noise_density", "accelerometer_random_walk"},
                     sensors);
}

}  // namespace reckon::files
