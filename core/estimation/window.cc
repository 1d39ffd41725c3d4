#include "reckon/core/estimation/window.h"

#include <algorithm>
#include <utility>

#include "reckon/core/base/time.h"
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
// The oldest keyframe has told what it can once it sees under this share of the newest's tracks.
// A road's far end alone would keep it, too weakly tied to the others to hold the unit.
constexpr double kLeftBehindShare = 0.2;
constexpr double kDeterminedTurn = 0.5 * kDegree;
// While the oldest keyframe is not determined, the window grows by up to this factor.
constexpr double kGrowth = 1.5;
// What a radian of turn is worth in radians of parallax, as a reason to keep a keyframe.
constexpr double kTurnWorth = 0.15;
// Retired keyframes that stay in the map, as anchors.
constexpr int kHistory = 100;
// How far the unit may move at a keyframe, as a standard deviation of its logarithm.
constexpr double kUnitStep = 0.002;

double EvidenceUnit(const Hypothesis& best) { return 1 + kEvidenceShare * best.cost; }

// The keyframe that adds least: one without a baseline to others, and far from the newest. The
// oldest and the newest two are not candidates.
int MostRedundant(std::span<const KeyframeState> states) {
  const auto distance = [&](int a, int b) {
    const Vector6 step = states[b].world_from_camera.Minus(states[a].world_from_camera);
    return 1e-4 + kTurnWorth * step.head<3>().norm() +
           step.tail<3>().norm() * states[a].inverse_depth();
  };
  const int newest = static_cast<int>(states.size()) - 1;
  std::pair<double, int> most = {0, 1};
  for (int k = 1; k < newest - 1; ++k) {
    double crowding = 0;
    for (int other = 0; other < newest; ++other)
      crowding += other != k ? 1 / distance(k, other) : 0;
    most = std::max(most, {crowding * std::sqrt(distance(k, newest)), k});
  }
  return most.second;
}

}  // namespace

void Window::Restart(double inverse_depth) {
  log_inverse_depths_.assign(std::min<size_t>(usual_keyframes_, map_.keyframes().size()),
                             std::log(inverse_depth));
  marginalized_until_ns_.clear();
  prior_ = {};
  alternatives_.clear();
  unit_ = {};
}

void Window::AddKeyframe(const StampedPose& pose, double inverse_depth) {
  log_inverse_depths_.push_back(map_.empty() ? std::log(inverse_depth)
                                             : log_inverse_depths_.back());
  map_.AddKeyframe(pose);
}

