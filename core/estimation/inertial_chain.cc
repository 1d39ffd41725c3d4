#include "reckon/core/estimation/inertial_chain.h"

#include <algorithm>

#include "reckon/core/base/time.h"
#include "reckon/core/geometry/pose_covariance.h"
#include "reckon/core/inertial/persist.h"

namespace reckon {
namespace {

using Row = ImuState::Vector;

// Metres. Until the IMU says otherwise, one camera's scene is taken to be at the first, and
// it is never beyond the second.
constexpr double kUsualDepth = 3;
constexpr double kFarthestDepth = 1000;
// Standard deviations: of the biases, of gravity's magnitude over the earth, and of a clock that
// ImuClock has left as it is.
constexpr double kGyroscopeBiasSigma = 0.1;
constexpr double kAccelerometerBiasSigma = 0.2;
constexpr double kGravitySigma = 0.02;
constexpr double kClockSigmaS = 0.005;
// Vision's world turns slowly, and gravity with it: radians over the root of a second.
constexpr double kTiltWalk = 1e-4;
// One camera's unit drifts: the standard deviation after a radian of changed view.
constexpr double kUnitWalk = 0.003;
// From this standard deviation on, the scale is good enough to linearise at, and then to predict
// by.
constexpr double kRoughScale = 0.3;
constexpr double kUsableScale = 0.1;
// The accelerometer's noise passes for an acceleration that vision does not see, and so for a map
// without size. It gives a link up to this much information on the scale, which does not count.
constexpr double kInformationOfNoise = 1;
// A link's six errors, in variances: beyond the first it is weighed down, and beyond the second on
// average the IMU is at fault.
constexpr double kUsualCost = 12;
constexpr double kMaxCost = 180;

// How each value grows with the map's lengths.
Row LengthsOf(const ImuState& state) {
  Row lengths = state.values;
  lengths.segment<3>(ImuState::kGyroscopeBias).setZero();
  lengths[ImuState::kClockError] = 0;
  return lengths;
}

// Gives the metre this mean and variance, and keeps how the other values depend on it.
void SetMetre(double mean, double variance, ImuBelief& belief) {
  const double before = belief.covariance(ImuState::kMetre, ImuState::kMetre);
  const Row slope = belief.covariance.col(ImuState::kMetre) / before;
  belief.mean.values += (mean - belief.mean.metre()) * slope;
  belief.covariance += (variance - before) * slope * slope.transpose();
}

}  // namespace

// The chain as a factor on the poses.
class InertialChain::Eliminated final : public KeyframeFactor {
 public:
  explicit Eliminated(const InertialChain& chain) : chain_(chain) {}

  double Cost(std::span<const KeyframeState> states) const override {
    return Evaluate(states, nullptr);
  }
  void AddTo(std::span<const KeyframeState> states, NormalEquations& equations) const override {
    Evaluate(states, &equations);
  }

 private:
  double Evaluate(std::span<const KeyframeState> keyframes, NormalEquations* equations) const {
    std::vector<StampedPose> poses;
    for (const KeyframeState& state : keyframes) poses.push_back({0, state.world_from_camera});
    const std::vector<NavigationState> states = chain_.StatesAt(poses);
    InertialProblem problem(states);
    problem.AddPrior(chain_.prior_);
    chain_.AddConstraints(problem);
    for (int k = 0; k < chain_.links(); ++k) {
      const Preintegration& readings = chain_.links_[k].readings;
      ImuFactor::Covariance noise = ImuFactor::Noise(readings, chain_.imu_, chain_.nominal_metre_);
      // With a free scale, the accelerometer's errors would be least in a map without size.
      if (!chain_.gives_translation())
        noise.diagonal().segment<6>(3).array() += std::pow(chain_.inverse_depth_, -2);
      problem.AddImu(k, {states[k], states[k + 1], readings, chain_.imu_.camera_from_imu}, noise);
    }
    const double cost = problem.Solve();
    if (equations != nullptr) problem.AddToWindow(*equations);
    return cost;
  }

