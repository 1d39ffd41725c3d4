#include "reckon/core/tracking/single_camera_mapper.h"

#include <utility>

#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"
#include "reckon/core/geometry/pose_covariance.h"
#include "reckon/core/mapping/rival_maps.h"
#include "reckon/core/tracking/pose_vote.h"

namespace reckon {
namespace {

// A frame becomes a keyframe when it has lost this share of the last keyframe's points, or when its
// translation from there has moved the average point by this angle.
constexpr double kKeyframeLoss = 0.4;
constexpr double kKeyframeParallax = 0.025;
// An IMU that holds the poses makes up for fewer keyframes.
constexpr double kLedKeyframeParallax = 0.04;
// Under this angle the camera is at rest.
constexpr double kRestParallax = 0.004;
// Or when it has turned by this share of the image's width: what comes into view needs tracks long
// before the old ones are gone.
constexpr double kKeyframeTurn = 0.08;
// A map's first depths come from a short baseline, so this many keyframes follow sooner.
constexpr double kYoungKeyframes = 3;
// Of a new point's inverse distance, as a share of the mean. A wider one lets turns pass for
// translation, and a narrower one takes a tilted floor for its twin that faces the camera.
constexpr double kAssumedDepthSpread = 0.8;
// The same for a depth that counts as known.
constexpr double kKnownDepthSpread = 0.1;
// Where the window spans this much parallax the camera clearly travels. The assumed depth is then
// not needed and would only bend the scale, so its weight falls.
constexpr double kClearParallax = 0.2;
constexpr double kMinAssumptionWeight = 0.003;
constexpr int kIterations = 3;
// The share of the doubt that lasts from one keyframe to the next.
constexpr double kDoubtMemory = 0.7;
// Keyframes kept behind the window, for the features that are found again.
constexpr int kHistory = 100;
// The state is "rotation only" while translation has not moved the average point this far in this
// time.
constexpr double kVisibleShiftPx = 1.5;
constexpr double kStillAfterS = 0.5;

// As a share of the turn, where no depth is known.
constexpr double kTurnError = 0.1;
// A second opinion is asked at each keyframe with fewer inliers than this share, and now and then.
constexpr double kUsualShare = 0.9;
constexpr int kKeyframesBetweenOpinions = 3;

// From 0 to 1: how well the inliers whose depths are known tell a turn from a shift.
double Firmness(const Located& located) {
  constexpr double kHalfFirmPoints = 80;
  double known = 0;
  for (size_t i = 0; i < located.found.matches.size(); ++i) {
    if (located.fit.is_inlier[i] && located.found.matches[i].landmark.IsKnownTo(kKnownDepthSpread))
      ++known;
  }
  return 1 - 1 / (1 + std::pow(known / kHalfFirmPoints, 4));
}

}  // namespace

MonoMethod SingleCameraMapper::method() const {
  if (has_ranges()) return MonoMethod::kJoint;
  if (!has_depths_) return MonoMethod::kWithoutDepths;
  return window_keyframes_ > 0 ? MonoMethod::kJoint : MonoMethod::kFivePlusOne;
}

Vector6 SingleCameraMapper::StepTo(const Rigid& pose) const {
  return interval_share_ * pose.Minus(motion_.newest().world_from_camera);
}

void SingleCameraMapper::Straighten(const Rigid& guess, FoundLandmarks& found) {
  if (shutter_.readout_share() == 0) return;
  const auto rough =
      RefinePose(found.matches, guess, {.robust_scale = 10, .max_error = 100, .max_iterations = 3});
  shutter_.BeginFrame(StepTo(rough ? rough->world_from_camera : guess));
  const auto straightened = [&] {
    FoundLandmarks straight = found;
    for (size_t i = 0; i < found.matches.size(); ++i) {
      auto& [landmark, sighting] = straight.matches[i];
      sighting = shutter_.Straighten(sighting, found.pixels[i], landmark.inverse_distance);
    }
    return straight;
  };
  if (rough) shutter_.FitBend(straightened(), rough->world_from_camera);
  found = straightened();
}

std::optional<Located> SingleCameraMapper::Solve(FoundLandmarks found, const Rigid& guess,
                                                 const std::optional<Rigid>& opinion) {
  if (std::ssize(found.matches) < kMinMonoMatches) return std::nullopt;
  Straighten(guess, found);
  // Where the paper's pose is final, new tracks on a passing object must not shape it.
  const bool is_final = method() != MonoMethod::kJoint;
  const std::optional<Rigid> five_plus_one =
      has_ranges() ? std::nullopt
                   : EstimateFivePlusOne(map_, is_final ? Voters(map_, found) : found, guess,
                                         method(), random_);
  std::optional<PoseFit> fit;
  if (!five_plus_one || method() != MonoMethod::kWithoutDepths) {
    // At a tiny baseline the five degrees can settle on a wrong mix of turn and shift.
    std::vector<Rigid> opinions = {guess};
    if (five_plus_one) opinions.push_back(*five_plus_one);
    if (opinion) opinions.push_back(*opinion);
    fit = VoteOnPose(map_, found, opinions, random_);
  }
  // Without a window nothing would mend the depths that such a mix leaves behind.
  if (five_plus_one && is_final &&
      !(fit && FitsVotersBetter(map_, found, fit->world_from_camera, *five_plus_one)))
    fit = RefinePose(found.matches, *five_plus_one, {.max_iterations = 0});
  if (!fit) return std::nullopt;
  return Located{std::move(found), *std::move(fit)};
}

std::optional<Located> SingleCameraMapper::Locate(SingleCameraFrontEnd& front_end,
                                                  const StampedPose& guess,
                                                  const std::optional<Rigid>& opinion,
                                                  TrackCounts& counts) {
  if (map_.empty() || motion_.size() == 0) return std::nullopt;
  interval_share_ = motion_.ShareOfShortestInterval(guess.timestamp_ns);
  const auto solver = [&](FoundLandmarks found, const Rigid& near) {
    return Solve(std::move(found), near, opinion);
  };
  std::optional<FrameLocator> locator(std::in_place, front_end, map_, solver);
  locator->Try(guess.world_from_camera);
  if (!locator->convinced() && !last_seen_.empty()) {
    // The keyframe may be too far behind to explain this frame, so the last frame takes its place.
    AddKeyframe(front_end);
    locator.emplace(front_end, map_, solver);
    locator->Try(guess.world_from_camera);
  }
  if (!locator->convinced() && opinion) locator->Try(*opinion);
  locator->TryWidely(random_);
  counts.matched = locator->matched();
  counts.inliers = locator->inliers();
  std::optional<Located> located = locator->Take(kMinInliers);
  if (!located) return located;
  firmness_ = Firmness(*located);
  // With few known depths a part of each turn may be a shift, and by the same mistake for many
  // frames.
  const double turn =
      located->fit.world_from_camera.Minus(motion_.newest().world_from_camera).head<2>().norm();
  const double slip = kTurnError * turn * (1 - firmness_);
  // A map that has gone wrong is revised by little at a time, but leaves many matches unexplained.
  const double outlier_share = 1 - static_cast<double>(counts.inliers) / counts.matched;
  located->fit.covariance += (1 + std::pow(outlier_share / (1 - kUsualShare), 2)) * doubt_;
  located->fit.covariance.diagonal() +=
      slip * slip *
      (Vector6() << 1, 1, 0, Vector3::Constant(std::pow(mean_inverse_distance_, -2))).finished();
  return located;
}

TrackingState SingleCameraMapper::Accept(Located located, int64_t timestamp_ns) {
  const auto& [found, fit] = located;
  if (shutter_.readout_share() == 0) shutter_.BeginFrame(StepTo(fit.world_from_camera));
  patience_.Fitted();
  const Vector3& position = fit.world_from_camera.translation;
  // New features assume this depth, so it must not follow one frame's errors.
  if (fit.inliers > 0) {
    mean_inverse_distance_ +=
        0.1 * (std::max(found.MeanInverseDistance(fit), 0.5 * mean_inverse_distance_) -
               mean_inverse_distance_);
  }
  if ((position - last_shift_position_).norm() * mean_inverse_distance_ * camera_.focal_length() >
      kVisibleShiftPx) {
    last_shift_position_ = position;
    last_shift_ns_ = timestamp_ns;
  }
  unrefined_ = std::move(located);
  return last_shift_ns_ && SecondsBetween(*last_shift_ns_, timestamp_ns) < kStillAfterS
             ? TrackingState::kTracking
             : TrackingState::kRotationOnly;
}

void SingleCameraMapper::Refine(SingleCameraFrontEnd& front_end) {
  if (!unrefined_) return;
  const Located located = *std::exchange(unrefined_, std::nullopt);
  const auto& [found, fit] = located;
  if (found.ids.empty() && front_end.CountCorners() == 0) {
    // The partner alone located a blank image. The tracks wait in the last one that showed them.
    last_seen_.clear();
    if (partner_->wish() != MapPartner::Wish::kKeyframe) return;
    map_.AddKeyframe(motion_.newest());
    partner_->RefineKeyframe(map_);
    return SettleKeyframe(front_end);
  }
  front_end.Confirm(found, fit);
  if (map_.keyframes().size() > 1 || motion_.size() > 2) shutter_.Learn(map_, found, fit);
  if (motion_.size() == 2) shutter_.MarkKeyframe();
  last_seen_ = found.InlierSightings(fit);
  if (has_ranges()) AddRanges(located);
  const bool first_depths = !has_depths_ && (has_ranges() || ShowsParallax(map_, found, fit));
  has_depths_ = has_depths_ || first_depths;
  if (first_depths || WantsKeyframe(fit)) {
    AddKeyframe(front_end, !first_depths && method() == MonoMethod::kJoint && !is_led()
                               ? HearSecondOpinion(located)
                               : std::nullopt);
    keyframe_points_ = fit.inliers + StartTracks(front_end);
  } else if (method() == MonoMethod::kFivePlusOne) {
    for (const auto& [id, sighting] : last_seen_)
      map_.RefineYoungPoint(id, {&fit.world_from_camera, &sighting});
  }
}

void SingleCameraMapper::AddRanges(const Located& located) {
  const auto& [found, fit] = located;
  for (size_t i = 0; i < found.ids.size(); ++i) {
    if (!fit.is_inlier[i]) continue;
    const Vector3& bearing = found.matches[i].sighting.bearing;
    if (const std::optional<Range> range = partner_->RangeAt(found.pixels[i], bearing))
      last_seen_.emplace_back(found.ids[i], SightingOfRange(bearing, *range));
  }
}

bool SingleCameraMapper::HasMoved(const Rigid& pose) const {
  return (pose.translation - map_.keyframes().back().world_from_camera.translation).norm() *
             mean_inverse_distance_ >
         kRestParallax;
}

bool SingleCameraMapper::WantsKeyframe(const PoseFit& fit) const {
  const MapPartner::Wish wish = partner_ != nullptr ? partner_->wish() : MapPartner::Wish::kNone;
  if (wish == MapPartner::Wish::kKeyframe || (wish == MapPartner::Wish::kKeyframeIfMoved &&
                                              has_depths_ && HasMoved(fit.world_from_camera)))
    return true;
  const Vector6 step = fit.world_from_camera.Minus(map_.keyframes().back().world_from_camera);
  const double maturity =
      std::min(1.0, static_cast<double>(map_.keyframes().size() - 1) / kYoungKeyframes);
  return fit.inliers < (1 - kKeyframeLoss) * keyframe_points_ ||
         step.head<2>().norm() * camera_.focal_length() > kKeyframeTurn * camera_.width() ||
         (has_depths_ &&
          step.tail<3>().norm() * mean_inverse_distance_ >
              maturity * (is_led() && !has_ranges() ? kLedKeyframeParallax : kKeyframeParallax));
}

std::optional<SecondOpinion> SingleCameraMapper::HearSecondOpinion(const Located& located) {
  const auto& [found, fit] = located;
  const bool fits_well = fit.inliers > kUsualShare * static_cast<double>(found.ids.size());
  if (fits_well && map_.newest_number() % kKeyframesBetweenOpinions != 0) return std::nullopt;
  std::optional<SecondOpinion> opinion = AskTwoViews(map_, located, window_keyframes_, random_);
  // The matches that the map calls wrong are the evidence against it, so the keyframe takes them
  // too.
  for (size_t i = 0; opinion && i < found.patches.size(); ++i) {
    if (!fit.is_inlier[i] && found.patches[i].correlation > 0 &&
        map_.Find(found.ids[i])->observations.size() > 1)
      last_seen_.emplace_back(found.ids[i], found.matches[i].sighting);
  }
  return opinion;
}

std::optional<Rigid> SingleCameraMapper::RefineAlone(const std::optional<SecondOpinion>& opinion) {
  if (opinion) {
    return KeepTheBetter(map_, WithNewestAt(map_, opinion->keyframe, opinion->world_from_camera),
                         window_keyframes_, kIterations);
  }
  if (has_depths_ && window_keyframes_ > 0 && CouldHaveReversed(map_, window_keyframes_)) {
    return KeepTheBetter(map_, WithDepthsReversed(map_, window_keyframes_, mean_inverse_distance_),
                         window_keyframes_, kIterations);
  }
  if (has_depths_) map_.Refine(window_keyframes_, kIterations);
  return std::nullopt;
}

// Of the last measured frame.
void SingleCameraMapper::AddKeyframe(SingleCameraFrontEnd& front_end,
                                     const std::optional<SecondOpinion>& opinion) {
  shutter_.MarkKeyframe();
  // Keyframes that a partner wants at rest push out those that gave the depths.
  if (partner_ != nullptr && partner_->wish() == MapPartner::Wish::kKeyframe &&
      !HasMoved(motion_.newest().world_from_camera))
    map_.HoldDepths(kKnownDepthSpread);
  map_.AddKeyframe(motion_.newest());
  for (const auto& [id, sighting] : std::exchange(last_seen_, {})) {
    if (map_.Find(id) == nullptr) continue;
    const MapPoint& point = map_.Observe(id, sighting);
    const bool is_first_range =
        !sighting.centre.isZero(0) && !point.landmark.IsKnownTo(kKnownDepthSpread);
    if ((point.observations.size() == 2 && has_depths_) || is_first_range) map_.Retriangulate(id);
  }
  const std::optional<Rigid> rival = is_led() ? std::nullopt : RefineAlone(opinion);
  if (partner_ != nullptr) partner_->RefineKeyframe(map_);
  const Rigid& refined = map_.keyframes().back().world_from_camera;
  const Vector6 correction = refined.Minus(motion_.newest().world_from_camera);
  doubt_ = kDoubtMemory * doubt_ + correction * correction.transpose();
  if (rival) doubt_ += rival->Minus(refined) * rival->Minus(refined).transpose() / 4;
  SettleKeyframe(front_end);
  front_end.MovedTo(motion_.newest().world_from_camera);
}

void SingleCameraMapper::SettleKeyframe(SingleCameraFrontEnd& front_end) {
  map_.Prune(window_keyframes_, kHistory, [&](uint64_t id) { return front_end.Remembers(id); });
  motion_.CorrectNewest(map_.keyframes().back().world_from_camera);
}

int SingleCameraMapper::StartTracks(SingleCameraFrontEnd& front_end, const KnownDistances& known) {
  const std::vector<SightedFeature> features = front_end.StartTracks();
  const Rigid& newest = map_.keyframes().back().world_from_camera;
  const Rigid& oldest = map_.keyframe(map_.LastFixed(window_keyframes_)).world_from_camera;
  const double parallax = (newest.translation - oldest.translation).norm() * mean_inverse_distance_;
  const double weight =
      has_ranges() ? kMinAssumptionWeight
                   : std::max(kMinAssumptionWeight,
                              1 / (1 + std::pow(firmness_ * parallax / kClearParallax, 4)));
  for (const SightedFeature& feature : features) {
    map_.Erase(feature.id);
    const Sighting sighting =
        shutter_.Straighten(feature.sighting, feature.pixel, mean_inverse_distance_);
    Landmark& landmark = map_.Observe(feature.id, sighting).landmark;
    landmark.Assume(mean_inverse_distance_, kAssumedDepthSpread * mean_inverse_distance_);
    landmark.prior_information *= weight;
    if (const double inverse = known ? known(feature.sighting.bearing) : 0; inverse > 0) {
      landmark.Assume(inverse, kKnownDepthSpread * inverse);
      has_depths_ = true;
    }
    if (const auto range =
            has_ranges() ? partner_->RangeAt(feature.pixel, sighting.bearing) : std::nullopt) {
      map_.Observe(feature.id, SightingOfRange(sighting.bearing, *range));
      landmark.inverse_distance = landmark.prior_inverse_distance = 1 / range->distance;
      landmark.inverse_distance_variance = std::pow(range->sigma / std::pow(range->distance, 2), 2);
    }
  }
  return static_cast<int>(features.size());
}

bool SingleCameraMapper::WantsNewMap(SingleCameraFrontEnd& front_end, int64_t timestamp_ns) {
  return map_.empty() || motion_.size() == 0 ||
         patience_.GivesUp(front_end.CountCorners() > keyframe_points_ / 3,
                           SecondsBetween(motion_.newest().timestamp_ns, timestamp_ns));
}

bool SingleCameraMapper::Start(SingleCameraFrontEnd& front_end, const StampedPose& pose,
                               const KnownDistances& known, int min_points) {
  map_.Clear();
  last_seen_.clear();
  has_depths_ = has_ranges();
  doubt_.setZero();
  patience_.Fitted();
  map_.AddKeyframe(pose);
  front_end.Restart(pose.world_from_camera);
  keyframe_points_ = StartTracks(front_end, known);
  if (keyframe_points_ < min_points) map_.Clear();
  last_shift_position_ = pose.world_from_camera.translation;
  return !map_.empty();
}

bool SingleCameraMapper::CanBridge(SingleCameraFrontEnd& front_end) const {
  return !map_.empty() && front_end.CountCorners() >= 2 * kMinInliers;
}

void SingleCameraMapper::Bridge(SingleCameraFrontEnd& front_end, const StampedPose& pose) {
  last_seen_.clear();
  patience_.Fitted();
  map_.AddKeyframe(pose);
  motion_.Add(pose);
  front_end.Restart(pose.world_from_camera);
  // The partner gives the scale, which assumed depths would only bend.
  firmness_ = 1;
  keyframe_points_ = StartTracks(front_end);
  partner_->RefineKeyframe(map_);
  SettleKeyframe(front_end);
  front_end.MovedTo(motion_.newest().world_from_camera);
}

void SingleCameraMapper::Scale(SingleCameraFrontEnd& front_end, const Vector3& centre,
                               double factor) {
  if (map_.empty()) return;
  map_.Scale(centre, factor);
  front_end.Scale(centre, factor);
  mean_inverse_distance_ /= factor;
  ScaleLengths(factor, doubt_);
  last_shift_position_ = centre + factor * (last_shift_position_ - centre);
}

void SingleCameraMapper::Clear() {
  map_.Clear();
  last_seen_.clear();
  unrefined_.reset();
  last_shift_ns_.reset();
}

void SingleCameraMapper::Persist(Archive& archive) {
  archive(map_, shutter_, last_seen_, mean_inverse_distance_, has_depths_, keyframe_points_,
          patience_, last_shift_position_, last_shift_ns_, doubt_);
}

}  // namespace reckon
