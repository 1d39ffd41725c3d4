#include "reckon/client/files/calibration_formats.h"

#include <cmath>

#include "absl/strings/ascii.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

using Numbers = std::vector<double>;

absl::Status Unsupported(const YamlValue& model) {
  return model.Error(
      "'" + model.Text() +
      "' is not a supported model; there are pinhole, radial-tangential and equidistant");
}

// `k` is fx, fy, cx, cy. `model` may be missing, which means radial-tangential unless `fisheye` is
// set.
absl::Status AddCamera(const Numbers& size, const Numbers& k, Numbers distortion,
                       const YamlValue& model, bool fisheye,
                       const std::optional<Rigid>& body_from_camera, Sensors& sensors) {
  const std::string name = absl::AsciiStrToLower(model.Text());
  const auto is_one_of = [&name](std::initializer_list<const char*> names) {
    return std::ranges::count(names, name) > 0;
  };
  fisheye = fisheye || is_one_of({"equidistant", "equi", "fisheye", "kannalabrandt8"});
  if (!fisheye && !is_one_of({"", "none", "radtan", "radial-tangential", "plumb_bob",
                              "rational_polynomial", "pinhole", "rectified"})) {
    return Unsupported(model);
  }
  while (!distortion.empty() && distortion.back() == 0) distortion.pop_back();
  if (distortion.size() > (fisheye ? 4 : 8)) {
    return model.Error(fisheye
                           ? "is equidistant, which has 4 coefficients"
                           : "has thin-prism or tilt coefficients, a model that is not supported");
  }
  if (fisheye || !distortion.empty())
    distortion.resize(distortion.size() > 5 ? 8 : std::max<size_t>(distortion.size(), 4));
  v1::Camera& camera = sensors.cameras.emplace_back();
  camera.set_width(static_cast<int>(std::clamp(size[0], 0.0, 1e6)));
  camera.set_height(static_cast<int>(std::clamp(size[1], 0.0, 1e6)));
  camera.set_fx(k[0]);
  camera.set_fy(k[1]);
  camera.set_cx(k[2]);
  camera.set_cy(k[3]);
  if (!distortion.empty())
    camera.set_distortion_model(fisheye ? v1::DISTORTION_MODEL_EQUIDISTANT
                                        : v1::DISTORTION_MODEL_RADIAL_TANGENTIAL);
  camera.mutable_distortion()->Add(distortion.begin(), distortion.end());
  sensors.body_from_cameras.push_back(body_from_camera);
  return absl::OkStatus();
}

absl::StatusOr<Numbers> OptionalNumbers(const YamlValue& value) {
  return value.exists() ? value.Numbers() : Numbers();
}

absl::StatusOr<std::optional<Rigid>> OptionalTransform(const YamlValue& value) {
  if (!value.exists()) return std::nullopt;
  return value.Transform();
}

// Each key after `prefix`; those from `required` on may be missing, and are then zero.
absl::StatusOr<Numbers> Scalars(const YamlValue& parent, const std::string& prefix,
                                const std::vector<std::string>& keys, size_t required) {
  Numbers numbers(keys.size());
  for (size_t i = 0; i < keys.size(); ++i) {
    if (i >= required && !parent[prefix + keys[i]].exists()) continue;
    RECKON_ASSIGN_OR_RETURN(numbers[i], parent[prefix + keys[i]].Number());
  }
  return numbers;
}

absl::Status AddImuNoise(const YamlValue& parent, const std::vector<std::string>& keys,
                         Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const Numbers noise, Scalars(parent, "", keys, 4));
  sensors.imu.set_gyroscope_noise_density(noise[0]);
  sensors.imu.set_gyroscope_random_walk(noise[1]);
  sensors.imu.set_accelerometer_noise_density(noise[2]);
  sensors.imu.set_accelerometer_random_walk(noise[3]);
  return absl::OkStatus();
}

// Kalibr's imu.yaml, or EuRoC's.
absl::Status AddImu(const YamlValue& imu, Sensors& sensors) {
  if (imu["T_BS"].exists()) {
    RECKON_ASSIGN_OR_RETURN(sensors.body_from_imu, imu["T_BS"].Transform());
  }
  return AddImuNoise(imu,
                     {"gyroscope_noise_density", "gyroscope_random_walk",
                      "accelerometer_noise_density", "accelerometer_random_walk"},
                     sensors);
}

