#include "reckon/core/solvers/two_view/ranking.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/solvers/two_view/ranking.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// `columns` holds each view's three coordinates, scaled so that neighbours are closer than 1.
void Support(const std::array<std::vector<float>, 6>& columns, float same_point2,
             std::vector<float>& scores) {
  const hn::CappedTag<float, 16> d;
  const auto one = hn::Set(d, 1.0F);
  for (size_t i = 0; i < scores.size(); ++i) {
    size_t near_first = 0;
    size_t near_second = 0;
    size_t near_both = 0;
    for (size_t j = 0; j < columns[0].size(); j += hn::Lanes(d)) {
      hn::Vec<decltype(d)> distance2[2] = {hn::Zero(d), hn::Zero(d)};
      for (size_t k = 0; k < 6; ++k) {
        const auto difference = hn::LoadU(d, &columns[k][j]) - hn::Set(d, columns[k][i]);
        distance2[k / 3] = hn::MulAdd(difference, difference, distance2[k / 3]);
      }
      near_first += hn::CountTrue(d, distance2[0] < one);
      near_second += hn::CountTrue(d, distance2[1] < one);
      // A point that was matched twice does not vouch for itself.
      near_both +=
          hn::CountTrue(d, hn::And(hn::Max(distance2[0], distance2[1]) < one,
                                   hn::Min(distance2[0], distance2[1]) > hn::Set(d, same_point2)));
    }
    scores[i] = static_cast<float>(near_both) /
                std::sqrt(static_cast<float>((near_first + 5) * (near_second + 5)));
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(Support);

std::vector<float> NeighbourSupport(const TwoViewMatches& matches) {
  constexpr double kNeighbours = 10;
  constexpr float kFarAway = 1e9F;
  const int count = matches.size();
  std::array<std::vector<float>, 6> columns;
  for (int view = 0; view < 2; ++view) {
    Vector3 mean = Vector3::Zero();
    for (int i = 0; i < count; ++i) mean += matches.bearing(i, view) / count;
    double spread2 = 1e-20;
    for (int i = 0; i < count; ++i)
      spread2 += (matches.bearing(i, view) - mean).squaredNorm() / count;
    // An even disc with this spread has a squared radius of twice as much.
    const double radius = std::sqrt(2 * spread2 * kNeighbours / count);
    for (int axis = 0; axis < 3; ++axis) {
      std::vector<float>& column = columns[3 * view + axis];
      column.assign(static_cast<size_t>(count + 15) / 16 * 16, kFarAway);
      for (int i = 0; i < count; ++i)
        column[i] = static_cast<float>((matches.bearing(i, view)[axis] - mean[axis]) / radius);
    }
  }
  std::vector<float> scores(count);
  HWY_DYNAMIC_DISPATCH(Support)(columns, 0.003F, scores);
  return scores;
}

}  // namespace reckon
#endif
