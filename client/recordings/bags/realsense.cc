#include "reckon/client/recordings/bags/realsense.h"

#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "reckon/client/text/transform_rows.h"

namespace reckon::files::bags {
namespace {

// The parts of a name after its first slash. Empty unless it is under a device's sensor.
std::vector<std::string> RealSenseParts(const std::string& name) {
  if (!name.starts_with("/device_")) return {};
  std::vector<std::string> parts = absl::StrSplit(name.substr(1), '/');
  if (parts.size() < 4 || !parts[1].starts_with("sensor_")) parts.clear();
  return parts;
}

std::string SensorOf(const std::vector<std::string>& parts) { return parts[0] + "/" + parts[1]; }
std::string StreamNameOf(const std::vector<std::string>& parts) {
  return SensorOf(parts) + "/" + parts[2];
}

// Such as "width=640;coeffs=0,0,0".
class TextFields {
 public:
  explicit TextFields(std::string_view text) {
    for (const absl::string_view field :
         absl::StrSplit(absl::string_view(text.data(), text.size()), ';'))
      fields_.insert(
          std::pair<std::string, std::string>(absl::StrSplit(field, absl::MaxSplits('=', 1))));
  }

  std::string Text(const std::string& key) const {
    return fields_.contains(key) ? fields_.at(key) : "";
  }

  // Those of each key in turn. Empty if one is missing or no number.
  std::vector<double> Numbers(std::initializer_list<const char*> keys) const {
    std::vector<double> numbers;
    for (const char* key : keys) {
      for (const absl::string_view number : absl::StrSplit(Text(key), ',')) {
        if (!absl::SimpleAtod(number, &numbers.emplace_back()) || !std::isfinite(numbers.back()))
          return {};
      }
    }
    return numbers;
  }

 private:
  std::map<std::string, std::string> fields_;
};

std::optional<Rigid> ReadExtrinsics(FieldReader& reader, bool is_text) {
  if (!is_text) {
    const std::optional<PoseMessage> transform = ReadPoseMessage(reader, Kind::kPose);
    return transform ? std::optional(transform->pose) : std::nullopt;
  }
  // The rotation is by columns, and so the translation is a fourth.
  const std::vector<double> columns =
      TextFields(reader.String()).Numbers({"rotation", "translation"});
  if (columns.size() != 12) return std::nullopt;
  const Eigen::Matrix<double, 3, 4, Eigen::RowMajor> rows =
      Eigen::Map<const Eigen::Matrix<double, 3, 4>>(columns.data());
  return TransformFromRows({rows.data(), columns.size()});
}

std::optional<CameraInfo> ReadTextLens(FieldReader& reader) {
  const TextFields fields(reader.String());
  const std::vector<double> values = fields.Numbers({"width", "height", "fx", "fy", "ppx", "ppy"});
  if (values.size() != 6 || values[2] == 0) return std::nullopt;
  return CameraInfo{
      {values[0], values[1]},     fields.Text("model"),
      fields.Numbers({"coeffs"}), {values[2], 0, values[4], 0, values[3], values[5], 0, 0, 1},
      std::vector<double>(9),     std::vector<double>(12),
      std::vector<double>(2),     std::vector<double>(4)};
}

}  // namespace

void RealSenseNotes::Add(const Topic& topic, std::string_view message) {
  const std::vector<std::string> parts = RealSenseParts(topic.name);
  if (parts.empty()) return;
  FieldReader reader(message, topic.wire);
  const bool is_text = topic.type.ends_with("/String");
  if (parts[3] == "tf" && parts.size() == 5) {
    if (const std::optional<Rigid> pose = ReadExtrinsics(reader, is_text))
      extrinsics_.insert({StreamNameOf(parts), {parts[0] + "/tf/" + parts[4], *pose}});
  } else if (parts[3] == "camera_info" && is_text) {
    if (std::optional<CameraInfo> lens = ReadTextLens(reader))
      lenses_.emplace(topic.name, *std::move(lens));
  } else if ((parts[3] == "Depth Units" || parts[3] == "Depth_Units") && parts.back() == "value") {
    double unit_m = is_text ? 0 : reader.Read<float>();
    if (is_text && !absl::SimpleAtod(std::string(reader.String()), &unit_m)) return;
    if (unit_m >= 1e-6 && unit_m <= 1) depth_units_m_[SensorOf(parts)] = unit_m;
  }
}

void RealSenseNotes::ApplyTo(BagIndex& index) const {
  for (const auto& [stream, place] : extrinsics_)
    index.transforms.Add(place.reference, stream, place.stream_from_reference.Inverse(), true);
  for (Topic& topic : index.topics) {
    const std::vector<std::string> parts = RealSenseParts(topic.name);
    if (parts.empty()) continue;
    if (const auto lens = lenses_.find(topic.name); lens != lenses_.end()) {
      topic.kind = Kind::kCameraInfo;
      topic.camera_info = lens->second;
    }
    if (topic.kind != Kind::kOther && extrinsics_.contains(StreamNameOf(parts)))
      topic.frame = StreamNameOf(parts);
    const auto unit = depth_units_m_.find(SensorOf(parts));
    // The unit is stored as a float, so a millimetre is not quite one.
    if (unit != depth_units_m_.end() && parts[2].starts_with("Depth"))
      topic.image.depth_units_per_metre = std::round(100 / unit->second) / 100;
  }
}

// The inverse model's coefficients distort too, in spite of its name. Both variants apply the
// tangential terms after the radial ones, which differs by hundredths of a pixel.
std::string RosLensName(const std::string& name) {
  if (name.ends_with("Brown Conrady")) return "plumb_bob";
  return name == "Kannala Brandt4" ? "equidistant" : name;
}

}  // namespace reckon::files::bags
