#include <algorithm>
#include <map>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/client/text/text_table.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/geometry/rig.h"

namespace reckon::files {
namespace {

constexpr std::array<const char*, 5> kColumns = {"timestamp_ns", "camera", "id", "x", "y"};
using ByCamera = std::array<v1::Features, Rig::kMaxCameras>;

// Where each column is: by name under a header, and otherwise in the order above.
absl::StatusOr<std::array<size_t, 5>> FindColumns(const TextTable& table) {
  std::array<size_t, 5> places = {0, 1, 2, 3, 4};
  if (table.headers.empty() || table.headers.back().size() != table.rows[0].size()) return places;
  const TextRow& header = table.headers.back();
  for (size_t k = 0; k < kColumns.size(); ++k) {
    places[k] = 0;
    while (places[k] < header.size() &&
           absl::AsciiStrToLower(header.field(places[k])) != kColumns[k])
      ++places[k];
    if (places[k] == header.size())
      return header.Error(std::string("has no column '") + kColumns[k] + "'");
  }
  return places;
}

}  // namespace

absl::StatusOr<Recording> OpenFeatureFile(const fs::path& path, const RecordingOptions& options) {
  RECKON_ASSIGN_OR_RETURN(const TextTable table, ReadTable(path));
  RECKON_ASSIGN_OR_RETURN(const auto places, FindColumns(table));
  const size_t columns = table.headers.empty() ? 5 : std::max<size_t>(5, table.rows[0].size());
  Recording recording{"tracked features"};
  recording.holds_features = true;
  std::map<int64_t, ByCamera> by_time;
  for (const TextRow& row : table.rows) {
    RECKON_RETURN_IF_ERROR(row.CheckSize(columns, columns, "timestamp_ns, camera, id, x, y"));
    RECKON_ASSIGN_OR_RETURN(const int64_t timestamp_ns, row.Integer(places[0]));
    RECKON_ASSIGN_OR_RETURN(const int64_t camera, row.Integer(places[1]));
    RECKON_ASSIGN_OR_RETURN(const int64_t id, row.Integer(places[2]));
    if (camera < 0 || camera >= Rig::kMaxCameras)
      return row.Error("the camera must be from 0 to 7");
    recording.cameras = std::max(recording.cameras, static_cast<int>(camera) + 1);
    v1::Features& features = by_time[timestamp_ns][camera];
    features.add_ids(id);
    for (const size_t place : {places[3], places[4]}) {
      RECKON_ASSIGN_OR_RETURN(const std::vector<double> coordinate, row.Numbers(place, 1));
      features.add_pixels(static_cast<float>(coordinate[0]));
    }
  }
  std::vector<int> cameras = options.cameras;
  if (cameras.empty()) {
    cameras.resize(recording.cameras);
    std::iota(cameras.begin(), cameras.end(), 0);
  } else if (std::ranges::max(cameras) >= recording.cameras) {
    return FileError(path,
                     absl::StrCat("has no camera ", std::ranges::max(cameras), " for --cameras"));
  }
  recording.cameras = static_cast<int>(cameras.size());
  if (cameras.size() > 2) recording.own_cameras = cameras;
  std::vector<std::vector<v1::Features>> frames;
  for (auto& [timestamp_ns, features] : by_time) {
    recording.timestamps_ns.push_back(timestamp_ns);
    frames.emplace_back();
    for (const int camera : cameras) frames.back().push_back(std::move(features[camera]));
  }
  recording.read_frame = [frames = std::move(frames)](const FrameRequest& request) {
    v1::Frame frame;
    frame.mutable_features()->Add(frames[request.index].begin(),
                                  frames[request.index].begin() + request.cameras);
    return frame;
  };
  return recording;
}

}  // namespace reckon::files