  const InertialChain& chain_;
};

std::optional<double> InertialChain::scale_sigma() const {
  if (!newest_ || !(newest_->sigma(ImuState::kMetre) < kRoughScale * newest_->mean.metre()))
    return std::nullopt;
  return newest_->sigma(ImuState::kMetre) / newest_->mean.metre();
}

bool InertialChain::gives_translation() const {
  return is_trusted() && scale_sigma().value_or(1) < kUsableScale;
}

Preintegration InertialChain::Integrate(std::span<const ImuInterval> intervals,
                                        double clock_error_s) const {
  Preintegration readings{newest_ ? newest_->mean.gyroscope_bias() : Vector3::Zero(),
                          clock_error_s};
  readings.Add(intervals, imu_);
  return readings;
}

std::vector<NavigationState> InertialChain::StatesAt(std::span<const StampedPose> keyframes) const {
  keyframes = keyframes.last(links_.size() + 1);
  std::vector<NavigationState> states = {{keyframes[0].world_from_camera, first_}};
  for (int k = 0; k < links(); ++k)
    states.push_back({keyframes[k + 1].world_from_camera, links_[k].state});
  return states;
}

void InertialChain::Start(const Rigid& pose, const Preintegration& readings) {
  const double metre = nominal_metre_ = has_metres_ ? 1 : 1 / (kUsualDepth * inverse_depth_);
  down_ = -(pose.rotation * imu_.camera_from_imu.rotation * readings.velocity + Vector3(0, 0, 1e-9))
               .normalized();
  // Wide in all that the factors are linear in.
  const double wide = 10 * kGravityMagnitude * metre;
  Row sigmas = Row::Constant(wide);
  sigmas.segment<3>(ImuState::kGyroscopeBias).fill(kGyroscopeBiasSigma);
  sigmas[ImuState::kMetre] = 3 * metre;
  sigmas[ImuState::kClockError] = kClockSigmaS;
  first_.values << Vector6::Zero(), Vector3::Zero(), kGravityMagnitude * metre * down_, metre,
      readings.clock_error_s;
  prior_ = {first_, sigmas.cwiseAbs2().asDiagonal()};
  newest_ = prior_;
}

void InertialChain::Break() {
  links_.clear();
  agreed_s_ = 0;
  prior_.covariance.diagonal().head<3>().array() += std::pow(10 / inverse_depth_, 2);
  first_ = prior_.mean;
}

void InertialChain::Extend(std::span<const StampedPose> keyframes,
                           const std::optional<Preintegration>& readings, bool has_metres,
                           double inverse_depth) {
  has_metres_ = has_metres;
  inverse_depth_ = inverse_depth;
  if (has_metres) nominal_metre_ = 1;
  const std::span<const StampedPose> earlier = keyframes.first(keyframes.size() - 1);
  const Rigid& last = earlier.back().world_from_camera;
  if (readings) {
    if (!newest_) Start(last, *readings);
    const NavigationState from{last, links_.empty() ? first_ : links_.back().state};
    links_.push_back({*readings, Propagate(from, *readings, imu_.camera_from_imu).imu});
  } else if (newest_) {
    Shorten(earlier, 0);
    Drift(last, keyframes.back().world_from_camera,
          SecondsBetween(earlier.back().timestamp_ns, keyframes.back().timestamp_ns));
    Break();
    newest_ = prior_;
  }
}

std::unique_ptr<const KeyframeFactor> InertialChain::Factor() const {
  return is_trusted() ? std::make_unique<Eliminated>(*this) : nullptr;
}

// These hold at any time, and depend on the estimate. So they are never marginalised.
void InertialChain::AddConstraints(InertialProblem& problem) const {
  Row magnitude = -kGravityMagnitude * Row::Unit(ImuState::kMetre);
  magnitude.segment<3>(ImuState::kGravity) = down_;
  problem.AddMeasurement(magnitude, 0, kGravitySigma * nominal_metre_);
  for (int axis = 0; axis < 3; ++axis) {
    problem.AddMeasurement(Row::Unit(ImuState::kAccelerometerBias + axis), 0,
                           kAccelerometerBiasSigma * nominal_metre_);
  }
  if (has_metres_) problem.AddMeasurement(Row::Unit(ImuState::kMetre), 1, 1e-3);
}

void InertialChain::AddLooseLink(int link, std::span<const NavigationState> states,
                                 double inflation, InertialProblem& problem) const {
  const auto& [readings, state, motion_covariance] = links_[link];
  const ImuFactor factor(states[link], states[link + 1], readings, imu_.camera_from_imu);
  const auto by_motion = factor.jacobian.middleCols<6>(ImuFactor::kSecondPose);
  ImuFactor::Covariance noise = ImuFactor::Noise(readings, imu_, nominal_metre_);
  noise += by_motion.lazyProduct(motion_covariance).eval().lazyProduct(by_motion.transpose());
  noise.topLeftCorner<9, 9>() *= inflation;
  problem.AddImu(link, factor, noise);
}

void InertialChain::Fit(std::span<const StampedPose> keyframes,
                        const std::function<Matrix6(int)>& motion_covariance) {
  if (links_.empty()) return;
  for (int k = 0; k < links(); ++k)
    links_[k].motion_covariance =
        motion_covariance(static_cast<int>(keyframes.size()) - 1 - links() + k);
  const bool knew_scale = has_metres_ || gives_translation();
  double cost = 0;
  for (int iteration = 0; iteration < 2; ++iteration) {
    const std::vector<NavigationState> states = StatesAt(keyframes);
    InertialProblem problem(states);
    problem.AddPrior(prior_);
    AddConstraints(problem);
    for (int k = 0; k < links(); ++k) AddLooseLink(k, states, 1, problem);
    cost = problem.Solve() / links();
    newest_ = problem.Newest();
    if (!std::isfinite(cost) || !newest_->covariance.allFinite()) return Forget();
    const std::vector<ImuState> fitted = problem.States();
    first_ = fitted[0];
    for (int k = 0; k < links(); ++k) links_[k].state = fitted[k + 1];
    if (scale_sigma()) down_ = first_.gravity().normalized();
    const double metre = first_.metre();
    nominal_metre_ = std::max(metre, std::min(1 / (kUsualDepth * inverse_depth_),
                                              std::hypot(metre, newest_->sigma(ImuState::kMetre))));
  }
  // A knock that the images do not show would be explained by a map without size.
  if ((first_.metre() + 3 * newest_->sigma(ImuState::kMetre)) * kFarthestDepth * inverse_depth_ <
          1 &&
      !has_metres_)
    return Forget();
  if (cost < kMaxCost) {
    agreed_s_ += links_.back().readings.seconds;
    misfits_ = misfits_ && !is_trusted();
    return;
  }
  // The links may be at fault, or what was believed before them.
  misfits_ = knew_scale;
  if (!is_trusted()) return Forget();
  prior_.covariance *= 4;
  Drift(keyframes[keyframes.size() - 1 - links()].world_from_camera,
        keyframes.back().world_from_camera, 0);
  Break();
  newest_ = prior_;
}

void InertialChain::Shorten(std::span<const StampedPose> keyframes, int links) {
  while (this->links() > std::max(0, links)) MarginalizeOldest(StatesAt(keyframes));
}

void InertialChain::MarginalizeOldest(std::span<const NavigationState> states) {
  ImuBelief after;
  const auto update = [&](double inflation) {
    InertialProblem problem(states.first(2));
    problem.AddPrior(prior_);
    if (has_metres_) problem.AddMeasurement(Row::Unit(ImuState::kMetre), 1, 1e-3);
    AddLooseLink(0, states, inflation, problem);
    const double cost = problem.Solve();
    after = problem.Newest();
    return cost;
  };
  if (const double cost = update(1); cost > kUsualCost) update(cost / kUsualCost);

  const double known = std::pow(prior_.sigma(ImuState::kMetre), -2);
  const double gained = std::pow(after.sigma(ImuState::kMetre), -2) - known;
  if (gained > 0) {
    const double kept = std::max(0.0, gained - kInformationOfNoise / std::pow(nominal_metre_, 2));
    const double change = (after.mean.metre() - prior_.mean.metre()) * (known + gained) / gained;
    SetMetre(prior_.mean.metre() + change * kept / (known + kept), 1 / (known + kept), after);
  }
  prior_ = after;
  first_ = links_[0].state;
  Drift(states[0].world_from_camera, states[1].world_from_camera, links_[0].readings.seconds);
  links_.erase(links_.begin());
}

void InertialChain::Drift(const Rigid& from, const Rigid& to, double seconds) {
  const Row lengths = LengthsOf(first_);
  prior_.covariance +=
      kUnitWalk * kUnitWalk * ViewChange(from, to, inverse_depth_) * lengths * lengths.transpose();
  const Matrix3 by_tilt = Skew(first_.gravity());
  prior_.covariance.block<3, 3>(ImuState::kGravity, ImuState::kGravity) +=
      kTiltWalk * kTiltWalk * seconds * by_tilt * by_tilt.transpose();
}

void InertialChain::Scale(double factor) {
  if (!newest_) return;
  Row factors = Row::Ones() + (factor - 1) * LengthsOf({Row::Ones()});
  // A map in metres is only corrected, and the metre stays.
  if (has_metres_) factors.tail<ImuState::kSize - 3>().setOnes();
  for (ImuBelief* belief : {&prior_, &*newest_}) {
    belief->mean.values.array() *= factors.array();
    belief->covariance.array() *= (factors * factors.transpose()).array();
  }
  first_.values.array() *= factors.array();
  for (Link& link : links_) {
    link.state.values.array() *= factors.array();
    ScaleLengths(factor, link.motion_covariance);
  }
  nominal_metre_ *= factors[ImuState::kMetre];
  inverse_depth_ /= factor;
}

void InertialChain::Forget() {
  prior_ = {};
  first_ = {};
  links_.clear();
  newest_.reset();
  agreed_s_ = 0;
}

void InertialChain::Link::Persist(Archive& archive) { archive(readings, state, motion_covariance); }

void InertialChain::Persist(Archive& archive) {
  archive(prior_, first_, links_, newest_, agreed_s_, misfits_, has_metres_, inverse_depth_,
          nominal_metre_, down_);
  archive.Require((newest_ || (links_.empty() && agreed_s_ == 0)) && inverse_depth_ > 0);
}

}  // namespace reckon