// One camera of a Kalibr chain, or EuRoC's sensor.yaml.
absl::Status AddKalibrCamera(const YamlValue& camera, Sensors& sensors) {
  if (camera["camera_model"].exists() && camera["camera_model"].Text() != "pinhole")
    return Unsupported(camera["camera_model"]);
  RECKON_ASSIGN_OR_RETURN(const Numbers size, camera["resolution"].Numbers(2));
  RECKON_ASSIGN_OR_RETURN(const Numbers k, camera["intrinsics"].Numbers(4));
  RECKON_ASSIGN_OR_RETURN(
      const Numbers distortion,
      camera.FirstOf({"distortion_coeffs", "distortion_coefficients"}).Numbers());
  RECKON_ASSIGN_OR_RETURN(std::optional<Rigid> pose,
                          OptionalTransform(camera.FirstOf({"T_BS", "T_imu_cam"})));
  RECKON_ASSIGN_OR_RETURN(const std::optional<Rigid> from_imu,
                          OptionalTransform(camera["T_cam_imu"]));
  RECKON_ASSIGN_OR_RETURN(const std::optional<Rigid> from_last,
                          OptionalTransform(camera["T_cn_cnm1"]));
  if (from_imu) pose = from_imu->Inverse();
  if (from_imu || camera["T_imu_cam"].exists()) sensors.body_from_imu = Rigid();
  if (from_last && !sensors.cameras.empty())
    pose = sensors.body_from_cameras.back().value_or(Rigid()) * from_last->Inverse();
  RECKON_ASSIGN_OR_RETURN(const Numbers shift, Scalars(camera, "", {"timeshift_cam_imu"}, 0));
  if (sensors.cameras.empty())
    sensors.imu.set_time_offset_ns(std::llround(std::clamp(shift[0], -9e9, 9e9) * 1e9));
  return AddCamera(size, k, distortion, camera["distortion_model"], false, pose, sensors);
}

// A ROS camera_info of a stereo pair places its camera against the rectified first one.
absl::StatusOr<std::optional<Rigid>> RosPose(const YamlValue& root, const Sensors& sensors) {
  const YamlValue projection = root.FirstOf({"projection_matrix", "P", "p"});
  if (!projection.exists()) return std::nullopt;
  RECKON_ASSIGN_OR_RETURN(const Numbers p, projection.Numbers(12));
  RECKON_ASSIGN_OR_RETURN(const Numbers r,
                          root.FirstOf({"rectification_matrix", "R", "r"}).Numbers(9));
  const Matrix3 rotation = Matrix3(r.data()).transpose();
  if (!rotation.isUnitary(1e-3) || p[0] == 0 || p[5] == 0 ||
      (p[3] == 0 && p[7] == 0 && !sensors.cameras.empty()))
    return std::nullopt;
  return Rigid{rotation, {-p[3] / p[0], -p[7] / p[5], 0}};
}

// ROS camera_info and OpenCV's FileStorage both hold a 3x3 matrix and a list of coefficients.
absl::Status AddMatrixCamera(const YamlValue& root, const YamlValue& matrix,
                             const YamlValue& coefficients, const std::optional<Rigid>& pose,
                             Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const Numbers k, matrix.Numbers(9));
  RECKON_ASSIGN_OR_RETURN(const Numbers distortion, OptionalNumbers(coefficients));
  RECKON_ASSIGN_OR_RETURN(const Numbers size, Scalars(root, root["width"].exists() ? "" : "image_",
                                                      {"width", "height"}, 0));
  return AddCamera(size, {k[0], k[4], k[2], k[5]}, distortion, root["distortion_model"],
                   root["fisheye_model"].Text() == "1", pose, sensors);
}

// As OpenCV's stereo calibration sample writes it.
absl::Status AddOpenCvPair(const YamlValue& root, Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const Numbers r, root["R"].Numbers(9));
  RECKON_ASSIGN_OR_RETURN(const Numbers t, root["T"].Numbers(3));
  RECKON_RETURN_IF_ERROR(
      AddMatrixCamera(root, root.FirstOf({"M1", "K1"}), root["D1"], Rigid(), sensors));
  return AddMatrixCamera(root, root.FirstOf({"M2", "K2"}), root["D2"],
                         Rigid{Matrix3(r.data()).transpose(), Vector3(t.data())}.Inverse(),
                         sensors);
}

absl::Status AddOrbSlamCamera(const YamlValue& root, const std::string& prefix, const Rigid& pose,
                              Sensors& sensors) {
  const bool fisheye = root["Camera.type"].Text() == "KannalaBrandt8";
  RECKON_ASSIGN_OR_RETURN(const Numbers size, Scalars(root, "Camera.", {"width", "height"}, 0));
  RECKON_ASSIGN_OR_RETURN(const Numbers k, Scalars(root, prefix, {"fx", "fy", "cx", "cy"}, 4));
  using Keys = std::vector<std::string>;
  RECKON_ASSIGN_OR_RETURN(
      const Numbers distortion,
      Scalars(root, prefix,
              fisheye ? Keys{"k1", "k2", "k3", "k4"} : Keys{"k1", "k2", "p1", "p2", "k3"}, 0));
  return AddCamera(size, k, distortion, root["Camera.type"], fisheye, pose, sensors);
}

