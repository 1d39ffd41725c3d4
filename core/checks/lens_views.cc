#include "reckon/core/checks/lens_views.h"

#include <algorithm>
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

// The shared points, and an even sample of the others to fill the view.
LensView Thinned(LensView shared, const std::vector<LensView::Point>& others) {
  const size_t room = std::min(others.size(), kPointsPerView - shared.points.size());
  for (size_t i = 0; i < room; ++i) shared.points.push_back(others[i * others.size() / room]);
  std::ranges::sort(shared.points, {}, &LensView::Point::id);
  return shared;
}

}  // namespace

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
