#include "reckon/core/estimation/schur_complement.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/estimation/schur_complement.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "reckon/core/estimation/landmark_terms_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace {

using Eliminated = SchurComplement::Eliminated;
constexpr int kSize = KeyframeState::kSize;
constexpr int kDepth = KeyframeState::kDepth;
static_assert(kSize <= kLanes, "a keyframe's rows must fit one Lanes");

// A keyframe's own terms, still lane by lane.
struct alignas(sizeof(Lanes)) KeyframeSums {
  // The lower triangle, row by row.
  std::array<Lanes, kSize*(kSize + 1) / 2> hessian;
  std::array<Lanes, kSize> gradient;

  Lanes& at(int row, int column) { return hessian[row * (row + 1) / 2 + column]; }
};

// A keyframe's rows of a matrix, column by column.
template <int kColumns>
struct alignas(sizeof(Lanes)) KeyframeRows : std::array<Lanes, kColumns> {};
using Tile = KeyframeRows<kSize>;
using CouplingRows = KeyframeRows<3 * kLanes>;

HWY_INLINE void Accumulate(V value, Lanes& sum, size_t first) {
  Put(Get(sum, first) + value, sum, first);
}

HWY_INLINE double TotalOf(const Lanes& lanes) {
  V sum = All(0.0);
  for (size_t first = 0; first < kLanes; first += kWidth) sum = sum + Get(lanes, first);
  return Total(sum);
}

void EliminateLanes(const TrackBlock& tracks, const LandmarkBlock& landmarks, size_t first,
                    std::span<const KeyframeState> keyframes, double noise, Eliminated& eliminated,
                    KeyframeSums* sums) {
  const V3 zero = {All(0.0), All(0.0), All(0.0)};
  const DepthPriorFactors prior(Get(landmarks.inverse_distance, first),
                                keyframes[tracks.host].inverse_depth());
  const TangentBases bases(Get(landmarks.direction, first));
  LandmarkTerms terms(prior);
  const auto add = [&](int k, const SightingLanes& sightings) HWY_ATTR {
    const ReprojectionFactors factors(landmarks, keyframes[k].world_from_camera, sightings, first,
                                      noise);
    const V weight = factors.weight();
    V by_pose[2][6];
    V3 by_landmark[2];
    for (int axis = 0; axis < 2; ++axis) {
      factors.ByPose(axis, by_pose[axis]);
      by_landmark[axis] = factors.ByLandmark(axis, bases);
      terms.Add(weight, by_landmark[axis], factors.error(axis));
    }
    VectorLanes* coupling = &eliminated.coupling[StateIndex(k - tracks.host)];
#pragma GCC unroll 6
    for (int a = 0; a < 6; ++a) {
      const V x = weight * by_pose[0][a];
      const V y = weight * by_pose[1][a];
      for (int b = 0; b <= a; ++b)
        Accumulate(hn::MulAdd(x, by_pose[0][b], y * by_pose[1][b]), sums[k].at(a, b), first);
      Accumulate(hn::MulAdd(x, factors.error(0), y * factors.error(1)), sums[k].gradient[a], first);
      Put(AddScaled(AddScaled(Get(coupling[a], first), x, by_landmark[0]), y, by_landmark[1]),
          coupling[a], first);
    }
  };
  for (VectorLanes& row : eliminated.coupling) Put(zero, row, first);
  for (int k = tracks.host; k < tracks.end(); ++k) {
    add(k, tracks.sightings[k - tracks.host]);
    if (!tracks.ranges.empty()) add(k, tracks.ranges[k - tracks.host]);
  }
  for (const SightingLanes& anchor : tracks.anchors) {
    const ReprojectionFactors factors(landmarks, kWorld, anchor, first, noise);
    terms.Add(factors.weight(), factors, bases);
  }
  const V by_depth = prior.by_log_inverse_depth;
  Accumulate(by_depth * by_depth, sums[tracks.host].at(kDepth, kDepth), first);
  Accumulate(by_depth * prior.error, sums[tracks.host].gradient[kDepth], first);
  Put(by_depth * prior.by_inverse_distance, eliminated.coupling[kDepth].z, first);

  const CovarianceRoots roots = terms.Roots();
  const V3 gradient = roots.TransposeTimes(terms.gradient());
  Put(roots.x, eliminated.root[0], first);
  Put(V3{zero.x, roots.yy, roots.yz}, eliminated.root[1], first);
  Put(V3{zero.x, zero.y, roots.zz}, eliminated.root[2], first);
  Put(gradient, eliminated.gradient, first);
  VectorLanes* row = eliminated.coupling.data();
  for (int k = tracks.host; k < tracks.end(); ++k) {
    for (Lanes& sum : sums[k].gradient) {
      const V3 whitened = roots.TransposeTimes(Get(*row, first));
      Put(whitened, *row++, first);
      Accumulate(hn::Neg(Dot(whitened, gradient)), sum, first);
    }
  }
}

