#include "reckon/core/scan/observer.h"

#include <numbers>

#include "reckon/core/places/recognition.h"
#include "reckon/core/scan/resection.h"
#include "reckon/core/scan/revisits.h"
#include "reckon/core/tracking/corner_picker.h"
#include "reckon/core/tracking/landmark_patch.h"

namespace reckon::scan {
namespace {

// A keyframe with fewer starts new ones.
constexpr int kWantedPoints = 400;
// Of a track that its point's patch does not confirm.
constexpr double kUnconfirmedSigmaPx = 1.5;
// A pass lends the points of so many keyframes on each side of its nearest.
constexpr int kLendingReach = 2;
// The adjustment's work grows with the square of a track's length. So a point gets few measurements
// from one pass, which leaves room for other passes.
constexpr int kPassLength = 12;
constexpr int kMaxInPass = 6;
constexpr size_t kMaxMeasurements = 30;
constexpr double kMaxErrorSigmas = 4;
// A pass that shares this many points with a keyframe has been adjusted to it.
constexpr int kTiedPoints = 15;

std::vector<AffinePatch::Source> PatchesAt(const Pyramid& image, const Vector2& pixel) {
  std::vector<AffinePatch::Source> patches;
  for (int level = 0; level < std::min(LandmarkPatch::kLevels, image.levels()); ++level) {
    const auto source = AffinePatch::Source::Cut(image.level(level), pixel / (1 << level));
    if (!source) break;
    patches.push_back(*source);
  }
  return patches;
}

const Measurement* MeasurementIn(int keyframe, const Point& point) {
  const auto seen = std::ranges::find(point.measurements, keyframe, &Measurement::keyframe);
  return seen == point.measurements.end() ? nullptr : &*seen;
}

bool WantsMeasurement(const Point& point, int keyframe) {
  const auto in_pass = std::ranges::count_if(point.measurements, [&](const Measurement& seen) {
    return std::abs(seen.keyframe - keyframe) <= kPassLength;
  });
  return in_pass < kMaxInPass && point.measurements.size() < kMaxMeasurements &&
         MeasurementIn(keyframe, point) == nullptr;
}

class Observer {
 public:
  Observer(const Footage& footage, Model& model)
      : model_(model),
        mask_(footage.mask, AffinePatch::kMargin),
        picker_(model.camera.width(), model.camera.height(), mask_, kWantedPoints),
        places_(PlacesOf(model)),
        points_(model.PointsByKeyframe()) {}

  // Here the poses are right, and a point's distance may still be open.
  void ObserveOwnPass(int index, const Pyramid& image) {
    const PointSearch search(model_, mask_, image);
    std::vector<int> wanted = PointsAround(index);
    std::erase_if(wanted,
                  [&](int point) { return !WantsMeasurement(model_.points[point], index); });
    const Rigid& pose = model_.keyframes[index].world_from_camera;
    for (const FoundPoint& found : search.Find(search.Choose(std::move(wanted), pose), pose)) {
      Point trial{model_.points[found.point]};
      trial.measurements.push_back({index, found.pixel, found.whitening});
      // A point of several passes is as far from all of them as the passes are apart.
      if (std::ssize(trial.measurements) <= kMaxInPass) trial.landmark = model_.Triangulated(trial);
      const double sigma_px = found.whitening.inverse().norm() / std::numbers::sqrt2;
      if (!(model_.ErrorPx(trial, trial.measurements.back()) < kMaxErrorSigmas * sigma_px))
        continue;
      model_.points[found.point].landmark = trial.landmark;
      Add(index, found);
    }
  }

  // Odometry's tracks slide as their patches are renewed, and do not say how sure they are.
  void RefineTracks(int index, const Pyramid& image) {
    const PointSearch search(model_, mask_, image);
    const Rigid& pose = model_.keyframes[index].world_from_camera;
    for (const int point : points_[index]) {
      std::vector<Measurement>& all = model_.points[point].measurements;
      const auto seen = std::ranges::find(all, index, &Measurement::keyframe);
      if (seen == all.begin()) {
        seen->whitening = Matrix2::Identity() / kModelSigmaPx;
      } else if (const auto found = search.Refine(point, seen->pixel, pose)) {
        *seen = {index, found->pixel, found->whitening};
      } else {
        seen->whitening = Matrix2::Identity() / kUnconfirmedSigmaPx;
      }
    }
  }

  void ObserveOtherPasses(int index, const Pyramid& image) {
    const Keyframe& keyframe = model_.keyframes[index];
    for (const int pass : PassesNear(model_, keyframe.piece, keyframe.world_from_camera)) {
      if (pass != index) ObserveOtherPass(index, pass, PointSearch(model_, mask_, image));
    }
  }

