// How a Window makes room for the next keyframe.

#include <algorithm>

#include "reckon/core/estimation/window.h"

namespace reckon {
namespace {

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
// Further back, an IMU adds little to what its prior says.
constexpr int kMaxImuLinks = 7;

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

// Marginalising fixes a linearisation, which would lock in a minimum that may be wrong.
bool Window::OldestIsDetermined() const {
  return alternatives_.empty() && covariance_.rows() >= StateIndex(2) &&
         covariance_.block<3, 3>(StateIndex(1), StateIndex(1)).trace() <
             kDeterminedTurn * kDeterminedTurn;
}

// A landmark that is still in view keeps its other sightings, and the oldest's becomes an anchor.
void Window::MarginalizeOldest() {
  ShortenChain(size() - 2);
  const std::vector<KeyframeState> states = States();
  std::vector<WindowProblem::Track> tracks = Tracks();
  std::erase_if(tracks,
                [this](const auto& track) { return track.host > 0 || track.last == size() - 1; });
  const WindowProblem ended(map_, std::move(tracks), prior_, states, noise_);
  prior_ = ended.Marginalize(ended.CompleteFromMap(states));
  for (const WindowProblem::Track& track : ended.tracks())
    marginalized_until_ns_[track.id] = keyframes()[track.last].timestamp_ns;
  Release(0);
}

void Window::ShortenChain(int links) {
  if (inertial_) inertial_->Shorten(keyframes(), links);
}

void Window::Remove(int keyframe) {
  ShortenChain(size() - 2 - keyframe);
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
    // Measured distances need no baseline.
    if (!has_metres_ && shared > kLeftBehindShare * in_view) {
      Remove(MostRedundant(States()));
    } else if (is_determined) {
      MarginalizeOldest();
    } else if (size() > kGrowth * usual_keyframes_) {
      Remove(0);
    } else {
      break;
    }
  }
  ShortenChain(kMaxImuLinks);
  if (wheels_) wheels_->Follow(keyframes());
  covariance_ = {};
  Forget(is_tracked);
}

void Window::Forget(const std::function<bool(uint64_t)>& is_tracked) {
  while (first_number() - map_.first_number() > kHistory) map_.RemoveKeyframe(map_.first_number());
  map_.EraseIf([&](uint64_t id, const MapPoint& point) {
    if (is_tracked(id)) return false;
    const int64_t last = point.observations.back().keyframe;
    if (point.age() == 0 || last < first_number()) return true;
    const auto until = marginalized_until_ns_.find(id);
    return until != marginalized_until_ns_.end() &&
           until->second >= map_.keyframe(last).timestamp_ns;
  });
  map_.ThinSightingsBefore(first_number());
  std::erase_if(marginalized_until_ns_, [this](const auto& entry) {
    return entry.second < keyframes()[0].timestamp_ns || map_.Find(entry.first) == nullptr;
  });
}

}  // namespace reckon
