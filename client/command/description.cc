#include "reckon/client/command/description.h"

#include <google/protobuf/util/json_util.h>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "reckon/client/report/json.h"
#include "reckon/core/base/time.h"
#include "reckon/proto/enum_label.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::command {
namespace {

using report::JsonList;
using report::JsonMembers;
using report::JsonObject;
using report::JsonString;

std::string PlaceText(const v1::Transform& message, bool inverted) {
  const Rigid transform = ReadTransform(message).value_or(Rigid());
  // Adding zero clears the sign of a negative zero.
  const Vector3 place = (inverted ? transform.Inverse() : transform).translation.array() + 0.0;
  return absl::StrFormat("at (%.4f, %.4f, %.4f) m from camera 1, turned by %.2f deg", place.x(),
                         place.y(), place.z(), LogRotation(transform.rotation).norm() / kDegree);
}

std::string RigJson(const v1::Rig& rig) {
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = true;
  options.preserve_proto_field_names = true;
  std::string json;
  if (!google::protobuf::util::MessageToJsonString(rig, &json, options).ok()) return "null";
  return std::string(absl::StripTrailingAsciiWhitespace(json));
}

std::string BytesText(double bytes) {
  for (const char* unit : {"B", "kB", "MB"}) {
    if (bytes < 999.5) return absl::StrFormat("%.3g %s", bytes, unit);
    bytes /= 1000;
  }
  return absl::StrFormat("%.2f GB", bytes);
}

double DurationOf(const files::Stream& stream) {
  return SecondsBetween(stream.timing.first_ns, stream.timing.last_ns);
}

std::vector<std::string> StreamRow(const files::Stream& stream) {
  const files::Timing& timing = stream.timing;
  const auto cell = [](bool is_known, const std::string& text) { return is_known ? text : ""; };
  return {
      stream.name,
      stream.type,
      absl::StrCat(stream.count),
      cell(timing.rate_hz > 0, absl::StrFormat("%.4g Hz", timing.rate_hz)),
      cell(timing.rate_hz > 0, absl::StrFormat("%.2f s", DurationOf(stream))),
      cell(timing.gaps > 0,
           absl::StrFormat("%d, up to %.3g s", timing.gaps, timing.longest_step_s)),
      cell(stream.bytes > 0, BytesText(static_cast<double>(stream.bytes))),
      cell(stream.width > 0, absl::StrCat(stream.width, "x", stream.height, " ")) + stream.encoding,
      cell(stream.use != stream.name, stream.use)};
}

// A column with nothing in it is left out.
std::string StreamsText(const std::vector<files::Stream>& streams) {
  std::vector<std::vector<std::string>> rows = {
      {"stream", "type", "count", "rate", "span", "gaps", "size", "image", "used as"}};
  std::vector<size_t> widths(rows[0].size());
  for (const files::Stream& stream : streams) {
    for (size_t i = 0; const std::string& cell : rows.emplace_back(StreamRow(stream))) {
      if (!cell.empty()) widths[i] = std::max({widths[i], cell.size() + 2, rows[0][i].size() + 2});
      ++i;
    }
  }
  std::string text;
  for (std::vector<std::string>& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) row[i].resize(widths[i], ' ');
    absl::StrAppend(&text, absl::StripTrailingAsciiWhitespace(absl::StrJoin(row, "")), "\n");
  }
  return text;
}

std::string StreamJson(const files::Stream& stream) {
  const files::Timing& timing = stream.timing;
  JsonMembers members = {{"name", JsonString(stream.name)},
                         {"count", absl::StrCat(stream.count)},
                         {"first_ns", absl::StrCat(timing.first_ns)},
                         {"last_ns", absl::StrCat(timing.last_ns)},
                         {"rate_hz", absl::StrCat(timing.rate_hz)},
                         {"gaps", absl::StrCat(timing.gaps)},
                         {"longest_step_s", absl::StrCat(timing.longest_step_s)}};
  if (stream.bytes > 0) members.emplace_back("bytes", absl::StrCat(stream.bytes));
  if (stream.width > 0) {
    members.emplace_back("width", absl::StrCat(stream.width));
    members.emplace_back("height", absl::StrCat(stream.height));
  }
  for (const auto& [key, text] : JsonMembers{{"type", stream.type},
                                             {"encoding", stream.encoding},
                                             {"frame", stream.frame},
                                             {"used_as", stream.use}}) {
    if (!text.empty()) members.emplace_back(key, JsonString(text));
  }
  return JsonObject(members);
}

}  // namespace

std::string RigText(const v1::Rig& rig) {
  std::string text;
  for (int i = 0; i < rig.cameras_size(); ++i) {
    const v1::Camera& camera = rig.cameras(i);
    absl::StrAppendFormat(
        &text, "camera %d  %s, fx %.6g, fy %.6g, cx %.6g, cy %.6g%s\n", i + 1,
        camera.width() > 0 ? absl::StrCat(camera.width(), "x", camera.height()) : "of any size",
        camera.fx(), camera.fy(), camera.cx(), camera.cy(),
        rig.camera_is_guess() ? " (a guess)" : "");
    if (!camera.distortion().empty()) {
      absl::StrAppend(&text, "          ",
                      absl::StrReplaceAll(EnumLabel(camera.distortion_model()), {{"_", "-"}}), " ",
                      absl::StrJoin(camera.distortion(), ", "), "\n");
    }
    if (i == 1) text += "          " + PlaceText(rig.cam2_from_cam1(), true) + "\n";
    if (i > 1) text += "          " + PlaceText(rig.extra_from_cam1(i - 2), true) + "\n";
  }
  if (rig.has_imu()) text += "IMU       " + PlaceText(rig.imu().camera_from_imu(), false) + "\n";
  if (rig.has_base_from_camera())
    text += "base      " + PlaceText(rig.base_from_camera(), true) + "\n";
  return text;
}

std::string DescriptionText(const Description& description) {
  std::string text = description.layout;
  if (description.frames > 0)
    absl::StrAppend(&text, ", ", description.frames,
                    description.frames == 1 ? " frame" : " frames");
  if (!description.pipeline.empty()) text += "; pipeline " + description.pipeline;
  text += description.uses_imu ? " with the IMU\n" : "\n";
  if (!description.streams.empty()) text += "\n" + StreamsText(description.streams) + "\n";
  text += RigText(description.rig);
  for (const std::string& notice : description.notices) text += "notice: " + notice + "\n";
  if (!description.refusal.empty()) text += "cannot be tracked: " + description.refusal + "\n";
  return text;
}

std::string DescriptionJson(const Description& description) {
  JsonMembers members = {{"layout", JsonString(description.layout)}};
  if (!description.pipeline.empty()) {
    members.emplace_back("frames", absl::StrCat(description.frames));
    members.emplace_back("pipeline", JsonString(description.pipeline));
    members.emplace_back("uses_imu", description.uses_imu ? "true" : "false");
  }
  if (!description.refusal.empty())
    members.emplace_back("refusal", JsonString(description.refusal));
  std::vector<std::string> streams(description.streams.size());
  std::ranges::transform(description.streams, streams.begin(), StreamJson);
  members.emplace_back("streams", JsonList(streams));
  if (!description.rig.cameras().empty()) members.emplace_back("rig", RigJson(description.rig));
  std::vector<std::string> notices(description.notices.size());
  std::ranges::transform(description.notices, notices.begin(), JsonString);
  members.emplace_back("notices", JsonList(notices));
  return JsonObject(members) + "\n";
}

}  // namespace reckon::command
