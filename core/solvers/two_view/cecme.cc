#include "reckon/core/solvers/two_view/cecme.h"

#include "reckon/core/geometry/decompositions.h"
#include "reckon/core/solvers/two_view/five_point.h"
#include "reckon/core/solvers/two_view/refinement.h"

namespace reckon {
namespace {

// One step is enough in the limit. At low parallax it is not, and the sign can come out wrong.
constexpr int kMaxNewtonSteps = 8;
constexpr double kAnyError = 1e9;

}  // namespace

CecmeEstimate SolveCecme(const TwoViewMatches& matches) {
  const EpipolarMoments moments = SumEpipolarMoments(matches);
  // The noise variance is the multiple of the bias that the data can lose before turning singular,
  // and what is then left has the essential matrix as its null vector.
  const GeneralizedEigenpair unbiased = LeastGeneralizedEigenpair(moments.data, moments.noise);
  const Svd3 svd(Matrix3::Map(unbiased.vector.data()));
  const Matrix3 essential = svd.u.leftCols<2>() * svd.v.leftCols<2>().transpose();
  CecmeEstimate estimate;
  estimate.noise = std::sqrt(unbiased.value);
  estimate.closed_form = FacingThePoints(matches, PosesOfEssential(essential)[0], kAnyError);
  estimate.cam2_from_cam1 = FacingThePoints(
      matches, RefineRelativePose(matches, estimate.closed_form, {}, kMaxNewtonSteps), kAnyError);
  return estimate;
}

}  // namespace reckon
