#include "reckon/core/solvers/two_view/five_point.h"

#include <algorithm>
#include <cmath>

#include "reckon/core/solvers/two_view/sturm.h"

namespace reckon {
namespace {

template <size_t N>
double ValueAt(const std::array<Lanes, N>& polynomial, int lane, double z) {
  double value = 0;
  for (size_t i = N; i-- > 0;) value = value * z + polynomial[i][lane];
  return value;
}

Vector3 LongestCross(const Vector3& a, const Vector3& b, const Vector3& c) {
  Vector3 longest = a.cross(b);
  for (const Vector3& other : {b.cross(c), c.cross(a)}) {
    if (other.squaredNorm() > longest.squaredNorm()) longest = other;
  }
  return longest;
}

Matrix3 EssentialAt(const five_point::Polynomials& polynomials, int lane, double z) {
  const auto row = [&](int k) {
    const auto& [x, y, one] = polynomials.hidden[k];
    return Vector3(ValueAt(x, lane, z), ValueAt(y, lane, z), ValueAt(one, lane, z));
  };
  const Vector3 xy1 = LongestCross(row(0), row(1), row(2));
  Matrix3 essential;
  for (int k = 0; k < 9; ++k) {
    const std::array<Lanes, 4>& basis = polynomials.basis[k];
    essential.data()[k] = xy1.x() * basis[0][lane] + xy1.y() * basis[1][lane] +
                          xy1.z() * (z * basis[2][lane] + basis[3][lane]);
  }
  return essential;
}

// Whether a sample's rays meet in front under the pose, and under the one with the opposite
// translation.
std::array<bool, 2> MeetInFront(const Rigid& pose, const five_point::Samples& samples, int lane,
                                double parallel_angle) {
  std::array in_front = {true, true};
  for (int i = 0; i < 5 && (in_front[0] || in_front[1]); ++i) {
    const Vector3 turned = pose.rotation * samples[0][i][lane];
    const Vector3 second = samples[1][i][lane];
    const double cosine = turned.dot(second);
    if (2 * (1 - cosine) < parallel_angle * parallel_angle) continue;
    const double first_along = turned.dot(pose.translation);
    const double second_along = second.dot(pose.translation);
    const auto [lesser, greater] =
        std::minmax({cosine * second_along - first_along, second_along - cosine * first_along});
    in_front = {in_front[0] && lesser > 0, in_front[1] && greater < 0};
  }
  return in_front;
}

}  // namespace

std::array<Rigid, 4> PosesOfEssential(const Matrix3& essential) {
  const Matrix3 e = essential * (std::numbers::sqrt2 / essential.norm());
  const Vector3 t = LongestCross(e.col(0), e.col(1), e.col(2)).normalized();
  // Horn's formula: the rotation is the cofactor matrix minus [t]x E.
  Matrix3 cofactors;
  Matrix3 twist;
  for (int k = 0; k < 3; ++k) {
    cofactors.col(k) = e.col((k + 1) % 3).cross(e.col((k + 2) % 3));
    twist.col(k) = t.cross(e.col(k));
  }
  return {Rigid{cofactors - twist, t},
          {cofactors - twist, -t},
          {cofactors + twist, t},
          {cofactors + twist, -t}};
}

void FivePointSolver::Add(const FiveBearings& first, const FiveBearings& second,
                          std::vector<Rigid>& poses) {
  for (int i = 0; i < 5; ++i) {
    samples_[0][i].Set(waiting_, first[i]);
    samples_[1][i].Set(waiting_, second[i]);
  }
  if (++waiting_ < kBatch) return;
  waiting_ = 0;
  five_point::Polynomials polynomials;
  five_point::Reduce(samples_, polynomials);
  const std::array<RealRoots, kLanes> roots = RealRootsOfDegreeTen(polynomials.determinant);
  for (int lane = 0; lane < kBatch; ++lane) {
    for (const double z : std::span(roots[lane].values).first(roots[lane].count)) {
      const std::array<Rigid, 4> four = PosesOfEssential(EssentialAt(polynomials, lane, z));
      for (const int turn : {0, 2}) {
        // A poorly conditioned root gives a matrix that is no rotation.
        if (!(std::abs(four[turn].rotation.squaredNorm() - 3) < 1e-3)) continue;
        const std::array in_front = MeetInFront(four[turn], samples_, lane, parallel_angle_);
        for (const int sign : {0, 1}) {
          if (in_front[sign]) poses.push_back(four[turn + sign]);
        }
      }
    }
  }
}

}  // namespace reckon
