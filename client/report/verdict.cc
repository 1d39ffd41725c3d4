#include "reckon/client/report/verdict.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "reckon/proto/enum_label.h"

namespace reckon::report {
namespace {

// Shares of all frames that have no sound pose.
constexpr double kMaxGoodShare = 0.1;
constexpr double kMaxUsableShare = 0.5;
// Over a longer stretch without a sound pose, the path may have bent or changed its scale.
constexpr double kMaxGoodStretchS = 2;
// Of all frames. Where no epoch has as many sound ones, the path is only fragments.
constexpr double kMinUsableEpochShare = 0.25;
// Of all frames. A check of the input that fires more rarely has met hard footage.
constexpr double kMinFaultShare = 0.1;
constexpr size_t kListedStretches = 3;

// The other codes tell of hard footage, of a start, or of the server.
bool TellsOfFaultyInput(v1::WarningCode code) {
  switch (code) {
    case v1::WARNING_CODE_FEW_TRACKS:
    case v1::WARNING_CODE_SCALE_NOT_MEASURED:
    case v1::WARNING_CODE_LONG_GAP:
    case v1::WARNING_CODE_STILL_REGION:
    case v1::WARNING_CODE_LENS_UNKNOWN:
    case v1::WARNING_CODE_UNCONSTRAINED:
    case v1::WARNING_CODE_POSE_UNCERTAIN:
    case v1::WARNING_CODE_WHEEL_SLIP:
    case v1::WARNING_CODE_LEFT_MAP:
    case v1::WARNING_CODE_PLACES_NOT_STORED:
    case v1::WARNING_CODE_STORE_UNAVAILABLE:
      return false;
    default:
      return true;
  }
}

double SecondsOf(const Stretch& stretch) { return stretch.last_s - stretch.first_s; }

std::vector<Stretch> OfQuality(std::vector<Stretch> stretches, PoseQuality quality) {
  std::erase_if(stretches, [=](const Stretch& stretch) { return stretch.quality != quality; });
  return stretches;
}

int FramesOf(const std::vector<Stretch>& stretches) {
  int frames = 0;
  for (const Stretch& stretch : stretches) frames += stretch.frames;
  return frames;
}

int SoundFramesOfBestEpoch(const std::vector<Stretch>& sound) {
  std::map<uint32_t, int> frames;
  int most = 0;
  for (const Stretch& stretch : sound)
    most = std::max(most, frames[stretch.epoch] += stretch.frames);
  return most;
}

bool HasLongGap(const std::vector<Stretch>& stretches) {
  double sound_until_s = 0;
  for (const Stretch& stretch : stretches) {
    if (stretch.quality == PoseQuality::kSound) sound_until_s = stretch.last_s;
    if (stretch.last_s - sound_until_s > kMaxGoodStretchS) return true;
  }
  return false;
}

std::string TimesOf(const Stretch& stretch) {
  if (stretch.frames == 1) return absl::StrFormat("%.1f s", stretch.first_s);
  return absl::StrFormat("%.1f to %.1f s", stretch.first_s, stretch.last_s);
}

// The first of `items`, which stand for `count`.
std::string Listed(const std::vector<std::string>& items, size_t count) {
  return absl::StrJoin(items, ", ") +
         (count > items.size() ? absl::StrFormat(" and %d more", count - items.size()) : "");
}

std::string CountOf(int frames, int all) {
  return absl::StrFormat("%d of %d frames %s", frames, all, frames == 1 ? "is" : "are");
}

const char* AdviceOnUncertainty(const TrackRun& run) {
  if (run.pipeline == "rgbd") return "Keep more than one wall in view, or something with texture.";
  if (run.pipeline == "stereo") return "Keep near, textured things in view of both cameras.";
  return "Move sideways past near, textured things, above all at the start and in turns.";
}

std::optional<Finding> FindBreaks(const std::vector<Stretch>& stretches) {
  std::vector<std::string> times;
  size_t count = 0;
  for (size_t i = 1; i < stretches.size(); ++i) {
    if (stretches[i].epoch != stretches[i - 1].epoch && ++count <= kListedStretches)
      times.push_back(absl::StrFormat("%.1f s", stretches[i].first_s));
  }
  if (count == 0) return std::nullopt;
  return Finding{
      absl::StrFormat("The path breaks into %d epochs, at %s", count + 1, Listed(times, count)),
      "Compare poses only within an epoch; --frames gives each frame's."};
}

std::string Headline(Grade grade, const std::vector<Stretch>& sound, bool input_is_faulty) {
  if (grade == Grade::kGood) return "tracking met no lasting trouble, though all odometry drifts";
  if (grade == Grade::kUnreliable) return "do not use this path as a whole";
  if (input_is_faulty) return "a fault of the input may have distorted the path";
  return "the longest sound stretch is " + TimesOf(std::ranges::max(sound, {}, SecondsOf));
}

}  // namespace

PoseQuality QualityOf(const v1::Estimate& estimate) {
  if (estimate.state() != v1::TRACKING_STATE_TRACKING &&
      estimate.state() != v1::TRACKING_STATE_ROTATION_ONLY)
    return PoseQuality::kUnmeasured;
  for (const v1::Warning& warning : estimate.warnings()) {
    if (warning.code() == v1::WARNING_CODE_POSE_UNCERTAIN ||
        warning.code() == v1::WARNING_CODE_UNCONSTRAINED)
      return PoseQuality::kUncertain;
  }
  return PoseQuality::kSound;
}

std::vector<Stretch> StretchesOf(const TrackRun& run) {
  std::vector<Stretch> stretches;
  for (const TrackRun::Frame& frame : run.frames) {
    const PoseQuality quality = QualityOf(frame.estimate);
    const double seconds = run.SecondsAt(frame.estimate.timestamp_ns());
    if (stretches.empty() || stretches.back().quality != quality ||
        stretches.back().epoch != frame.estimate.epoch())
      stretches.push_back({quality, frame.estimate.epoch(), 0, seconds});
    ++stretches.back().frames;
    stretches.back().last_s = seconds;
  }
  return stretches;
}

std::string WhereAre(std::vector<Stretch> stretches) {
  const size_t count = stretches.size();
  std::ranges::stable_sort(stretches, std::greater(), SecondsOf);
  stretches.resize(std::min(count, kListedStretches));
  std::ranges::sort(stretches, {}, &Stretch::first_s);
  std::vector<std::string> times;
  std::ranges::transform(stretches, std::back_inserter(times), TimesOf);
  return Listed(times, count);
}

std::optional<Finding> FindFaultyInput(const TrackRun& run) {
  std::vector<std::string> codes;
  for (const auto& [code, warning] : run.warnings) {
    if (TellsOfFaultyInput(code) &&
        warning.count >= kMinFaultShare * static_cast<double>(run.Total().answered))
      codes.push_back(EnumLabel(code));
  }
  if (codes.empty()) return std::nullopt;
  return Finding{"The input draws warnings: " + absl::StrJoin(codes, ", "),
                 "Correct what their messages name, and track again."};
}

Verdict VerdictOn(const TrackRun& run) {
  const std::vector<Stretch> stretches = StretchesOf(run);
  const std::vector<Stretch> sound = OfQuality(stretches, PoseQuality::kSound);
  const int all = static_cast<int>(run.frames.size()) + run.left_out_frames;
  Verdict verdict;
  if (const auto uncertain = OfQuality(stretches, PoseQuality::kUncertain); !uncertain.empty()) {
    verdict.findings.push_back(
        {CountOf(FramesOf(uncertain), all) + " uncertain, at " + WhereAre(uncertain),
         AdviceOnUncertainty(run)});
  }
  if (const auto unmeasured = OfQuality(stretches, PoseQuality::kUnmeasured); !unmeasured.empty()) {
    verdict.findings.push_back(
        {CountOf(FramesOf(unmeasured), all) + " coasted or lost, at " + WhereAre(unmeasured),
         "Look there for blur, darkness, a blocked or bare view, or a fast turn."});
  }
  if (run.left_out_frames > 0) {
    verdict.findings.push_back({CountOf(run.left_out_frames, all) + " unreadable or refused",
                                "The message for each skipped frame says why."});
  }
  const std::optional<Finding> breaks = FindBreaks(stretches);
  const std::optional<Finding> faults = FindFaultyInput(run);
  if (breaks) verdict.findings.push_back(*breaks);
  if (faults) verdict.findings.push_back(*faults);

  const int unsound = all - FramesOf(sound);
  if (sound.empty() || unsound > kMaxUsableShare * all ||
      SoundFramesOfBestEpoch(sound) < kMinUsableEpochShare * all) {
    verdict.grade = Grade::kUnreliable;
  } else if (breaks || faults || unsound > kMaxGoodShare * all || HasLongGap(stretches)) {
    verdict.grade = Grade::kUsableInParts;
  } else {
    verdict.grade = Grade::kGood;
  }
  verdict.headline = Headline(verdict.grade, sound, faults.has_value());
  return verdict;
}

const char* GradeName(Grade grade) {
  if (grade == Grade::kGood) return "good";
  return grade == Grade::kUsableInParts ? "usable in parts" : "unreliable";
}

std::string Summary(const Verdict& verdict) {
  std::string text =
      absl::StrFormat("verdict  %s: %s\n", GradeName(verdict.grade), verdict.headline);
  for (const auto& [what, advice] : verdict.findings)
    absl::StrAppendFormat(&text, "         - %s.\n           %s\n", what, advice);
  return text;
}

}  // namespace reckon::report
