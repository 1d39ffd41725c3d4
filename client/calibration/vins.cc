#include "absl/strings/str_cat.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/lens.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

absl::StatusOr<v1::Camera> ReadCamodocal(const YamlValue& root) {
  RECKON_ASSIGN_OR_RETURN(const Lens lens, LensNamed(root["model_type"]));
  RECKON_ASSIGN_OR_RETURN(const Numbers size, Scalars(root, "image_", {"width", "height"}, 2));
  const YamlValue projection = root["projection_parameters"];
  Numbers k;
  Numbers coefficients;
  if (lens == Lens::kEquidistant) {
    RECKON_ASSIGN_OR_RETURN(k, Scalars(projection, "", {"mu", "mv", "u0", "v0"}, 4));
    // Kannala and Brandt count from the linear term, whose coefficient is 1.
    RECKON_ASSIGN_OR_RETURN(coefficients, Scalars(projection, "", {"k2", "k3", "k4", "k5"}, 4));
  } else {
    RECKON_ASSIGN_OR_RETURN(k, Scalars(projection, "", {"fx", "fy", "cx", "cy"}, 4));
    RECKON_ASSIGN_OR_RETURN(coefficients,
                            Scalars(root["distortion_parameters"], "",
                                    {"k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"}, 4));
  }
  return MakeCamera(size, k, lens, coefficients);
}

// VINS-Fusion names a file beside its own for each lens. VINS-Mono holds the one itself.
absl::StatusOr<v1::Camera> ReadVinsLens(const YamlValue& root, size_t index) {
  if (root["model_type"].exists()) return ReadCamodocal(root);
  const YamlValue name = root[absl::StrCat("cam", index, "_calib")];
  const fs::path file = root.path().parent_path() / name.Text();
  if (!fs::is_regular_file(file)) return name.Error("names no file beside this one");
  RECKON_ASSIGN_OR_RETURN(const YamlValue lens, YamlValue::Read(file));
  return ReadCamodocal(lens);
}

absl::StatusOr<std::optional<Rigid>> ReadVinsPose(const YamlValue& root, size_t index) {
  if (!root["extrinsicRotation"].exists())
    return OptionalTransform(root[absl::StrCat("body_T_cam", index)]);
  RECKON_ASSIGN_OR_RETURN(const Matrix3 rotation, ReadRotation(root["extrinsicRotation"]));
  RECKON_ASSIGN_OR_RETURN(const Numbers translation, root["extrinsicTranslation"].Numbers(3));
  return Rigid{rotation, Vector3(translation.data())};
}

absl::Status AddVinsImu(const YamlValue& root, Sensors& sensors) {
  if (root["imu"].Text() == "0" || !sensors.body_from_cameras.back()) return absl::OkStatus();
  if (root["estimate_extrinsic"].Text() == "2") {
    sensors.notices.emplace_back("estimate_extrinsic: 2 says that the IMU's place is not known");
    return absl::OkStatus();
  }
  sensors.body_from_imu = Rigid();
  RECKON_ASSIGN_OR_RETURN(const Numbers offset, Scalars(root, "", {"td"}, 0));
  sensors.SetImuTimeOffset(offset[0]);
  if (root["acc_n"].exists()) {
    sensors.notices.emplace_back(
        "VINS's acc_n, gyr_n, acc_w and gyr_w are not noise densities, and are not used");
  }
  return absl::OkStatus();
}

}  // namespace

bool IsVins(const YamlValue& root) { return root.FirstOf({"model_type", "cam0_calib"}).exists(); }

std::vector<std::string> VinsTopics(const YamlValue& root) {
  if (!IsVins(root)) return {};
  std::vector<std::string> topics = {root.FirstOf({"image0_topic", "image_topic"}).Text()};
  if (root["num_of_cam"].Text() == "2") topics.push_back(root["image1_topic"].Text());
  return topics;
}

absl::Status AddVins(const YamlValue& root, Sensors& sensors) {
  for (const size_t index : CamerasOfTopics(VinsTopics(root), sensors)) {
    RECKON_ASSIGN_OR_RETURN(v1::Camera lens, ReadVinsLens(root, index));
    RECKON_ASSIGN_OR_RETURN(const std::optional<Rigid> pose, ReadVinsPose(root, index));
    sensors.Add(std::move(lens), pose);
  }
  return AddVinsImu(root, sensors);
}

}  // namespace reckon::files
