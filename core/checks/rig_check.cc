#include "reckon/core/checks/rig_check.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <opencv2/video/tracking.hpp>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/opencv_view.h"
#include "reckon/core/vision/shi_tomasi.h"

namespace reckon {
namespace {

constexpr double kLongestBaselineM = 10;
constexpr double kMaxRowErrorPx = 1.5;
constexpr double kClearDisparityPx = 2;
constexpr size_t kMinMatches = 25;
constexpr int kFramesBetweenLooks = 20;

using Match = std::array<Vector2, 2>;

// Searches in both directions, since the calibration is what is in doubt.
std::vector<Match> MatchImages(const Rig& rig, const GrayImage& left, const GrayImage& right) {
  if (left.width() != right.width() || left.height() != right.height()) return {};
  const int cell = std::max(8, static_cast<int>(std::sqrt(left.width() * left.height() / 150.0)));
  std::vector<cv::Point2f> starts;
  std::vector<cv::Point2f> ends;
  for (const ScoredPixel& corner : ShiTomasiDetector().Detect(left, cell, 8, 10)) {
    const std::optional<Vector3> ray = rig.cameras[0].Unproject(corner.pixel);
    const auto far =
        ray ? rig.cameras[1].Project(rig.cam2_from_cam1.rotation * *ray) : std::nullopt;
    if (!far || far->norm() > 1e5) continue;
    starts.emplace_back(corner.pixel.x(), corner.pixel.y());
    ends.emplace_back(far->x(), far->y());
  }
  if (starts.empty()) return {};
  const auto follow = [](const GrayImage& from, const GrayImage& to,
                         const std::vector<cv::Point2f>& points,
                         std::vector<cv::Point2f>& guesses) {
    std::vector<uint8_t> found;
    cv::calcOpticalFlowPyrLK(
        AsMat(from), AsMat(to), points, guesses, found, cv::noArray(), {15, 15}, 4,
        {cv::TermCriteria::COUNT | cv::TermCriteria::EPS, 12, 0.03}, cv::OPTFLOW_USE_INITIAL_FLOW);
    return found;
  };
  const std::vector<cv::Point2f> far_ends = ends;
  const std::vector<uint8_t> found = follow(left, right, starts, ends);
  std::vector<cv::Point2f> returns(starts.size());
  for (size_t i = 0; i < starts.size(); ++i) returns[i] = ends[i] + starts[i] - far_ends[i];
  const std::vector<uint8_t> found_back = follow(right, left, ends, returns);
  std::vector<Match> matches;
  for (size_t i = 0; i < starts.size(); ++i) {
    if (found[i] != 0 && found_back[i] != 0 && cv::norm(returns[i] - starts[i]) < 0.5)
      matches.push_back({Vector2(starts[i].x, starts[i].y), Vector2(ends[i].x, ends[i].y)});
  }
  return matches;
}

std::vector<Match> MatchIds(const std::vector<std::vector<Feature>>& features) {
  std::map<uint64_t, Vector2> left;
  for (const Feature& feature : features[0]) left[feature.id] = feature.pixel;
  std::vector<Match> matches;
  for (const Feature& feature : features[1]) {
    if (const auto found = left.find(feature.id); found != left.end())
      matches.push_back({found->second, feature.pixel});
  }
  return matches;
}

struct Agreement {
  double median_row_error_px = 0;
  // Matches that meet clearly in front of the rig.
  size_t in_front = 0;
};

// With side `first` of each match taken to be the first camera's.
Agreement Agree(const Rig& rig, const std::vector<Match>& matches, int first) {
  const double focal_length = rig.cameras[1].focal_length();
  Agreement agreement;
  std::vector<double> errors;
  for (const Match& match : matches) {
    const std::optional<Vector3> left = rig.cameras[0].Unproject(match[first]);
    const std::optional<Vector3> right = rig.cameras[1].Unproject(match[1 - first]);
    if (!left || !right) continue;
    const Vector3 far = rig.cam2_from_cam1.rotation * left->normalized();
    const Vector3 normal = far.cross(rig.cam2_from_cam1.translation).normalized();
    errors.push_back(focal_length * std::abs(normal.dot(right->normalized())));
    if (focal_length * normal.dot(far.cross(right->normalized())) >
        kClearDisparityPx + errors.back())
      ++agreement.in_front;
  }
  std::ranges::sort(errors);
  if (!errors.empty()) agreement.median_row_error_px = errors[errors.size() / 2];
  return agreement;
}

}  // namespace

void RigCheck::Look(const Rig& rig, const Frame& frame) {
  const std::vector<Match> matches = frame.images.empty()
                                         ? MatchIds(frame.features)
                                         : MatchImages(rig, frame.images[0], frame.images[1]);
  if (matches.size() < kMinMatches) return;
  const Agreement given = Agree(rig, matches, 0);
  const Agreement exchanged = Agree(rig, matches, 1);
  swapped_ = exchanged.median_row_error_px < kMaxRowErrorPx &&
             exchanged.in_front > 4 * given.in_front + matches.size() / 4;
  row_error_px_ = swapped_ ? 0 : given.median_row_error_px;
  passed_ = !swapped_ && row_error_px_ < kMaxRowErrorPx;
}

void RigCheck::Review(const Rig& rig, const Frame& frame, std::vector<Warning>& warnings) {
  if (!passed_ && frames_to_wait_ <= 0) {
    Look(rig, frame);
    frames_to_wait_ = kFramesBetweenLooks;
  }
  if (frames_to_wait_ > 0) --frames_to_wait_;
  if (swapped_) {
    warnings.push_back({WarningCode::kCamerasSwapped,
                        "matched points lie behind the rig: left and right are swapped, or "
                        "cam2_from_cam1 is inverted"});
  }
  if (row_error_px_ >= kMaxRowErrorPx) {
    warnings.push_back({WarningCode::kRigMisaligned,
                        absl::StrCat("matched points miss their rows by a median of ",
                                     std::round(10 * row_error_px_) / 10,
                                     " px: the calibration does not fit these images")});
  }
  if (const double baseline = rig.cam2_from_cam1.translation.norm(); baseline > kLongestBaselineM) {
    warnings.push_back({WarningCode::kBaselineUnit,
                        absl::StrCat("the baseline is ", baseline, " m: is it in millimetres?")});
  }
}

}  // namespace reckon
