#include "reckon/core/maps/localiser.h"

#include <algorithm>

#include "reckon/core/base/time.h"
#include "reckon/core/geometry/persist.h"

namespace reckon {
namespace {

// In the units of MapSearch::work: what a frame earns, and the debts that may be run up by routine
// checks, by a search, and by one that has a lead. So each leaves room for the next.
constexpr double kWorkPerFrame = 0.2;
constexpr double kCheckDebt = 8;
constexpr double kSearchDebt = 11;
constexpr double kConfirmationDebt = 30;
// A pose that is believed is checked after this change of view, or this time.
constexpr double kCheckChange = 0.1;
constexpr double kCheckIntervalS = 1;

constexpr size_t kMaxCandidates = 4;
constexpr int kFixesToBelieve = 3;
constexpr double kSupportToBelieve = 2 * kFarInliers;
constexpr double kSupportFade = 0.85;
constexpr int kCandidateMisses = 2;

// A belief lapses after this many queries without a fix, or this way as a share of the scene's
// distance.
constexpr int kLapseMisses = 8;
constexpr double kLapseParallax = 1;
// Or once it is too uncertain to tell a place from its aliases.
constexpr double kLapseSigma = kElsewhere / 3;
// And it no longer rules others out once this many places were not where it said, or after this
// way without metres.
constexpr int kMaxContradictions = 8;
constexpr double kScaleFreeParallax = 3;

}  // namespace

void Localiser::Hypothesis::Take(const Fix& fix) {
  fixes = std::min(fixes + 1, kFixesToBelieve);
  inliers = fix.inliers();
  support += inliers;
  best_coverage = std::max(best_coverage, fix.recognition.coverage);
  misses = contradictions = 0;
}

void Localiser::Report(Estimate& estimate) {
  // Odometry may come back from a loss through perceptual aliasing.
  if (estimate.state == TrackingState::kLost || (odometry_ && odometry_->epoch != estimate.epoch)) {
    held_.reset();
    candidates_.clear();
    last_query_.reset();
    debt_ = std::min(debt_, kSearchDebt / 2);
  } else if (odometry_) {
    Follow(*odometry_, estimate);
  }
  odometry_ = {
      {estimate.timestamp_ns, estimate.world_from_camera}, estimate.epoch, estimate.metric_scale};

  debt_ = std::max(0.0, debt_ - kWorkPerFrame);
  if (estimate.state != TrackingState::kLost && IsQueryUrgent()) Query(*odometry_);

  const LocalisationState state = State();
  estimate.localisation = {state, map_->content().metric};
  if (!held_ || (state != LocalisationState::kLocalised && state != LocalisationState::kLeftMap))
    return;
  const Similarity& pose = held_->filter.pose();
  Localisation& found = *estimate.localisation =
      LocalisationAt(pose, held_->filter.covariance(), *map_);
  found.state = state;
  found.map_from_world = (pose * Similarity{estimate.world_from_camera.Inverse()}).rigid;
  found.scale = pose.scale;
  found.inliers = held_->inliers;
  if (state == LocalisationState::kLeftMap) {
    estimate.warnings.push_back(
        {WarningCode::kLeftMap,
         "no place of the map is in sight, so the pose in it is only carried by odometry"});
  }
}

void Localiser::Follow(const Odometry& last, const Estimate& estimate) {
  const Rigid& last_pose = last.pose.world_from_camera;
  const Similarity step = Similarity{{}, 1 / estimate.length_factor.value_or(1)} *
                          Similarity{last_pose.Inverse() * estimate.world_from_camera};
  const Drift drift =
      DriftOfStep(last_pose, last.metric, estimate, query_frame_.inverse_distance());
  const auto is_gone = [&](Hypothesis& hypothesis) {
    PoseFilter& filter = hypothesis.filter;
    filter.Carry(step, drift);
    return drift.is_blind() || !filter.pose().IsValid() || !filter.covariance().allFinite();
  };
  if (held_ && is_gone(*held_)) held_.reset();
  std::erase_if(candidates_, is_gone);
}

bool Localiser::IsCurrent(const Hypothesis& held) const {
  return held.filter.sigma() < kLapseSigma && held.misses < kLapseMisses &&
         (held.misses == 0 || held.filter.parallax_since_fix() < kLapseParallax);
}

bool Localiser::IsInSight(const Hypothesis& held) const {
  return !PlacesInSight(map_->places(), held.filter.pose().rigid, 1).empty();
}

LocalisationState Localiser::State() const {
  const auto alternatives = std::ranges::count_if(
      candidates_, [](const Hypothesis& candidate) { return candidate.fixes > 1; });
  if (held_ && IsCurrent(*held_) && held_->filter.sigma() < kLocalisedSigma && alternatives == 0)
    return LocalisationState::kLocalised;
  if (alternatives > 1) return LocalisationState::kAmbiguous;
  return held_ && !IsInSight(*held_) ? LocalisationState::kLeftMap : LocalisationState::kSearching;
}

bool Localiser::IsQueryUrgent() const {
  if (held_ && State() == LocalisationState::kLocalised) {
    // One camera's unit goes on settling for its first second, by more than its covariances say.
    if (!is_in_metres() && held_->misses == 0 && held_->filter.has_outrun_its_scale())
      return debt_ < kConfirmationDebt;
    return held_->filter.sigma() > kLocalisedSigma / 2 && debt_ < kSearchDebt;
  }
  const bool has_lead = !candidates_.empty() || (held_ && IsInSight(*held_));
  return debt_ < (has_lead ? kConfirmationDebt : kSearchDebt);
}

bool Localiser::IsCheckDue(const Odometry& now) const {
  if (!last_query_ || last_query_->timestamp_ns == now.pose.timestamp_ns ||
      State() != LocalisationState::kLocalised)
    return false;
  const Viewpoint here{{now.pose.world_from_camera}, query_frame_.inverse_distance()};
  const double change = here.ChangeTo({last_query_->world_from_camera});
  return debt_ < kCheckDebt * std::min(1.0, change / kInSight) + kWorkPerFrame &&
         (change > kCheckChange ||
          SecondsBetween(last_query_->timestamp_ns, now.pose.timestamp_ns) > kCheckIntervalS);
}

void Localiser::Work() {
  if (odometry_ && IsCheckDue(*odometry_)) Query(*odometry_);
}

void Localiser::Query(const Odometry& now) {
  if (!query_frame_.has_image()) return;
  last_query_ = now.pose;
  debt_ += 1;
  const View* view = query_frame_.Describe(now.pose.world_from_camera);
  if (view == nullptr) return;
  MapSearch search(*map_, view->place, query_frame_.camera(), random_);
  Search(search, now);
  debt_ += search.work();
}

bool Localiser::Confirm(Hypothesis& hypothesis, MapSearch& search) {
  hypothesis.support *= kSupportFade;
  hypothesis.misses = std::min(hypothesis.misses + 1, kLapseMisses);
  const std::optional<Fix> fix = search.Near(hypothesis.filter.pose().rigid);
  if (!fix || !hypothesis.filter.Expects(*fix)) return false;
  hypothesis.filter.Correct(*fix);
  hypothesis.Take(*fix);
  return true;
}

void Localiser::Search(MapSearch& search, const Odometry& now) {
  if (held_) {
    if (IsCurrent(*held_) && Confirm(*held_, search)) return candidates_.clear();
    const Similarity& pose = held_->filter.pose();
    const std::vector<int> near = PlacesInSight(map_->places(), pose.rigid, 1);
    if (!near.empty() && map_->places()[near[0]].viewpoint().ChangeTo(pose) < kSurelyInSight)
      ++held_->contradictions;
    if (held_->contradictions >= kMaxContradictions ||
        (!now.metric && held_->filter.parallax_since_fix() > kScaleFreeParallax))
      held_.reset();
  }
  for (Hypothesis& candidate : candidates_) Confirm(candidate, search);
  if (guess_ && now.epoch == 0 && !held_) {
    // Odometry's lengths say how far the camera has come only if they are the map's.
    MapGuess wider = *guess_;
    if (is_in_metres()) wider.radius += now.pose.world_from_camera.translation.norm();
    for (const Fix& fix : search.Around(wider)) Consider(fix);
  }
  for (const Fix& fix : search.Everywhere()) Consider(fix);
  Choose(now);
}

void Localiser::Consider(const Fix& fix) {
  if (is_in_metres() && !HasTheSameSize(fix.pose(), fix.covariance())) return;
  const auto expects = [&fix](const Hypothesis& other) { return other.filter.Expects(fix); };
  const auto same = std::ranges::find_if(candidates_, expects);
  Hypothesis* known = same == candidates_.end() ? nullptr : &*same;
  if (held_ && IsCurrent(*held_) && expects(*held_)) known = &*held_;
  if (known != nullptr) {
    // One fix a query.
    if (known->misses == 0) return;
    known->filter.Correct(fix);
    known->Take(fix);
  } else if (!held_ || held_->filter.CouldBeAt(fix, is_in_metres())) {
    Hypothesis& fresh = candidates_.emplace_back(Hypothesis{PoseFilter(fix)});
    if (is_in_metres()) fresh.filter.AssumeMetres();
    fresh.Take(fix);
  }
}

void Localiser::Choose(const Odometry& now) {
  std::erase_if(candidates_,
                [](const Hypothesis& candidate) { return candidate.misses >= kCandidateMisses; });
  std::ranges::stable_sort(candidates_, std::greater(), &Hypothesis::support);
  const auto is_guessed = [&](const Hypothesis& candidate) {
    const Similarity start =
        candidate.filter.pose() * Similarity{now.pose.world_from_camera.Inverse()};
    return guess_ && now.epoch == 0 && guess_->Allows(start.rigid);
  };
  // A guess chooses among aliases, and does not promote a poor likeness.
  if (const auto guessed = std::ranges::find_if(candidates_, is_guessed);
      guessed != candidates_.end() && candidates_[0].support <= kAliasMargin * guessed->support)
    std::erase_if(candidates_, std::not_fn(is_guessed));
  if (candidates_.size() > kMaxCandidates) candidates_.resize(kMaxCandidates);
  if (candidates_.empty()) return;
  const Hypothesis& best = candidates_[0];
  // An alternative that has only just been seen has had no time to gather support.
  const auto competes = [&best](const Hypothesis& other) {
    return best.support <= kAliasMargin * other.support ||
           (other.misses == 0 && best.inliers <= kAliasMargin * other.inliers);
  };
  if (best.fixes < kFixesToBelieve || best.misses > 0 || best.support < kSupportToBelieve ||
      best.best_coverage < kFarCoverage ||
      std::any_of(candidates_.begin() + 1, candidates_.end(), competes))
    return;
  held_ = best;
  candidates_.clear();
}

void Localiser::Hypothesis::Persist(Archive& archive) {
  archive(filter, fixes, support, best_coverage, misses, contradictions, inliers);
  archive.Require(std::min({fixes, misses, contradictions, inliers}) >= 0 &&
                  fixes <= kFixesToBelieve && misses <= kLapseMisses &&
                  contradictions <= kMaxContradictions);
}

void Localiser::Odometry::Persist(Archive& archive) { archive(pose, epoch, metric); }

void Localiser::Persist(Archive& archive) {
  archive(query_frame_, random_, odometry_, last_query_, held_, candidates_, debt_);
  archive.Require(candidates_.size() <= kMaxCandidates && debt_ >= 0);
}

}  // namespace reckon