  void StartPoints(int index, const Pyramid& image) {
    if (points_[index].empty()) return;
    std::vector<Vector2> taken;
    for (const int point : points_[index]) {
      const Vector2& pixel = MeasurementIn(index, model_.points[point])->pixel;
      if (model_.camera.Contains(pixel)) taken.push_back(pixel);
    }
    std::vector<Vector2> pixels;
    Place corners;
    picker_.Pick(
        image, taken, 1, [](const Vector2&) { return false; },
        [&](const Vector2& pixel) {
          const std::optional<Vector3> bearing = model_.camera.Unproject(pixel);
          if (!bearing) return false;
          corners.features.emplace_back().ray.set_bearing(*bearing);
          pixels.push_back(pixel);
          return true;
        });
    LendDistances(model_.RaysOf(points_[index], index), corners);
    const Keyframe& keyframe = model_.keyframes[index];
    const Rigid& pose = keyframe.world_from_camera;
    for (size_t i = 0; i < pixels.size(); ++i) {
      const RangedRay& ray = corners.features[i].ray;
      points_[index].push_back(static_cast<int>(model_.points.size()));
      model_.points.push_back({{pose.translation, pose.rotation * ray.bearing().normalized(),
                                ray.inverse_distance, std::pow(ray.sigma, 2)},
                               {{index, pixels[i], Matrix2::Identity() / kModelSigmaPx}},
                               PatchesAt(image, pixels[i]),
                               ray.inverse_distance,
                               ray.inverse_distance + keyframe.inverse_distance});
    }
  }

 private:
  std::vector<int> PointsAround(int index) const {
    std::vector<int> points;
    for (int i = std::max(0, index - kLendingReach);
         i <= index + kLendingReach && i < std::ssize(points_); ++i) {
      if (model_.keyframes[i].piece == model_.keyframes[index].piece)
        points.insert(points.end(), points_[i].begin(), points_[i].end());
    }
    return points;
  }

  void Add(int index, const FoundPoint& found) {
    model_.points[found.point].measurements.push_back({index, found.pixel, found.whitening});
    points_[index].push_back(found.point);
  }

  // Another pass has drifted against this one, so its points need only agree on a pose of their
  // own.
  void ObserveOtherPass(int index, int pass, const PointSearch& search) {
    std::vector<int> points = PointsAround(pass);
    std::erase_if(points, [&](int point) { return model_.points[point].measurements.size() < 3; });
    const Viewpoint own = model_.keyframes[index].viewpoint();
    const auto resect = [&](const Rigid& guess, double radius_px) {
      return search.Resect(search.Choose(points, guess), {{guess}, own.inverse_distance},
                           radius_px);
    };
    const auto is_shared = [&](int point) { return MeasurementIn(index, model_.points[point]); };
    std::optional<Resection> resection;
    // Only a place that is recognised may lie further off.
    double max_drift = kSurelyInSight;
    if (std::ranges::count_if(points_[pass], is_shared) >= kTiedPoints) {
      resection = resect(own.map_from_camera.rigid, kNarrowSearchPx);
    } else if (const auto known =
                   Recognise(*places_[pass].place, *places_[index].place, model_.camera, random_);
               known && known->coverage >= kNearCoverage) {
      max_drift = kInSight;
      resection =
          resect(places_[pass].map_from_camera * known->place_from_view.rigid, kWideSearchPx / 2);
    } else {
      resection = resect(own.map_from_camera.rigid, kWideSearchPx);
    }
    if (!resection || own.DisagreementWith({resection->world_from_camera}) > max_drift) return;
    for (const FoundPoint& found : resection->found) {
      if (WantsMeasurement(model_.points[found.point], index)) Add(index, found);
    }
  }

  Model& model_;
  const Mask mask_;
  CornerPicker picker_;
  const std::vector<MapPlace> places_;
  // By keyframe.
  std::vector<std::vector<int>> points_;
  Random random_;
};

}  // namespace

bool DescribeKeyframes(const Footage& footage, const OnProgress& progress, Model& model) {
  const Mask mask(footage.mask, AffinePatch::kMargin);
  const std::vector<std::vector<int>> points = model.PointsByKeyframe();
  for (int i = 0; i < std::ssize(points); ++i) {
    if (!progress(1.0 * i / points.size())) return false;
    const Pyramid image = PyramidOf(footage.image_of(model.keyframes[i].frame));
    model.keyframes[i].place = DescribePlace(image.level(0), model.camera, mask);
    for (const int index : points[i]) {
      Point& point = model.points[index];
      if (point.reference() == i) point.patches = PatchesAt(image, point.measurements[0].pixel);
    }
  }
  return true;
}

bool TiePasses(const Footage& footage, const OnProgress& progress, Model& model) {
  Observer observer(footage, model);
  for (int i = 0; i < std::ssize(model.keyframes); ++i) {
    if (!progress(1.0 * i / model.keyframes.size())) return false;
    const Pyramid image = PyramidOf(footage.image_of(model.keyframes[i].frame));
    observer.RefineTracks(i, image);
    observer.ObserveOtherPasses(i, image);
  }
  return true;
}

bool ObserveForwards(const Footage& footage, const OnProgress& progress, Model& model) {
  Observer observer(footage, model);
  for (int i = 0; i < std::ssize(model.keyframes); ++i) {
    if (!progress(1.0 * i / model.keyframes.size())) return false;
    const Pyramid image = PyramidOf(footage.image_of(model.keyframes[i].frame));
    observer.ObserveOwnPass(i, image);
    observer.ObserveOtherPasses(i, image);
    observer.StartPoints(i, image);
  }
  return true;
}

bool ObserveBackwards(const Footage& footage, const OnProgress& progress, Model& model) {
  Observer observer(footage, model);
  for (int i = static_cast<int>(model.keyframes.size()) - 1; i >= 0; --i) {
    if (!progress(1 - (i + 1.0) / model.keyframes.size())) return false;
    const Pyramid image = PyramidOf(footage.image_of(model.keyframes[i].frame));
    observer.ObserveOwnPass(i, image);
    observer.ObserveOtherPasses(i, image);
  }
  return true;
}

}  // namespace reckon::scan
