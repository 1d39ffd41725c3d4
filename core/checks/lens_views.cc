#include "reckon/core/checks/lens_views.h"

#include <algorithm>
#include <complex>
#include <utility>

#include "reckon/core/base/median.h"

namespace reckon {
namespace {

// A frame becomes a view when the median point has moved by this share of the image's width, or
// when this share of the last view's points is gone.
constexpr double kViewShift = 0.045;
constexpr double kViewLoss = 0.35;
constexpr size_t kMinViews = 5;
constexpr size_t kMinShared = 20;
constexpr size_t kPointsPerView = 120;
// A step forward leaves more than this share of the points' outward motion unexplained by one
// scale.
constexpr double kZoomParallax = 0.3;

// The shared points, and an even sample of the others to fill the view.
LensView Thinned(LensView shared, const std::vector<LensView::Point>& others) {
  const size_t room = std::min(others.size(), kPointsPerView - shared.points.size());
  for (size_t i = 0; i < room; ++i) shared.points.push_back(others[i * others.size() / room]);
  std::ranges::sort(shared.points, {}, &LensView::Point::id);
  return shared;
}

// The logarithm of the scale of the similarity between two views, where that explains them.
double GrowthBetween(const LensView& before, const LensView& after) {
  using Pixel = std::complex<double>;
  std::vector<std::pair<Pixel, Pixel>> pairs;
  std::pair<Pixel, Pixel> sums;
  for (const LensView::Point& point : after.points) {
    const auto was = std::ranges::lower_bound(before.points, point.id, {}, &LensView::Point::id);
    if (was == before.points.end() || was->id != point.id) continue;
    const auto& [from, to] = pairs.emplace_back(Pixel(was->pixel.x(), was->pixel.y()),
                                                Pixel(point.pixel.x(), point.pixel.y()));
    sums = {sums.first + from, sums.second + to};
  }
  Pixel both;
  double from2 = 1e-9;
  double to2 = 0;
  for (const auto& pair : pairs) {
    const Pixel from = pair.first - sums.first / static_cast<double>(pairs.size());
    const Pixel to = pair.second - sums.second / static_cast<double>(pairs.size());
    both += to * std::conj(from);
    from2 += std::norm(from);
    to2 += std::norm(to);
  }
  const double scale = std::abs(both) / from2;
  const double unexplained = std::sqrt(std::max(0.0, to2 / from2 - scale * scale));
  return scale > 0 && unexplained < kZoomParallax * std::abs(scale - 1) ? std::log(scale) : 0;
}

}  // namespace

double MagnificationOf(std::span<const LensView> run) {
  double magnification = 0;
  for (size_t i = 1; i < run.size(); ++i) magnification += GrowthBetween(run[i - 1], run[i]);
  return magnification;
}

std::vector<LensView> LensViews::Add(const LensView& frame, int image_width) {
  const std::span<const LensView::Point> last =
      views_.empty() ? std::span<const LensView::Point>() : views_.back().points;
  LensView shared{frame.world_from_camera, frame.step};
  std::vector<LensView::Point> others;
  std::vector<double> shifts;
  for (const LensView::Point& point : frame.points) {
    const auto before = std::ranges::lower_bound(last, point.id, {}, &LensView::Point::id);
    const bool is_shared =
        before != last.end() && before->id == point.id && shifts.size() < kPointsPerView;
    (is_shared ? shared.points : others).push_back(point);
    if (is_shared) shifts.push_back((point.pixel - before->pixel).norm());
  }
  const bool breaks = shifts.size() < kMinShared;
  if (!breaks && RoughMedian(shifts) < kViewShift * image_width &&
      static_cast<double>(shifts.size()) > (1 - kViewLoss) * static_cast<double>(last.size()))
    return {};
  LensView view = Thinned(std::move(shared), others);
  if (!breaks) views_.push_back(view);
  if (!breaks && views_.size() < kViews) return {};
  std::vector<LensView> run = std::exchange(views_, {std::move(view)});
  if (run.size() < kMinViews) run.clear();
  return run;
}

}  // namespace reckon