// tile -= a * b^T
void SubtractProduct(const CouplingRows& a, const CouplingRows& b, Tile& tile) {
  for (size_t first = 0; first < kLanes; first += kWidth) {
    V sums[kSize];
    for (int column = 0; column < kSize; ++column) sums[column] = Get(tile[column], first);
    for (size_t inner = 0; inner < a.size(); ++inner) {
      const V left = Get(a[inner], first);
#pragma GCC unroll 8
      for (int column = 0; column < kSize; ++column)
        sums[column] = hn::NegMulAdd(left, All(b[inner][column]), sums[column]);
    }
    for (int column = 0; column < kSize; ++column) Put(sums[column], tile[column], first);
  }
}

void Transpose(const VectorLanes* coupling, CouplingRows& rows) {
  for (int row = 0; row < kSize; ++row) {
    for (int lane = 0; lane < kLanes; ++lane) {
      rows[lane][row] = coupling[row].x[lane];
      rows[kLanes + lane][row] = coupling[row].y[lane];
      rows[2 * kLanes + lane][row] = coupling[row].z[lane];
    }
  }
}

}  // namespace

void EliminateBlocks(std::span<const TrackBlock> tracks, std::span<const LandmarkBlock> landmarks,
                     std::span<const KeyframeState> keyframes, double noise,
                     std::span<Eliminated> eliminated, NormalEquations& equations) {
  const int count = static_cast<int>(keyframes.size());
  std::vector<KeyframeSums> sums(count);
  std::vector<CouplingRows> rows(count);
  std::vector<Tile> tiles(count * (count + 1) / 2);
  const auto tile_at = [&tiles](int a, int b) -> Tile& { return tiles[a * (a + 1) / 2 + b]; };
  for (size_t i = 0; i < tracks.size(); ++i) {
    for (size_t first = 0; first < kLanes; first += kWidth)
      EliminateLanes(tracks[i], landmarks[i], first, keyframes, noise, eliminated[i], sums.data());
    for (int a = tracks[i].host; a < tracks[i].end(); ++a) {
      Transpose(&eliminated[i].coupling[StateIndex(a - tracks[i].host)], rows[a]);
      for (int b = tracks[i].host; b <= a; ++b) SubtractProduct(rows[a], rows[b], tile_at(a, b));
    }
  }
  for (int a = 0; a < count; ++a) {
    for (int b = 0; b <= a; ++b) {
      for (int column = 0; column < kSize; ++column) {
        std::copy_n(tile_at(a, b)[column].begin(), kSize,
                    &equations.hessian(StateIndex(a), StateIndex(b) + column));
      }
    }
    for (int row = 0; row < kSize; ++row) {
      equations.gradient[StateIndex(a) + row] = TotalOf(sums[a].gradient[row]);
      for (int column = 0; column <= row; ++column) {
        equations.hessian(StateIndex(a) + row, StateIndex(a) + column) +=
            TotalOf(sums[a].at(row, column));
      }
    }
  }
}

void BackSubstituteBlock(const Eliminated& eliminated, const double* step,
                         LandmarkBlock& landmarks) {
  for (size_t first = 0; first < kLanes; first += kWidth) {
    V3 sum = Get(eliminated.gradient, first);
    for (size_t row = 0; row < eliminated.coupling.size(); ++row)
      sum = AddScaled(sum, All(step[row]), Get(eliminated.coupling[row], first));
    const auto& [x, y, z] = eliminated.root;
    MoveLandmarks(
        All(-1.0) * V3{Dot(Get(x, first), sum), Dot(Get(y, first), sum), Dot(Get(z, first), sum)},
        landmarks, first);
  }
}