absl::Status AddOrbSlam(const YamlValue& root, Sensors& sensors) {
  const std::string first = root["Camera1.fx"].exists() ? "Camera1." : "Camera.";
  RECKON_RETURN_IF_ERROR(AddOrbSlamCamera(root, first, Rigid(), sensors));
  RECKON_ASSIGN_OR_RETURN(const Numbers baseline, Scalars(root, "", {"Stereo.b", "Camera.bf"}, 0));
  if (root["Camera2.fx"].exists()) {
    RECKON_ASSIGN_OR_RETURN(const Rigid pose, root.FirstOf({"Stereo.T_c1_c2", "Tlr"}).Transform());
    RECKON_RETURN_IF_ERROR(AddOrbSlamCamera(root, "Camera2.", pose, sensors));
  } else if (baseline[0] + baseline[1] > 0 &&
             !root.FirstOf({"DepthMapFactor", "RGBD.DepthMapFactor"}).exists()) {
    const double metres = baseline[0] > 0 ? baseline[0] : baseline[1] / sensors.cameras.back().fx();
    RECKON_RETURN_IF_ERROR(
        AddOrbSlamCamera(root, first, {Matrix3::Identity(), {metres, 0, 0}}, sensors));
  }
  RECKON_ASSIGN_OR_RETURN(const std::optional<Rigid> imu_from_camera,
                          OptionalTransform(root.FirstOf({"IMU.T_b_c1", "Tbc"})));
  if (!imu_from_camera) return absl::OkStatus();
  sensors.body_from_imu = imu_from_camera->Inverse();
  return AddImuNoise(root, {"IMU.NoiseGyro", "IMU.GyroWalk", "IMU.NoiseAcc", "IMU.AccWalk"},
                     sensors);
}

// As VINS writes it.
absl::Status AddCamodocal(const YamlValue& root, Sensors& sensors) {
  if (root["model_type"].Text() != "PINHOLE") return Unsupported(root["model_type"]);
  RECKON_ASSIGN_OR_RETURN(const Numbers size, Scalars(root, "image_", {"width", "height"}, 2));
  RECKON_ASSIGN_OR_RETURN(const Numbers k,
                          Scalars(root["projection_parameters"], "", {"fx", "fy", "cx", "cy"}, 4));
  RECKON_ASSIGN_OR_RETURN(const Numbers distortion,
                          Scalars(root["distortion_parameters"], "", {"k1", "k2", "p1", "p2"}, 4));
  return AddCamera(size, k, distortion, root["model_type"], false, std::nullopt, sensors);
}

}  // namespace

absl::Status AddSensors(const YamlValue& root, Sensors& sensors) {
  if (root["cam0"].exists() || root["imu0"].exists()) {
    for (const char* name : {"cam0", "cam1"}) {
      if (root[name].exists()) RECKON_RETURN_IF_ERROR(AddKalibrCamera(root[name], sensors));
    }
    return root["imu0"].exists() ? AddImu(root["imu0"], sensors) : absl::OkStatus();
  }
  if (root["intrinsics"].exists()) return AddKalibrCamera(root, sensors);
  if (root["gyroscope_noise_density"].exists()) return AddImu(root, sensors);
  if (root.FirstOf({"Camera.fx", "Camera1.fx"}).exists()) return AddOrbSlam(root, sensors);
  if (root["model_type"].exists()) return AddCamodocal(root, sensors);
  if (root.FirstOf({"M1", "K1"}).exists()) return AddOpenCvPair(root, sensors);
  const YamlValue matrix = root.FirstOf({"camera_matrix", "cameraMatrix", "K", "k"});
  if (!matrix.exists())
    return root.Error("is not a calibration of Kalibr, ROS, OpenCV, ORB-SLAM, EuRoC or KITTI");
  RECKON_ASSIGN_OR_RETURN(const std::optional<Rigid> pose, RosPose(root, sensors));
  return AddMatrixCamera(root, matrix,
                         root.FirstOf({"distortion_coefficients", "distCoeffs", "dist_coeffs",
                                       "dist_coeff", "D", "d"}),
                         pose, sensors);
}

}  // namespace reckon::files
