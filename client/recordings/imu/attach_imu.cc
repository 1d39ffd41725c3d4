#include "reckon/client/recordings/imu/attach_imu.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "reckon/client/recordings/folders/file_names.h"
#include "reckon/client/recordings/imu/imu_columns.h"
#include "reckon/client/recordings/imu/imu_file.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::files {
namespace {

std::vector<fs::path> ImuLogsIn(const fs::path& folder) {
  const std::vector<fs::path> files = FilesInNaturalOrder(folder);
  const auto find = [&files](std::initializer_list<const char*> stems) {
    const auto file = std::ranges::find_if(files, [stems](const fs::path& path) {
      return (path.extension() == ".csv" || path.extension() == ".txt") &&
             std::ranges::count(stems, absl::AsciiStrToLower(path.stem().string())) > 0;
    });
    return file == files.end() ? fs::path() : *file;
  };
  if (fs::path log = find({"imu", "imu0", "imu_data", "gyro_accel"}); !log.empty()) return {log};
  const fs::path gyroscope = find({"gyro", "gyroscope"});
  // Where both are there, the second of these lacks gravity.
  fs::path accelerometer = find({"totalacceleration"});
  if (accelerometer.empty()) accelerometer = find({"acc", "accel", "accelerometer"});
  if (gyroscope.empty() || accelerometer.empty()) return {};
  return {gyroscope, accelerometer};
}

Vector3 AccelerationOf(const v1::ImuSample& sample) {
  const v1::Vector3& value = sample.acceleration();
  return {value.x(), value.y(), value.z()};
}

// Stray Scanner writes Core Motion's acceleration, which is in g and points down at rest, though
// its documentation says m/s^2.
void ConvertCoreMotion(Recording& recording) {
  const auto in_g = std::ranges::count_if(recording.imu, [](const v1::ImuSample& sample) {
    return std::abs(AccelerationOf(sample).norm() - 1) < 0.3;
  });
  if (2 * in_g < std::ssize(recording.imu)) return;
  for (v1::ImuSample& sample : recording.imu)
    Write(Vector3(-kStandardGravity * AccelerationOf(sample)), *sample.mutable_acceleration());
  recording.notices.emplace_back("the acceleration is taken for an iPhone's: in g, and negated");
}

// A video counts from its first frame, and a log often from the phone's start or the calendar's.
void AlignStarts(Recording& recording) {
  const std::vector<int64_t>& frames_ns = recording.timestamps_ns;
  const int64_t first_ns = recording.imu.front().timestamp_ns();
  if (frames_ns.empty() || frames_ns.front() != 0) return;
  recording.imu_clock_is_guess = true;
  if (first_ns <= frames_ns.back()) return;
  for (v1::ImuSample& sample : recording.imu)
    sample.set_timestamp_ns(std::max<int64_t>(sample.timestamp_ns(), 0) - first_ns);
  recording.notices.emplace_back(
      "the IMU's log is on another clock than the frames, so both are counted from their starts");
}

}  // namespace

absl::Status AttachImu(const RecordingOptions& options, Recording& recording) {
  if (!options.imu_files.empty()) {
    if (!recording.imu.empty())
      recording.notices.emplace_back("--imu takes the place of the recording's own IMU");
    RECKON_ASSIGN_OR_RETURN(
        recording.imu,
        ReadImuFiles({options.imu_files.begin(), options.imu_files.end()}, recording.notices));
  } else {
    const std::vector<fs::path> logs = recording.imu.empty() && !recording.folder.empty()
                                           ? ImuLogsIn(recording.folder)
                                           : std::vector<fs::path>();
    if (logs.empty()) return absl::OkStatus();
    // The images are still of use.
    absl::StatusOr<std::vector<v1::ImuSample>> samples = ReadImuFiles(logs, recording.notices);
    if (!samples.ok()) {
      recording.notices.push_back("the IMU is left out: " +
                                  std::string(samples.status().message()));
      return absl::OkStatus();
    }
    recording.imu = *std::move(samples);
  }
  recording.imu_is_loose = true;
  if (IsStrayScanner(recording.folder)) ConvertCoreMotion(recording);
  AlignStarts(recording);
  return absl::OkStatus();
}

}  // namespace reckon::files
