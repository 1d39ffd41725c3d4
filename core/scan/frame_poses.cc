#include "reckon/core/scan/frame_poses.h"

#include "reckon/core/maps/map_search.h"
#include "reckon/core/scan/resection.h"
#include "reckon/core/scan/revisits.h"

namespace reckon::scan {
namespace {

// As a change of view. A pose that is less sure is not given.
constexpr double kMaxPoseSigma = 0.01;

class FrameLocaliser {
 public:
  FrameLocaliser(const Footage& footage, const Model& model)
      : footage_(footage),
        model_(model),
        mask_(footage.mask, AffinePatch::kMargin),
        points_(model.PointsByKeyframe()),
        map_({.places = PlacesOf(model)}) {}

  // Odometry's pose, corrected as the keyframes on both sides of it have been.
  std::optional<Rigid> Carried(int index) const {
    const auto after = std::ranges::lower_bound(model_.keyframes, index, {}, &Keyframe::frame);
    if (after == model_.keyframes.begin() || after == model_.keyframes.end()) return std::nullopt;
    const Keyframe& before = after[-1];
    if (!IsMeasuredBetween(footage_.frames, before.frame, after->frame)) return std::nullopt;
    const auto by = [&](const Keyframe& keyframe) {
      const OdometryFrame& anchor = footage_.frames[keyframe.frame];
      Rigid step = anchor.world_from_camera.Inverse() * footage_.frames[index].world_from_camera;
      if (!anchor.metric) step.translation *= anchor.inverse_distance / keyframe.inverse_distance;
      return keyframe.world_from_camera * step;
    };
    return Interpolate(by(before), by(*after),
                       1.0 * (index - before.frame) / (after->frame - before.frame));
  }

  std::optional<Rigid> Near(const Pyramid& image, const Rigid& guess, double radius_px) const {
    const std::vector<int> passes = PassesNear(model_, model_.keyframes[0].piece, guess);
    if (passes.empty()) return std::nullopt;
    std::vector<int> points;
    for (const int pass : passes) {
      for (int i = std::max(0, pass - 1); i <= pass + 1 && i < std::ssize(points_); ++i)
        points.insert(points.end(), points_[i].begin(), points_[i].end());
    }
    const PointSearch search(model_, mask_, image);
    const auto resection =
        search.Resect(search.Choose(std::move(points), guess),
                      {{guess}, model_.keyframes[passes[0]].inverse_distance}, radius_px);
    if (!resection || resection->sigma > kMaxPoseSigma) return std::nullopt;
    return resection->world_from_camera;
  }

  // `neighbour` is the pose of the frame before or after.
  std::optional<Rigid> Beside(const Pyramid& image, const Rigid& neighbour) const {
    if (std::optional<Rigid> pose = Near(image, neighbour, kWideSearchPx)) return pose;
    const Place view = DescribePlace(image.level(0), model_.camera, mask_);
    Random random;
    const std::optional<Fix> fix = MapSearch(map_, view, model_.camera, random).Near(neighbour);
    if (!fix || fix->viewpoint.DisagreementWith({neighbour}) > kElsewhere) return std::nullopt;
    return Near(image, fix->pose().rigid, kWideSearchPx);
  }

  std::optional<Rigid> Anywhere(const Pyramid& image) const {
    const Localisation found = LocaliseImage(map_, image.level(0), model_.camera, std::nullopt);
    return found.map_from_camera ? Near(image, *found.map_from_camera, kWideSearchPx)
                                 : std::nullopt;
  }

 private:
  const Footage& footage_;
  const Model& model_;
  const Mask mask_;
  const std::vector<std::vector<int>> points_;
  const Map map_;
};

}  // namespace

FramePoses LocaliseFrames(const Footage& footage, const Model& model, const OnProgress& progress) {
  const FrameLocaliser localiser(footage, model);
  const auto count = static_cast<int>(footage.frames.size());
  FramePoses poses(count);
  for (const Keyframe& keyframe : model.keyframes)
    poses[keyframe.frame] = keyframe.world_from_camera;
  for (int i = 0; i < count; ++i) {
    if (!progress(1.0 * i / count)) return {};
    GrayImage pixels = poses[i] ? GrayImage() : footage.image_of(i);
    if (pixels.empty()) continue;
    const Pyramid image = PyramidOf(std::move(pixels));
    if (const std::optional<Rigid> carried = localiser.Carried(i))
      poses[i] = localiser.Near(image, *carried, kNarrowSearchPx).value_or(*carried);
    if (const auto& before = poses[std::max(0, i - 1)]; !poses[i] && before)
      poses[i] = localiser.Beside(image, *before);
    if (!poses[i]) poses[i] = localiser.Anywhere(image);
  }
  for (int i = count - 2; i >= 0; --i) {
    const std::optional<Rigid>& after = poses[i + 1];
    if (poses[i] || !after) continue;
    if (GrayImage pixels = footage.image_of(i); !pixels.empty())
      poses[i] = localiser.Beside(PyramidOf(std::move(pixels)), *after);
  }
  return poses;
}

}  // namespace reckon::scan