// An inverse distance follows the steps by -root(2, 2) times its coupling's last column.
double AddChangeOfUnit(const Eliminated& eliminated, const LandmarkBlock& landmarks, double* sums) {
  double weights = 0;
  for (size_t first = 0; first < kLanes; first += kWidth) {
    const V sigma = Get(eliminated.root[2].z, first);
    const V in_sigmas =
        hn::IfThenElseZero(sigma > All(0.0), Get(landmarks.inverse_distance, first) / sigma);
    for (size_t row = 0; row < eliminated.coupling.size(); ++row)
      sums[row] -= Total(in_sigmas * Get(eliminated.coupling[row].z, first));
    weights += Total(in_sigmas * in_sigmas);
  }
  return weights;
}

void SetVariancesOfBlock(const Eliminated& eliminated, const double* covariance, size_t stride,
                         LandmarkBlock& landmarks) {
  const std::span<const VectorLanes> coupling = eliminated.coupling;
  for (size_t first = 0; first < kLanes; first += kWidth) {
    V sum = All(1.0);
    for (size_t at = 0; at < coupling.size(); at += kSize) {
      V products[kSize];
      for (V& product : products) product = All(0.0);
      for (size_t column = 0; column < coupling.size(); ++column) {
        const V value = Get(coupling[column].z, first);
        for (int row = 0; row < kSize; ++row)
          products[row] =
              hn::MulAdd(All(covariance[column * stride + at + row]), value, products[row]);
      }
      for (int row = 0; row < kSize; ++row)
        sum = hn::MulAdd(products[row], Get(coupling[at + row].z, first), sum);
    }
    const V sigma = Get(eliminated.root[2].z, first);
    Put(sigma * sigma * sum, landmarks.inverse_distance_variance, first);
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(EliminateBlocks);
HWY_EXPORT(BackSubstituteBlock);
HWY_EXPORT(AddChangeOfUnit);
HWY_EXPORT(SetVariancesOfBlock);

void SchurComplement::Linearize(std::span<const TrackBlock> tracks,
                                std::span<const LandmarkBlock> landmarks,
                                std::span<const KeyframeState> keyframes, double noise) {
  if (!couplings_) {
    size_t rows = 0;
    for (const TrackBlock& block : tracks) rows += KeyframeState::kSize * block.sightings.size();
    couplings_ = std::make_unique_for_overwrite<VectorLanes[]>(rows);
    VectorLanes* next = couplings_.get();
    eliminated_.reserve(tracks.size());
    for (const TrackBlock& block : tracks) {
      eliminated_.push_back(
          {.host = block.host, .coupling = {next, KeyframeState::kSize * block.sightings.size()}});
      next += eliminated_.back().coupling.size();
    }
  }
  equations_ = NormalEquations(std::ssize(keyframes));
  HWY_DYNAMIC_DISPATCH(EliminateBlocks)
  (tracks, landmarks, keyframes, noise, eliminated_, equations_);
}

void SchurComplement::BackSubstitute(const Eigen::VectorXd& step,
                                     std::span<LandmarkBlock> landmarks) const {
  for (size_t i = 0; i < landmarks.size(); ++i) {
    const double* from_host = step.data() + StateIndex(eliminated_[i].host);
    HWY_DYNAMIC_DISPATCH(BackSubstituteBlock)(eliminated_[i], from_host, landmarks[i]);
  }
}

Eigen::VectorXd SchurComplement::ChangeOfUnit(std::span<const LandmarkBlock> landmarks) const {
  Eigen::VectorXd sums = Eigen::VectorXd::Zero(equations_.gradient.size());
  double weights = 1e-9;
  for (size_t i = 0; i < landmarks.size(); ++i) {
    double* from_host = &sums[StateIndex(eliminated_[i].host)];
    weights += HWY_DYNAMIC_DISPATCH(AddChangeOfUnit)(eliminated_[i], landmarks[i], from_host);
  }
  return sums / weights;
}

void SchurComplement::SetVariances(const Eigen::MatrixXd& covariance,
                                   std::span<LandmarkBlock> landmarks) const {
  for (size_t i = 0; i < landmarks.size(); ++i) {
    const Eigen::Index host = StateIndex(eliminated_[i].host);
    const double* from_host = covariance.data() + host * (covariance.rows() + 1);
    HWY_DYNAMIC_DISPATCH(SetVariancesOfBlock)
    (eliminated_[i], from_host, covariance.rows(), landmarks[i]);
  }
}

}  // namespace reckon
#endif
