#include "reckon/core/estimation/landmark_fit.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/estimation/landmark_fit.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "reckon/core/estimation/landmark_terms_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace {

HWY_INLINE V3 Choose(Mask mask, const V3& yes, const V3& no) {
  return {hn::IfThenElse(mask, yes.x, no.x), hn::IfThenElse(mask, yes.y, no.y),
          hn::IfThenElse(mask, yes.z, no.z)};
}

// One register of a block.
struct FitOfLanes {
  struct Step {
    V3 change;
    V cost_before;
    // What it should take off the cost.
    V gain;
    V variance;
  };

  HWY_INLINE ReprojectionFactors FactorsAt(int k, const LandmarkLanes& landmarks) const {
    return {landmarks, fit.keyframes[k].world_from_camera, tracks.sightings[k - tracks.host], first,
            fit.noise};
  }

  HWY_INLINE ReprojectionFactors RangesAt(int k, const LandmarkLanes& landmarks) const {
    return {landmarks, fit.keyframes[k].world_from_camera, tracks.ranges[k - tracks.host], first,
            fit.noise};
  }

  HWY_INLINE DepthPriorFactors PriorOf(const LandmarkLanes& landmarks) const {
    return {Get(landmarks.inverse_distance, first), scene_inverse_depth};
  }

  V Cost(const LandmarkLanes& landmarks) const {
    LogSum sum;
    for (int k = tracks.host; k < tracks.end(); ++k) {
      if (!fit.used[k]) continue;
      FactorsAt(k, landmarks).AddTo(sum);
      if (!tracks.ranges.empty()) RangesAt(k, landmarks).AddTo(sum);
    }
    for (const SightingLanes& anchor : tracks.anchors)
      ReprojectionFactors(landmarks, kWorld, anchor, first, fit.noise).AddTo(sum);
    const V prior = PriorOf(landmarks).error;
    return hn::MulAdd(prior, prior, ReprojectionFactors::CostOf(sum));
  }

  Step StepFrom(const LandmarkLanes& landmarks, bool is_robust) const {
    const DepthPriorFactors prior = PriorOf(landmarks);
    const TangentBases bases(Get(landmarks.direction, first));
    LandmarkTerms terms(prior);
    LogSum sum;
    const auto add = [&](const ReprojectionFactors& factors) HWY_ATTR {
      factors.AddTo(sum);
      terms.Add(is_robust ? factors.weight() : factors.information(), factors, bases);
    };
    for (int k = tracks.host; k < tracks.end(); ++k) {
      if (!fit.used[k]) continue;
      add(FactorsAt(k, landmarks));
      if (!tracks.ranges.empty()) add(RangesAt(k, landmarks));
    }
    for (const SightingLanes& anchor : tracks.anchors)
      add({landmarks, kWorld, anchor, first, fit.noise});
    const CovarianceRoots roots = terms.Roots();
    const V3 whitened = roots.TransposeTimes(terms.gradient());
    return {All(-1.0) * roots.Times(whitened),
            hn::MulAdd(prior.error, prior.error, ReprojectionFactors::CostOf(sum)),
            Dot(whitened, whitened), roots.zz * roots.zz};
  }

  const LandmarkFit& fit;
  const TrackBlock& tracks;
  size_t first;
  double scene_inverse_depth = fit.keyframes[tracks.host].inverse_depth();
};

}  // namespace

void TriangulateBlock(const LandmarkFit& fit, const TrackBlock& tracks, LandmarkBlock& landmarks) {
  for (size_t first = 0; first < kLanes; first += kWidth) {
    const FitOfLanes lanes{fit, tracks, first};
    V3 origin = {All(0.0), All(0.0), All(0.0)};
    V3 direction = {All(0.0), All(0.0), All(1.0)};
    for (int k = tracks.end() - 1; k >= tracks.host; --k) {
      if (!fit.used[k]) continue;
      const Rigid& pose = fit.keyframes[k].world_from_camera;
      const V3 bearing = Get(tracks.sightings[k - tracks.host].bearing, first);
      const Mask is_seen = Dot(bearing, bearing) > All(0.0);
      origin = Choose(is_seen, All(pose.translation.data()), origin);
      direction = Choose(is_seen, Times(pose.rotation.data(), bearing), direction);
    }
    Put(origin, landmarks.origin, first);
    Put(direction, landmarks.direction, first);
    Put(All(lanes.scene_inverse_depth), landmarks.inverse_distance, first);
    // The loss would hold a far-off start where it is.
    for (int i = 0; i < 3; ++i) {
      const FitOfLanes::Step step = lanes.StepFrom(landmarks, false);
      MoveLandmarks(step.change, landmarks, first);
      Put(step.variance, landmarks.inverse_distance_variance, first);
      if (hn::AllFalse(kTag, step.gain > All(1.0))) break;
    }
  }
}

void RefineBlock(const LandmarkFit& fit, const TrackBlock& tracks, int iterations,
                 LandmarkBlock& landmarks) {
  constexpr double kSmallGain = 0.05;
  for (size_t first = 0; first < kLanes; first += kWidth) {
    const FitOfLanes lanes{fit, tracks, first};
    if (iterations == 0) Put(lanes.Cost(landmarks), landmarks.cost, first);
    for (int i = 0; i < iterations; ++i) {
      const FitOfLanes::Step step = lanes.StepFrom(landmarks, true);
      Put(step.cost_before, landmarks.cost, first);
      if (hn::AllFalse(kTag, step.gain > All(kSmallGain))) break;
      LandmarkLanes moved = landmarks;
      MoveLandmarks(step.change, moved, first);
      const V cost = lanes.Cost(moved);
      const Mask is_better = cost < step.cost_before;
      MoveLandmarks(Where(is_better, step.change), landmarks, first);
      Put(hn::IfThenElse(is_better, cost, step.cost_before), landmarks.cost, first);
    }
  }
}

void SquaredErrorsOfBlock(const LandmarkFit& fit, const TrackBlock& tracks,
                          const LandmarkBlock& landmarks, Lanes* errors) {
  for (size_t first = 0; first < kLanes; first += kWidth) {
    const FitOfLanes lanes{fit, tracks, first};
    for (int k = tracks.host; k < tracks.end(); ++k)
      Put(lanes.FactorsAt(k, landmarks).squared_error(), errors[k - tracks.host], first);
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(TriangulateBlock);
HWY_EXPORT(RefineBlock);
HWY_EXPORT(SquaredErrorsOfBlock);

void LandmarkFit::Triangulate(const TrackBlock& tracks, LandmarkBlock& landmarks) const {
  HWY_DYNAMIC_DISPATCH(TriangulateBlock)(*this, tracks, landmarks);
}

void LandmarkFit::Refine(const TrackBlock& tracks, int iterations, LandmarkBlock& landmarks) const {
  HWY_DYNAMIC_DISPATCH(RefineBlock)(*this, tracks, iterations, landmarks);
}

std::vector<Lanes> LandmarkFit::SquaredErrors(const TrackBlock& tracks,
                                              const LandmarkBlock& landmarks) const {
  std::vector<Lanes> errors(tracks.sightings.size());
  HWY_DYNAMIC_DISPATCH(SquaredErrorsOfBlock)(*this, tracks, landmarks, errors.data());
  return errors;
}

}  // namespace reckon
#endif
