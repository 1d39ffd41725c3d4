#include "reckon/core/estimation/window.h"

#include <algorithm>
#include <utility>

#include "reckon/core/base/time.h"
#include "reckon/core/estimation/factors/relative_pose_factor.h"
#include "reckon/core/estimation/gauge.h"
#include "reckon/core/estimation/initializer.h"
#include "reckon/core/geometry/persist.h"

namespace reckon {
namespace {

constexpr int kIterations = 4;
// A new hypothesis starts far from its minimum.
constexpr int kNewIterations = 10;
constexpr int kMaxAlternatives = 2;
// Errors of the lens, the shutter and the patches are shared by many sightings, so costs are
// compared as if this share of the best's were the evidence of one sighting.
constexpr double kEvidenceShare = 0.02;
// For the same reason a marginal's variance is too small, by about this factor on real recordings.
constexpr double kSharedErrors = 16;
// In that unit: a hypothesis that costs this much more than the best is ruled out.
constexpr double kRuledOut = 7;
// Of a landmark's inverse distance before any parallax, as a share of it.
constexpr double kAssumedSpread = 0.8;
// The range of noise().
constexpr double kLeastNoise = 0.5;
constexpr double kMostNoise = 4;
// How far the unit may move at a keyframe, as a standard deviation of its logarithm.
constexpr double kUnitStep = 0.002;
// The same where no depth is measured and an IMU knows better.
constexpr double kAssumedUnitStep = 0.3;
// With less, the calibration's own errors would decide the unit.
constexpr double kTellingTurn = 5 * kDegree;

double EvidenceUnit(const Hypothesis& best) { return 1 + kEvidenceShare * best.cost; }

}  // namespace

Window::Window(const WindowOptions& options, const std::optional<ImuCalibration>& imu)
    : usual_keyframes_(std::max(kLeastKeyframes, options.keyframes)),
      moves_poses_(options.keyframes > 0),
      is_on_road_(options.is_on_road) {
  if (imu) inertial_.emplace(*imu);
  if (options.has_wheels) wheels_.emplace();
}

void Window::Restart(double inverse_depth) {
  log_inverse_depths_.assign(std::min<size_t>(usual_keyframes_, map_.keyframes().size()),
                             std::log(inverse_depth));
  marginalized_until_ns_.clear();
  prior_ = {};
  alternatives_.clear();
  links_.clear();
  unit_ = {};
  if (wheels_) wheels_.emplace();
  ForgetImu();
}

void Window::ForgetImu() {
  if (inertial_) inertial_->Forget();
}

void Window::AddKeyframe(const StampedPose& pose, double inverse_depth) {
  log_inverse_depths_.push_back(map_.empty() || !moves_poses_ ? std::log(inverse_depth)
                                                              : log_inverse_depths_.back());
  map_.AddKeyframe(pose);
}

void Window::Observe(uint64_t id, const Sighting& sighting, Sensor sensor) {
  const MapPoint* point = map_.Find(id);
  if (point == nullptr) return;
  // Under the loss, an assumed depth would hardly follow its first measurement.
  const bool is_first_range = sensor != Sensor::kTrackingCamera && !point->is_ranged();
  map_.Observe(id, sighting, sensor);
  if (is_first_range) map_.Triangulate(id);
}

void Window::StartLandmark(uint64_t id, const Sighting& sighting, double inverse_distance) {
  map_.Erase(id);
  marginalized_until_ns_.erase(id);
  map_.Observe(id, sighting).landmark.Assume(inverse_distance, kAssumedSpread * inverse_distance);
}

std::vector<KeyframeState> Window::States() const {
  std::vector<KeyframeState> states;
  for (int k = 0; k < size(); ++k)
    states.push_back({keyframes()[k].world_from_camera, log_inverse_depths_[k]});
  return states;
}

std::vector<WindowProblem::Track> Window::Tracks() const {
  std::vector<WindowProblem::Track> tracks;
  for (const auto& [id, point] : map_.points()) {
    const auto& seen = point.observations;
    if (point.age() == 0 || seen.back().keyframe < first_number()) continue;
    const auto until = marginalized_until_ns_.find(id);
    const auto live = std::ranges::find_if(seen, [&](const MapPoint::Observation& observation) {
      return observation.keyframe >= first_number() &&
             (until == marginalized_until_ns_.end() ||
              map_.keyframe(observation.keyframe).timestamp_ns > until->second);
    });
    if (live == seen.end()) continue;
    tracks.push_back({.id = id,
                      .point = &point,
                      .anchors = static_cast<int>(live - seen.begin()),
                      .host = static_cast<int>(live->keyframe - first_number()),
                      .last = static_cast<int>(seen.back().keyframe - first_number())});
  }
  return tracks;
}

void Window::AddKeyframeFactors(WindowProblem& problem) {
  const auto index_of = [this](int64_t timestamp_ns) {
    return static_cast<int>(
        std::ranges::find(keyframes(), timestamp_ns, &StampedPose::timestamp_ns) -
        keyframes().begin());
  };
  std::erase_if(links_, [&](const PoseLink& link) {
    return index_of(link.first_ns) >= index_of(link.second_ns) ||
           index_of(link.second_ns) == size();
  });
  for (const PoseLink& link : links_) {
    problem.Add(std::make_unique<RelativePoseFactor>(index_of(link.first_ns),
                                                     index_of(link.second_ns), link));
  }
  has_metres_ = problem.has_ranges() || !links_.empty();
  if (wheels_) wheels_->Follow(keyframes());
  if (auto factor = wheels_ ? wheels_->Factor(keyframes()) : std::nullopt)
    problem.Add(std::make_unique<WheelFactor>(*std::move(factor)));
  if (!inertial_) return;
  inertial_->Extend(keyframes(), std::exchange(readings_, std::nullopt), has_metres_,
                    std::exp(log_inverse_depths_.back()));
  if (auto factor = inertial_->Factor()) problem.Add(std::move(factor));
}

// Those that survive, the best first.
std::vector<Hypothesis> Window::OptimizeHypotheses(const WindowProblem& problem,
                                                   Random& random) const {
  const std::vector<KeyframeState> states = States();
  std::vector<Hypothesis> kept = {problem.CompleteFromMap(states)};
  if (is_held_) return kept;
  problem.Optimize(kept[0], kIterations);
  if (has_metres_) return kept;
  const auto limit = [&] { return kept[0].cost + kRuledOut * EvidenceUnit(kept[0]); };
  const auto consider = [&](std::vector<KeyframeState> keyframes, int iterations) {
    Hypothesis candidate = problem.Complete(std::move(keyframes));
    problem.Optimize(candidate, iterations, limit());
    if (!(candidate.cost < limit())) return;
    const auto same = std::ranges::find_if(kept, [&](const Hypothesis& other) {
      return AreOneMinimum(candidate.keyframes, other.keyframes);
    });
    if (same == kept.end()) {
      kept.push_back(std::move(candidate));
    } else if (candidate.cost < same->cost) {
      *same = std::move(candidate);
    }
    std::ranges::stable_sort(kept, {}, &Hypothesis::cost);
    while (std::ssize(kept) > 1 + kMaxAlternatives || kept.back().cost > limit()) kept.pop_back();
  };
  const Rigid step =
      states[size() - 2].world_from_camera.Inverse() * states.back().world_from_camera;
  for (Alternative alternative : alternatives_) {
    ExtendHypothesis(problem, step, alternative.keyframes);
    consider(std::move(alternative.keyframes), kIterations);
  }
  // An accelerometer tells translation from rotation, which leaves one minimum.
  if (inertial_ && inertial_->gives_translation()) return kept;
  for (std::vector<KeyframeState>& proposal : ProposeHypotheses(problem, kept, random))
    consider(std::move(proposal), kNewIterations);
  return kept;
}

Unit Window::KeepUnit(const WindowProblem& problem, std::span<Hypothesis> hypotheses) {
  const bool has_imu = inertial_ && inertial_->gives_translation();
  const double information = problem.UnitInformation(hypotheses[0]);
  const std::optional<WheelFactor> wheels = wheels_ ? wheels_->Factor(keyframes()) : std::nullopt;
  bool is_measured = false;
  for (Hypothesis& hypothesis : hypotheses) {
    UnitByDepths unit =
        CompareDepths(problem, map_, std::exp(log_inverse_depths_.back()), hypothesis);
    // After a blackout, the wheels' metre is all that the new landmarks share with the old.
    if (wheels && !unit.is_measured) {
      if (const double metre = wheels->MetreAt(hypothesis.keyframes); metre > 0)
        unit.factor = *wheels_->metre() / metre;
    }
    // The better the factors fix the unit, the less of the optimisation's change is undone.
    const double step = has_imu && !unit.is_measured ? kAssumedUnitStep : kUnitStep;
    const double undone = 1 / (1 + information * step * step);
    Rescale(std::pow(unit.factor, &hypothesis == hypotheses.data() ? undone : 1), hypothesis);
    is_measured |= unit.is_measured;
  }
  if (has_imu || wheels || is_on_road_) return Unit::kKept;

  const KeyframeState& from = hypotheses[0].keyframes[size() - 2];
  const Rigid& to = hypotheses[0].keyframes.back().world_from_camera;
  const double length = (to.translation - from.world_from_camera.translation).norm();
  const UnitCarrier::Step step{
      .speed = length / SecondsBetween(keyframes()[size() - 2].timestamp_ns,
                                       keyframes().back().timestamp_ns),
      .parallax = length * from.inverse_depth(),
      .view_change = ViewChange(from.world_from_camera, to, from.inverse_depth())};
  if (is_measured) return unit_.Learn(step);
  const double factor = unit_.Carry(step);
  for (Hypothesis& hypothesis : hypotheses) Rescale(factor, hypothesis);
  return Unit::kKept;
}

void Window::Adopt(const WindowProblem& problem, const Hypothesis& best) {
  // A landmark that one keyframe alone saw moves with it.
  std::vector<Rigid> moves;
  for (int k = 0; k < size(); ++k) {
    Rigid& pose = map_.PoseOf(first_number() + k);
    moves.push_back(best.keyframes[k].world_from_camera * pose.Inverse());
    pose = best.keyframes[k].world_from_camera;
    log_inverse_depths_[k] = best.keyframes[k].log_inverse_depth;
  }
  for (const auto& [id, point] : map_.points()) {
    if (point.age() > 0 || point.observations[0].keyframe < first_number()) continue;
    const Rigid& move = moves[point.observations[0].keyframe - first_number()];
    Landmark& landmark = map_.LandmarkOf(id);
    landmark.origin = move * landmark.origin;
    landmark.direction = (move.rotation * landmark.direction).normalized();
  }
  for (const WindowProblem::Track& track : problem.tracks())
    map_.LandmarkOf(track.id) = track.LandmarkIn(best);
}

Unit Window::Solve(Random& random) {
  WindowProblem problem(map_, Tracks(), prior_, States(), noise_);
  if (!is_on_road_) problem.AddAnchors(map_);
  AddKeyframeFactors(problem);
  is_held_ = is_held_ || !moves_poses_;
  std::vector<Hypothesis> hypotheses = OptimizeHypotheses(problem, random);
  const Unit unit =
      std::exchange(is_held_, false) || has_metres_ ? Unit::kKept : KeepUnit(problem, hypotheses);
  KeepWorld(problem, keyframes(), hypotheses);
  Hypothesis& best = hypotheses[0];
  covariance_ = problem.Marginals(best, has_metres_);
  Adopt(problem, best);
  alternatives_.clear();
  for (Hypothesis& other : std::span(hypotheses).subspan(1)) {
    // A heavy tail, as the costs have errors of their own. Any hypothesis that survives then lies
    // within five standard deviations.
    const double excess = (other.cost - best.cost) / (2 * EvidenceUnit(best));
    alternatives_.push_back({std::move(other.keyframes), std::pow(1 + excess, -2)});
  }
  if (const std::optional<double> noise = problem.MeasureNoise(best))
    noise_ = std::clamp(*noise, kLeastNoise, kMostNoise);
  if (inertial_)
    inertial_->Fit(keyframes(), [this](int from) { return MotionCovariance(from, from + 1); });
  return unit;
}

void Window::Scale(double factor) {
  const Vector3 centre = keyframes().back().world_from_camera.translation;
  map_.Scale(centre, factor);
  for (double& log_inverse_depth : log_inverse_depths_) log_inverse_depth -= std::log(factor);
  for (Alternative& alternative : alternatives_) {
    for (auto& [pose, log_inverse_depth] : alternative.keyframes) {
      pose.translation = centre + factor * (pose.translation - centre);
      log_inverse_depth -= std::log(factor);
    }
  }
  unit_.Scale(factor);
  if (inertial_) inertial_->Scale(factor);
  if (wheels_) wheels_->Scale(factor);
}

std::optional<UnitMeasurement> Window::UnitByTurns() const {
  const std::vector<KeyframeState> states = States();
  const bool has_turned = std::ranges::any_of(states, [&](const KeyframeState& state) {
    return state.world_from_camera.Minus(states.back().world_from_camera).head<3>().norm() >
           kTellingTurn;
  });
  if (!has_turned || !alternatives_.empty()) return std::nullopt;
  const WindowProblem problem(map_, Tracks(), prior_, states, noise_);
  std::optional<UnitMeasurement> unit = problem.UnitByRig(problem.CompleteFromMap(states));
  if (unit) unit->sigma *= std::sqrt(kSharedErrors);
  return unit;
}

Matrix6 Window::MotionCovariance(int from, int to) const {
  const Rigid motion =
      keyframes()[from].world_from_camera.Inverse() * keyframes()[to].world_from_camera;
  const Matrix6 carry = motion.Inverse().Adjoint();
  const auto block = [this](int a, int b) -> Matrix6 {
    return covariance_.block<6, 6>(StateIndex(a), StateIndex(b));
  };
  const Matrix6 cross = carry * block(from, to);
  const Matrix6 marginal =
      block(to, to) - cross - cross.transpose() + carry * block(from, from) * carry.transpose();
  Matrix6 spread = Matrix6::Zero();
  for (const auto& [keyframes, odds] : alternatives_) {
    const Vector6 gap =
        (keyframes[from].world_from_camera.Inverse() * keyframes[to].world_from_camera)
            .Minus(motion);
    spread += odds * gap * gap.transpose();
  }
  return kSharedErrors * marginal + spread;
}

void Window::Persist(Archive& archive) {
  archive(map_, log_inverse_depths_, prior_, marginalized_until_ns_, alternatives_, unit_, noise_,
          links_);
  if (inertial_) archive(*inertial_);
  if (wheels_) archive(*wheels_);
  archive.Require(!inertial_ || inertial_->links() < std::max(1, size()));
  archive.Require(log_inverse_depths_.size() <= map_.keyframes().size() &&
                  log_inverse_depths_.empty() == map_.empty() && size() <= 2 * usual_keyframes_ &&
                  prior_.keyframes() <= size() && noise_ >= kLeastNoise && noise_ <= kMostNoise &&
                  std::ranges::all_of(alternatives_, [this](const Alternative& alternative) {
                    return std::ssize(alternative.keyframes) == size();
                  }));
}

}  // namespace reckon