void Window::Observe(uint64_t id, const Sighting& sighting) {
  if (map_.Find(id) != nullptr) map_.Observe(id, sighting);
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
    if (seen.size() < 2 || seen.back().keyframe < first_number()) continue;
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

// Those that survive, the best first.
std::vector<Hypothesis> Window::OptimizeHypotheses(const WindowProblem& problem,
                                                   Random& random) const {
  const std::vector<KeyframeState> states = States();
  std::vector<Hypothesis> kept = {problem.CompleteFromMap(states)};
  problem.Optimize(kept[0], kIterations);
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
  for (std::vector<KeyframeState>& proposal : ProposeHypotheses(problem, kept, random))
    consider(std::move(proposal), kNewIterations);
  return kept;
}

Unit Window::KeepUnit(const WindowProblem& problem, std::span<Hypothesis> hypotheses) {
  // The better the anchors fix the unit, the less of the optimisation's change is undone.
  const double undone = 1 / (1 + problem.UnitInformation(hypotheses[0]) * kUnitStep * kUnitStep);
  bool is_measured = false;
  for (Hypothesis& hypothesis : hypotheses) {
    const UnitByDepths unit =
        CompareDepths(problem, map_, std::exp(log_inverse_depths_.back()), hypothesis);
    Rescale(std::pow(unit.factor, &hypothesis == hypotheses.data() ? undone : 1), hypothesis);
    is_measured |= unit.is_measured;
  }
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
  // A landmark with one sighting moves with its keyframe.
  std::vector<Rigid> moves;
  for (int k = 0; k < size(); ++k) {
    Rigid& pose = map_.PoseOf(first_number() + k);
    moves.push_back(best.keyframes[k].world_from_camera * pose.Inverse());
    pose = best.keyframes[k].world_from_camera;
    log_inverse_depths_[k] = best.keyframes[k].log_inverse_depth;
  }
  for (const auto& [id, point] : map_.points()) {
    if (point.observations.size() > 1 || point.observations[0].keyframe < first_number()) continue;
    const Rigid& move = moves[point.observations[0].keyframe - first_number()];
    Landmark& landmark = map_.LandmarkOf(id);
    landmark.origin = move * landmark.origin;
    landmark.direction = (move.rotation * landmark.direction).normalized();
  }
  for (const WindowProblem::Track& track : problem.tracks())
    map_.LandmarkOf(track.id) = track.LandmarkIn(best);
}

Unit Window::Solve(Random& random) {
  const WindowProblem problem(map_, Tracks(), prior_, States(), noise_, true);
  std::vector<Hypothesis> hypotheses = OptimizeHypotheses(problem, random);
  const Unit unit = KeepUnit(problem, hypotheses);
  KeepWorld(problem, keyframes(), hypotheses);
  Hypothesis& best = hypotheses[0];
  covariance_ = problem.Marginals(best);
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
  return unit;
}

Matrix6 Window::MotionCovariance(int from) const {
  const Rigid motion =
      keyframes()[from].world_from_camera.Inverse() * keyframes().back().world_from_camera;
  const Matrix6 carry = motion.Inverse().Adjoint();
  const auto block = [this](int a, int b) -> Matrix6 {
    return covariance_.block<6, 6>(StateIndex(a), StateIndex(b));
  };
  const int newest = size() - 1;
  const Matrix6 cross = carry * block(from, newest);
  const Matrix6 marginal = block(newest, newest) - cross - cross.transpose() +
                           carry * block(from, from) * carry.transpose();
  Matrix6 spread = Matrix6::Zero();
  for (const auto& [keyframes, odds] : alternatives_) {
    const Vector6 gap =
        (keyframes[from].world_from_camera.Inverse() * keyframes.back().world_from_camera)
            .Minus(motion);
    spread += odds * gap * gap.transpose();
  }
  return kSharedErrors * marginal + spread;
}

// Marginalising fixes a linearisation, which would lock in a minimum that may be wrong.
bool Window::OldestIsDetermined() const {
  return alternatives_.empty() && covariance_.rows() >= StateIndex(2) &&
         covariance_.block<3, 3>(StateIndex(1), StateIndex(1)).trace() <
             kDeterminedTurn * kDeterminedTurn;
}

// A landmark that is still in view keeps its other sightings, and the oldest's becomes an anchor.
void Window::MarginalizeOldest() {
  const std::vector<KeyframeState> states = States();
  std::vector<WindowProblem::Track> tracks = Tracks();
  std::erase_if(tracks,
                [this](const auto& track) { return track.host > 0 || track.last == size() - 1; });
  const WindowProblem ended(map_, std::move(tracks), prior_, states, noise_, false);
  prior_ = ended.Marginalize(ended.CompleteFromMap(states));
  for (const WindowProblem::Track& track : ended.tracks())
    marginalized_until_ns_[track.id] = keyframes()[track.last].timestamp_ns;
  Release(0);
}

void Window::Remove(int keyframe) {
  prior_.Remove(keyframe);
  map_.RemoveKeyframe(first_number() + keyframe);
  Release(keyframe);
}

void Window::Release(int keyframe) {
  log_inverse_depths_.erase(log_inverse_depths_.begin() + keyframe);
  for (auto& [states, odds] : alternatives_) {
    states.erase(states.begin() + keyframe);
    const Rigid back = keyframes()[0].world_from_camera * states[0].world_from_camera.Inverse();
    for (KeyframeState& state : states)
      state.world_from_camera = (back * state.world_from_camera).Plus(Vector6::Zero());
  }
}

void Window::Retire(const std::function<bool(uint64_t)>& is_tracked) {
  const bool is_determined = OldestIsDetermined();
  while (size() > kLeastKeyframes) {
    double in_view = 0;
    double shared = 0;
    for (const auto& [id, point] : map_.points()) {
      if (point.observations.back().keyframe != map_.newest_number()) continue;
      ++in_view;
      shared += point.SightingFrom(first_number()) != nullptr ? 1 : 0;
    }
    if (size() <= usual_keyframes_ && shared > 0) break;
    if (shared > kLeftBehindShare * in_view) {
      Remove(MostRedundant(States()));
    } else if (is_determined) {
      MarginalizeOldest();
    } else if (size() > kGrowth * usual_keyframes_) {
      Remove(0);
    } else {
      break;
    }
  }
  covariance_ = {};
  Forget(is_tracked);
}

void Window::Forget(const std::function<bool(uint64_t)>& is_tracked) {
  while (first_number() - map_.first_number() > kHistory) map_.RemoveKeyframe(map_.first_number());
  std::vector<uint64_t> useless;
  for (const auto& [id, point] : map_.points()) {
    const int64_t last = point.observations.back().keyframe;
    const auto until = marginalized_until_ns_.find(id);
    if ((point.observations.size() == 1 || last < first_number() ||
         (until != marginalized_until_ns_.end() &&
          until->second >= map_.keyframe(last).timestamp_ns)) &&
        !is_tracked(id))
      useless.push_back(id);
  }
  for (const uint64_t id : useless) map_.Erase(id);
  std::erase_if(marginalized_until_ns_, [this](const auto& entry) {
    return entry.second < keyframes()[0].timestamp_ns || map_.Find(entry.first) == nullptr;
  });
}

void Window::Persist(Archive& archive) {
  archive(map_, log_inverse_depths_, prior_, marginalized_until_ns_, alternatives_, unit_, noise_);
  archive.Require(log_inverse_depths_.size() <= map_.keyframes().size() &&
                  log_inverse_depths_.empty() == map_.empty() && size() <= 2 * usual_keyframes_ &&
                  prior_.keyframes() <= size() && noise_ >= kLeastNoise && noise_ <= kMostNoise &&
                  std::ranges::all_of(alternatives_, [this](const Alternative& alternative) {
                    return std::ssize(alternative.keyframes) == size();
                  }));
}

}  // namespace reckon
