#include "reckon/client/trajectories/colmap_images.h"

#include <algorithm>
#include <cmath>

#include "reckon/client/text/time_unit.h"
#include "reckon/client/text/transform_rows.h"
#include "reckon/client/trajectories/pose_columns.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

constexpr size_t kNameField = 9;
// Whole numbers below this count frames.
constexpr long double kLargestFrameNumber = 1e7;

// A row of points holds nothing but numbers.
bool IsImageRow(const TextRow& row) {
  return row.size() > kNameField && !row.IsNumber(row.size() - 1);
}

// The last number before the extension, with its fraction.
absl::StatusOr<long double> NumberInName(const TextRow& row) {
  const std::string stem = fs::path(row.Rest(kNameField)).stem();
  const size_t last = stem.find_last_of("0123456789");
  if (last == std::string::npos) return row.Error("names an image without a number or a time");
  const size_t first = stem.find_last_not_of("0123456789.", last) + 1;
  return std::strtold(stem.c_str() + stem.find_first_not_of('.', first), nullptr);
}

absl::StatusOr<Rigid> WorldFromImage(const TextRow& row) {
  RECKON_ASSIGN_OR_RETURN(const std::vector<double> values, row.Numbers(1, 7));
  const std::optional<Rigid> pose = TransformFromQuaternion(
      {values[0], values[1], values[2], values[3]}, Vector3(&values[4]), kQuaternionTolerance);
  if (!pose) return row.Error("the quaternion's length is not 1");
  return pose->Inverse();
}

}  // namespace

bool IsColmapImages(const TextTable& table) {
  const TextRow& row = table.rows[0];
  return IsImageRow(row) && !row.IsNumber(kNameField) && row.Integer(0).ok() &&
         row.Integer(kNameField - 1).ok() && WorldFromImage(row).ok() &&
         fs::path(row.Rest(kNameField)).has_extension();
}

absl::StatusOr<TrajectoryFile> ReadColmapImages(const TextTable& table) {
  std::vector<std::pair<long double, Rigid>> images;
  for (const TextRow& row : table.rows) {
    if (row.size() % 3 == 0 && !IsImageRow(row)) continue;
    if (!IsImageRow(row)) return row.Error("is neither an image's row nor one of points");
    RECKON_ASSIGN_OR_RETURN(const long double number, NumberInName(row));
    RECKON_ASSIGN_OR_RETURN(const Rigid pose, WorldFromImage(row));
    images.emplace_back(number, pose);
  }
  std::ranges::stable_sort(images, {}, &std::pair<long double, Rigid>::first);
  std::vector<long double> numbers;
  numbers.reserve(images.size());
  for (const auto& [number, pose] : images) numbers.push_back(number);
  TrajectoryFile file;
  file.has_times = std::ranges::any_of(numbers, [](long double number) {
    return number != std::floor(number) || number > kLargestFrameNumber;
  });
  file.has_frame_numbers = !file.has_times;
  const TimeUnit unit =
      file.has_times ? GuessTimeUnit(numbers, kLongestPoseStepS) : TimeUnit{"", 1};
  for (const auto& [number, pose] : images) {
    const std::optional<int64_t> timestamp_ns = unit.ToNanoseconds(number);
    if (!timestamp_ns) return table.rows[0].Error("starts a list whose names hold no times");
    file.poses.push_back({*timestamp_ns, pose});
  }
  return file;
}

}  // namespace reckon::files
