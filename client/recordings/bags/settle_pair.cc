#include "reckon/client/recordings/bags/settle_pair.h"

#include "absl/strings/str_format.h"
#include "reckon/client/recordings/bags/topic_reader.h"
#include "reckon/client/recordings/stereo_evidence.h"
#include "reckon/client/recordings/time_pairing.h"

namespace reckon::files::bags {
namespace {

// Spread over the first so many, since a video stream is decoded up to the last.
constexpr size_t kJudgedPairs = 4;
constexpr size_t kSearchedPairs = 200;
// Another reading than the likeliest needs this much more support, as a factor and in matches.
constexpr double kClearFactor = 1.3;
constexpr double kClearMatches = 20;
// Baselines that differ by this share are worth naming.
constexpr double kOtherBaseline = 0.03;

// One thing that the bag may mean.
struct PairReading {
  std::vector<BagCamera> cameras;
  Rigid second_from_first;
  // How it departs from the plain reading.
  std::string notice;
};

// zed-ros2-wrapper gives the raw right camera the turn between the cameras as its R, and in axes
// with x forward and z up.
void AddReadingsOfBodyAxes(const std::vector<BagCamera>& cameras, const Rigid& by_info,
                           std::vector<PairReading>& readings) {
  if (!cameras[0].rectified_from_camera.value_or(Rigid()).rotation.isIdentity(1e-9) ||
      by_info.rotation.isIdentity(1e-9))
    return;
  Matrix3 body_from_optical;
  body_from_optical << 0, 0, 1, -1, 0, 0, 0, -1, 0;
  const Matrix3 turn = body_from_optical.transpose() * by_info.rotation * body_from_optical;
  for (const Matrix3& rotation : {turn, Matrix3(turn.transpose())}) {
    readings.push_back({cameras,
                        {rotation, rotation * by_info.rotation.transpose() * by_info.translation},
                        "the second camera's R is in axes with x forward and z up"});
  }
}

// The likeliest first.
std::vector<PairReading> ReadingsOfPose(const std::vector<BagCamera>& cameras,
                                        const TransformTree& transforms) {
  const std::optional<Rigid> plain = SecondFromFirst(cameras[0], cameras[1], transforms);
  if (!plain || !cameras[0].camera.ok() || !cameras[1].camera.ok()) return {};
  std::vector<PairReading> readings = {{cameras, *plain}};
  const auto add = [&](const Rigid& pose, const char* notice) {
    if (!pose.Minus(*plain).isZero(1e-6)) readings.push_back({cameras, pose, notice});
  };
  const auto [by_info, by_transforms] = PosesOfPair(cameras[0], cameras[1], transforms);
  if (by_transforms)
    add(*by_transforms, "the transforms place the second camera, and R and P do not");
  if (!by_info) return readings;
  add(*by_info, "R and P place the second camera, and the transforms do not");
  if (by_info->translation.x() > 0)
    add({by_info->rotation, -by_info->translation}, "the baseline in P has the wrong sign");
  AddReadingsOfBodyAxes(cameras, *by_info, readings);
  return readings;
}

// Many drivers name rectified images raw, and some the reverse.
std::vector<PairReading> ReadingsOfOtherName(const std::vector<BagCamera>& cameras,
                                             const TransformTree& transforms) {
  const bool is_rectified = !cameras[0].is_rectified;
  const std::vector<BagCamera> others = {WithRectification(cameras[0], is_rectified),
                                         WithRectification(cameras[1], is_rectified)};
  std::vector<PairReading> readings = ReadingsOfPose(others, transforms);
  for (PairReading& reading : readings) {
    reading.notice =
        (is_rectified ? "they are rectified in spite of their names, as --rectified would say"
                      : "they are not rectified in spite of their names") +
        (reading.notice.empty() ? "" : ", and that " + reading.notice);
  }
  return readings;
}

StereoEvidence EvidenceOf(const Topic& first, const Topic& second, BagFiles& files) {
  Notices ignored;
  std::vector<Instant> instants = PairInstants(first.stamps_ns, second.stamps_ns, ignored);
  std::erase_if(instants, [](const Instant& instant) { return !instant[0] || !instant[1]; });
  const size_t searched = std::min(instants.size(), kSearchedPairs);
  std::array readers = {TopicReader(first), TopicReader(second)};
  StereoEvidence evidence;
  for (size_t i = 0; i < searched; i += 1 + searched / kJudgedPairs) {
    const auto left =
        readers[0].ReadImage(files, instants[i][0].value_or(0), {.decode = true, .upright = false});
    const auto right =
        readers[1].ReadImage(files, instants[i][1].value_or(0), {.decode = true, .upright = false});
    if (left.ok() && right.ok()) evidence.Add(left->raw(), right->raw());
  }
  return evidence;
}

double SupportOf(const PairReading& reading, const StereoEvidence& evidence) {
  Notices ignored;
  const absl::StatusOr<Camera> first = LensAtImageSize(reading.cameras[0], ignored);
  const absl::StatusOr<Camera> second = LensAtImageSize(reading.cameras[1], ignored);
  return first.ok() && second.ok() ? evidence.SupportFor(*first, *second, reading.second_from_first)
                                   : 0;
}

// The images cannot tell which length is right.
void NoteBaselines(const PairReading& taken, const TransformTree& transforms, Notices& notices) {
  const auto [by_info, by_transforms] = PosesOfPair(taken.cameras[0], taken.cameras[1], transforms);
  if (!by_info || !by_transforms ||
      (by_info->translation - by_transforms->translation).norm() <
          kOtherBaseline * by_transforms->translation.norm())
    return;
  const auto baseline_of = [](const Rigid& pose) {
    return std::copysign(pose.translation.norm(), -pose.translation.x());
  };
  notices.push_back(absl::StrFormat(
      "the baseline is %.4g m by the projections P and %.4g m by the transforms; %.4g m is taken",
      baseline_of(*by_info), baseline_of(*by_transforms), baseline_of(taken.second_from_first)));
}

}  // namespace

std::optional<Rigid> SettlePair(const TransformTree& transforms, bool is_rectified, BagFiles& files,
                                std::vector<BagCamera>& cameras, Notices& notices) {
  std::vector<PairReading> readings = ReadingsOfPose(cameras, transforms);
  if (readings.empty()) return SecondFromFirst(cameras[0], cameras[1], transforms);
  if (!is_rectified)
    std::ranges::move(ReadingsOfOtherName(cameras, transforms), std::back_inserter(readings));
  const StereoEvidence evidence = EvidenceOf(*cameras[0].images, *cameras[1].images, files);
  const PairReading* best = readings.data();
  const double plain_support = SupportOf(*best, evidence);
  double best_support = plain_support;
  double needed = kClearFactor * plain_support + kClearMatches;
  for (const PairReading& reading : readings) {
    const double support = SupportOf(reading, evidence);
    if (support <= needed) continue;
    best = &reading;
    best_support = support;
    // Readings that differ only in the baseline's length tie, and the likelier stays.
    needed = 1.02 * support;
  }
  if (!best->notice.empty()) {
    notices.push_back(absl::StrFormat(
        "the images show that %s: %.0f matches fit that, and %.0f what the bag says", best->notice,
        best_support, plain_support));
  }
  NoteBaselines(*best, transforms, notices);
  cameras = best->cameras;
  return best->second_from_first;
}

}  // namespace reckon::files::bags
