#include "reckon/core/estimation/window_problem.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "reckon/core/estimation/dense_kernels.h"
#include "reckon/core/estimation/landmark_fit.h"

namespace reckon {
namespace {

// A step that gains less than this share of the cost is the last.
constexpr double kConverged = 1e-3;
// With less, steps along the free unit overshoot.
constexpr double kLeastDamping = 2e-5;
constexpr double kDampingStep = 10;
// For each sensor of a landmark.
constexpr size_t kMaxAnchors = 4;

// The same point, measured from another origin.
Landmark AnchoredAt(const Vector3& origin, Landmark landmark) {
  const Vector3 ray = landmark.direction + landmark.inverse_distance * (landmark.origin - origin);
  const double length = ray.norm();
  if (!(length > 1e-6)) return landmark;
  landmark.origin = origin;
  landmark.direction = ray / length;
  landmark.inverse_distance /= length;
  return landmark;
}

// FactorSemidefinite leaves a direction without information where it is.
void HoldFirstPose(Eigen::MatrixXd& hessian) { hessian.leftCols<6>().setZero(); }

}  // namespace

WindowProblem::WindowProblem(const LocalMap& map, std::vector<Track> tracks,
                             const MarginalPrior& prior, std::span<const KeyframeState> states,
                             double noise)
    : prior_(prior),
      noise_(noise),
      first_number_(map.newest_number() + 1 - std::ssize(states)),
      tracks_(std::move(tracks)) {
  LayOutBlocks();
  for (int k = 0; k + 1 < std::ssize(states); ++k)
    depth_walks_.emplace_back(k, states[k], states[k + 1]);
}

void WindowProblem::LayOutBlocks() {
  // The longest first, so each block's first track gives its length.
  std::ranges::stable_sort(tracks_, {},
                           [](const Track& track) { return std::pair(track.host, -track.last); });
  size_t count = 0;
  for (size_t i = 1; i < tracks_.size(); ++i) {
    const Track& before = tracks_[i - 1];
    const bool joins = before.host == tracks_[i].host && before.lane + 1 < kLanes;
    tracks_[i].block = before.block + (joins ? 0 : 1);
    tracks_[i].lane = joins ? before.lane + 1 : 0;
  }
  for (const Track& track : tracks_) count += track.lane == 0 ? track.last + 1 - track.host : 0;
  sightings_.resize(count);
  std::span<SightingLanes> block(sightings_.data(), 0);
  for (Track& track : tracks_) {
    if (track.lane == 0) {
      block = {block.data() + block.size(), static_cast<size_t>(track.last + 1 - track.host)};
      blocks_.push_back({track.host, block});
    }
    const auto live = std::span(track.point->observations).subspan(track.anchors);
    for (const auto& [number, sighting, sensor] : live) {
      const size_t at = number - first_number_ - track.host;
      if (sensor == Sensor::kTrackingCamera) {
        track.seen_from.set(number - first_number_);
        block[at].Set(track.lane, sighting);
        continue;
      }
      ranges_.resize(count);
      const auto ranges =
          std::span(ranges_).subspan(block.data() - sightings_.data(), block.size());
      ranges[at].Set(track.lane, sighting);
      blocks_.back().ranges = ranges;
    }
    ranged_tracks_ += std::ranges::any_of(live, [](const MapPoint::Observation& observation) {
      return observation.sensor != Sensor::kTrackingCamera;
    });
  }
}

void WindowProblem::AddAnchors(const LocalMap& map) {
  const size_t most = has_ranges() ? 2 * kMaxAnchors : kMaxAnchors;
  anchors_.resize(most * blocks_.size());
  for (const Track& track : tracks_) {
    const size_t used = std::min<size_t>(most, track.anchors);
    SightingLanes* lanes = &anchors_[most * track.block];
    blocks_[track.block].anchors = {lanes, std::max(used, blocks_[track.block].anchors.size())};
    for (size_t i = 0; i < used; ++i) {
      const auto& [number, sighting, sensor] =
          track.point->observations[used > 1 ? i * (track.anchors - 1) / (used - 1) : 0];
      lanes[i].Set(track.lane, sighting.InFirstCamera(map.keyframe(number).world_from_camera));
    }
  }
}

void WindowProblem::SumCost(Hypothesis& hypothesis) const {
  double cost = prior_.Cost(hypothesis.keyframes);
  for (const SceneDepthFactor& walk : depth_walks_) cost += walk.Cost(hypothesis.keyframes);
  for (const auto& factor : others_) cost += factor->Cost(hypothesis.keyframes);
  for (const LandmarkBlock& block : hypothesis.landmarks)
    cost = std::accumulate(block.cost.begin(), block.cost.end(), cost);
  hypothesis.cost = cost;
}

Hypothesis WindowProblem::Complete(std::vector<KeyframeState> keyframes) const {
  Hypothesis hypothesis{std::move(keyframes), std::vector<LandmarkBlock>(blocks_.size())};
  const LandmarkFit fit{hypothesis.keyframes, noise_};
  for (size_t i = 0; i < blocks_.size(); ++i) {
    fit.Triangulate(blocks_[i], hypothesis.landmarks[i]);
    fit.Refine(blocks_[i], 2, hypothesis.landmarks[i]);
  }
  SumCost(hypothesis);
  return hypothesis;
}

Hypothesis WindowProblem::CompleteFromMap(std::vector<KeyframeState> keyframes) const {
  Hypothesis hypothesis{std::move(keyframes), std::vector<LandmarkBlock>(blocks_.size())};
  for (const Track& track : tracks_) {
    const KeyframeState& host = hypothesis.keyframes[track.host];
    LandmarkBlock& block = hypothesis.landmarks[track.block];
    if (track.lane == 0) {
      block.direction.z.fill(1);
      block.inverse_distance.fill(host.inverse_depth());
    }
    block.Set(track.lane, AnchoredAt(host.world_from_camera.translation, track.point->landmark));
  }
  const LandmarkFit fit{hypothesis.keyframes, noise_};
  for (size_t i = 0; i < blocks_.size(); ++i) {
    LandmarkBlock& landmarks = hypothesis.landmarks[i];
    const bool is_in_view = blocks_[i].end() == std::ssize(hypothesis.keyframes);
    fit.Refine(blocks_[i], is_in_view ? 1 : 0, landmarks);
    if (!is_in_view) continue;
    // Under the loss, a depth that is far off would not follow its new sighting.
    LandmarkBlock fresh;
    fit.Triangulate(blocks_[i], fresh);
    fit.Refine(blocks_[i], 1, fresh);
    for (int lane = 0; lane < kLanes; ++lane) {
      if (!(fresh.cost[lane] < landmarks.cost[lane])) continue;
      landmarks.Set(lane, fresh[lane]);
      landmarks.cost[lane] = fresh.cost[lane];
    }
  }
  SumCost(hypothesis);
  return hypothesis;
}

std::vector<LandmarkMatch> WindowProblem::MatchesOf(int keyframe,
                                                    std::span<const KeyframeState> keyframes,
                                                    KeyframeSet used) const {
  const LandmarkFit fit{keyframes, noise_, used};
  std::vector<LandmarkMatch> matches;
  LandmarkBlock landmarks;
  int block = -1;
  for (const Track& track : tracks_) {
    if (!track.seen_from[keyframe] || (track.seen_from & used).none()) continue;
    if (std::exchange(block, track.block) != track.block)
      fit.Triangulate(blocks_[block], landmarks);
    matches.push_back({landmarks[track.lane], SightingOf(track, keyframe)});
  }
  return matches;
}

void WindowProblem::Linearize(const Hypothesis& hypothesis) const {
  reduced_.Linearize(blocks_, hypothesis.landmarks, hypothesis.keyframes, noise_);
  for (const SceneDepthFactor& walk : depth_walks_)
    walk.AddTo(hypothesis.keyframes, reduced_.equations());
  for (const auto& factor : others_) factor->AddTo(hypothesis.keyframes, reduced_.equations());
  prior_.AddTo(hypothesis.keyframes, reduced_.equations());
}

void WindowProblem::Optimize(Hypothesis& hypothesis, int max_iterations, double to_reach) const {
  double damping = kLeastDamping;
  bool has_moved = true;
  for (int left = max_iterations; left > 0; --left) {
    if (has_moved) Linearize(hypothesis);
    Eigen::MatrixXd factor = reduced_.equations().hessian;
    factor.diagonal() *= 1 + damping;
    HoldFirstPose(factor);
    FactorSemidefinite(factor);
    Eigen::VectorXd step = -reduced_.equations().gradient;
    SolveLower(factor, step);
    SolveUpper(factor, step);

    Hypothesis stepped = hypothesis;
    for (int k = 0; k < std::ssize(stepped.keyframes); ++k) {
      stepped.keyframes[k] =
          hypothesis.keyframes[k].Plus(step.segment<KeyframeState::kSize>(StateIndex(k)));
    }
    reduced_.BackSubstitute(step, stepped.landmarks);
    const LandmarkFit fit{stepped.keyframes, noise_};
    for (size_t i = 0; i < blocks_.size(); ++i) fit.Refine(blocks_[i], 1, stepped.landmarks[i]);
    SumCost(stepped);

    const double gain = hypothesis.cost - stepped.cost;
    has_moved = gain > 0;
    damping = has_moved ? std::max(kLeastDamping, damping / kDampingStep)
                        : damping * kDampingStep * kDampingStep;
    if (has_moved) hypothesis = std::move(stepped);
    if (std::abs(gain) < kConverged * hypothesis.cost ||
        (has_moved && hypothesis.cost - left * gain > to_reach))
      break;
  }
}

Eigen::MatrixXd WindowProblem::Marginals(Hypothesis& hypothesis, bool has_metres) const {
  Linearize(hypothesis);
  Eigen::MatrixXd& hessian = reduced_.equations().hessian;
  constexpr double kUnitInformation = 1e8;
  const Eigen::VectorXd unit = reduced_.ChangeOfUnit(hypothesis.landmarks);
  if (!has_metres) AddOuterProducts(kUnitInformation, unit.data(), unit.size(), 1, 0, hessian);
  // What nothing determines is uncertain by a radian, or by the scene's depth.
  for (int k = 0; k < std::ssize(hypothesis.keyframes); ++k) {
    KeyframeState::Step least = KeyframeState::Step::Ones();
    least.segment<3>(3) *= std::pow(hypothesis.keyframes[k].inverse_depth(), 2);
    hessian.diagonal().segment<KeyframeState::kSize>(StateIndex(k)) += least;
  }
  HoldFirstPose(hessian);
  FactorSemidefinite(hessian);
  Eigen::MatrixXd covariance = InverseOfFactored(hessian);
  reduced_.SetVariances(covariance, hypothesis.landmarks);
  return covariance;
}

Eigen::VectorXd WindowProblem::WhitenedUnit(const Hypothesis& hypothesis) const {
  Linearize(hypothesis);
  Eigen::MatrixXd& hessian = reduced_.equations().hessian;
  hessian.diagonal().array() += 1e-3;
  HoldFirstPose(hessian);
  FactorSemidefinite(hessian);
  Eigen::VectorXd unit = reduced_.ChangeOfUnit(hypothesis.landmarks);
  SolveLower(hessian, unit);
  return unit;
}

double WindowProblem::UnitInformation(const Hypothesis& hypothesis) const {
  return 1 / (WhitenedUnit(hypothesis).squaredNorm() + 1e-12);
}

// Where only the unit changes, the errors are linear in the inverse distances. So one Gauss-Newton
// step gives it, however far off it is.
std::optional<UnitMeasurement> WindowProblem::UnitByRig(const Hypothesis& hypothesis) const {
  const Eigen::VectorXd unit = WhitenedUnit(hypothesis);
  Eigen::VectorXd gradient = reduced_.equations().gradient;
  SolveLower(reduced_.equations().hessian, gradient);
  const double nearer = 1 - unit.dot(gradient);
  if (!(nearer > unit.norm() && unit.norm() > 0)) return std::nullopt;
  return UnitMeasurement{1 / nearer, unit.norm() / nearer};
}

MarginalPrior WindowProblem::Marginalize(const Hypothesis& hypothesis) const {
  reduced_.Linearize(blocks_, hypothesis.landmarks, hypothesis.keyframes, noise_);
  depth_walks_.front().AddTo(hypothesis.keyframes, reduced_.equations());
  prior_.AddTo(hypothesis.keyframes, reduced_.equations());
  return MarginalPrior::Without(0, hypothesis.keyframes, reduced_.equations());
}

std::optional<double> WindowProblem::MeasureNoise(const Hypothesis& hypothesis) const {
  constexpr size_t kLeastErrors = 60;
  constexpr double kMedianChiSquare = 1.386;
  const LandmarkFit fit{hypothesis.keyframes};
  std::vector<double> errors;
  std::vector<Lanes> of_block;
  for (const Track& track : tracks_) {
    if (track.lane == 0)
      of_block = fit.SquaredErrors(blocks_[track.block], hypothesis.landmarks[track.block]);
    const auto measured = 2.0 * static_cast<double>(track.seen_from.count());
    for (int k = track.host; k <= track.last && measured > 4; ++k) {
      // The landmark has absorbed three of its track's degrees of freedom.
      if (track.seen_from[k])
        errors.push_back(of_block[k - track.host][track.lane] * measured / (measured - 3));
    }
  }
  if (errors.size() < kLeastErrors) return std::nullopt;
  // Not RoughMedian, whose stride may be the tracks' length.
  const auto middle = errors.begin() + std::ssize(errors) / 2;
  std::ranges::nth_element(errors, middle);
  return std::sqrt(*middle / kMedianChiSquare);
}

}  // namespace reckon
