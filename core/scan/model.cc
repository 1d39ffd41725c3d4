#include "reckon/core/scan/model.h"

#include <algorithm>

#include "reckon/core/base/median.h"
#include "reckon/core/geometry/triangulation.h"
#include "reckon/core/scan/lens.h"

namespace reckon::scan {
namespace {

template <typename Test>
void EraseMeasurements(Point& point, Test is_gone) {
  if (is_gone(point.measurements.front())) {
    point.patches.clear();
    point.prior_sigma = HUGE_VAL;
  }
  std::erase_if(point.measurements, is_gone);
}

Vector3 RayInWorld(const Point& point, const Keyframe& keyframe) {
  const Rigid& pose = keyframe.world_from_camera;
  return pose.rotation * point.landmark.SeenFrom(pose).normalized();
}

}  // namespace

double Model::ErrorPx(const Point& point, const Measurement& seen) const {
  const Vector3 ray = point.landmark.SeenFrom(keyframes[seen.keyframe].world_from_camera);
  const auto pixel = ray.z() > kMinForward * ray.norm() ? camera.Project(ray) : std::nullopt;
  return pixel ? (*pixel - seen.pixel).norm() : HUGE_VAL;
}

double Model::Parallax(const Point& point) const {
  double least_cosine = 1;
  for (const Measurement& seen : point.measurements) {
    const Vector3 ray = RayInWorld(point, keyframes[seen.keyframe]);
    least_cosine = std::min(least_cosine, ray.dot(point.landmark.direction));
  }
  return std::acos(least_cosine);
}

// A point carries the scale as well as its parallax on both sides gives its distance.
std::vector<double> Model::ScaleSigmas() const {
  std::vector<double> sigmas(keyframes.size());
  for (const Point& point : points) {
    const auto [first, last] = std::ranges::minmax(point.measurements, {}, &Measurement::keyframe);
    for (const Measurement& seen : point.measurements) {
      const Vector3 ray = RayInWorld(point, keyframes[seen.keyframe]);
      const double before = (ray - RayInWorld(point, keyframes[first.keyframe])).squaredNorm();
      const double after = (ray - RayInWorld(point, keyframes[last.keyframe])).squaredNorm();
      if (before + after > 0) sigmas[seen.keyframe] += before * after / (before + after);
    }
  }
  for (double& sigma : sigmas) sigma = 1 / (camera.focal_length() * std::sqrt(sigma));
  return sigmas;
}

std::vector<std::vector<int>> Model::PointsByKeyframe() const {
  std::vector<std::vector<int>> lists(keyframes.size());
  for (int index = 0; index < std::ssize(points); ++index) {
    for (const Measurement& seen : points[index].measurements)
      lists[seen.keyframe].push_back(index);
  }
  return lists;
}

std::vector<TrackedRay> Model::RaysOf(std::span<const int> indices, int keyframe) const {
  constexpr double kSurestShare = 0.01;
  const Rigid& pose = keyframes[keyframe].world_from_camera;
  std::vector<TrackedRay> rays;
  for (const int index : indices) {
    const Landmark& landmark = points[index].landmark;
    RangedRay& ray = rays.emplace_back().ray;
    const double inverse = landmark.InverseDistanceFrom(pose);
    ray.set_bearing(landmark.SeenFrom(pose).normalized());
    ray.Set(inverse,
            std::max(kSurestShare * inverse, std::sqrt(landmark.inverse_distance_variance)));
  }
  return rays;
}

Landmark Model::Triangulated(const Point& point) const {
  std::vector<Sighting> sightings;
  sightings.reserve(point.measurements.size());
  std::vector<PosedSighting> views;
  for (const Measurement& seen : point.measurements) {
    const auto sighting = Sighting::Of(camera, seen.pixel, seen.whitening);
    if (sighting)
      views.push_back(
          {&keyframes[seen.keyframe].world_from_camera, &sightings.emplace_back(*sighting)});
  }
  Landmark prior = point.landmark;
  if (point.prior_inverse_distance > 0 && std::isfinite(point.prior_sigma))
    prior.Assume(point.prior_inverse_distance, point.prior_sigma);
  return views.empty() ? point.landmark : Triangulate(views, prior);
}

void Model::Refresh() {
  std::vector<std::vector<double>> inverse_distances(keyframes.size());
  for (Point& point : points) {
    Landmark& landmark = point.landmark;
    const Rigid& pose = keyframes[point.reference()].world_from_camera;
    landmark = {pose.translation, pose.rotation * landmark.SeenFrom(pose).normalized(),
                landmark.InverseDistanceFrom(pose)};
    landmark.inverse_distance_variance = Triangulated(point).inverse_distance_variance;
    for (const Measurement& seen : point.measurements) {
      inverse_distances[seen.keyframe].push_back(
          landmark.InverseDistanceFrom(keyframes[seen.keyframe].world_from_camera));
    }
  }
  for (size_t i = 0; i < keyframes.size(); ++i) {
    if (const double usual = RoughMedian(inverse_distances[i]); usual > 0)
      keyframes[i].inverse_distance = usual;
  }
}

void Model::Move(std::span<const Similarity> world_from_cameras) {
  for (Point& point : points) {
    const auto& [pose, scale] = world_from_cameras[point.reference()];
    const Rigid& old = keyframes[point.reference()].world_from_camera;
    point.landmark = {pose.translation, pose.rotation * point.landmark.SeenFrom(old).normalized(),
                      point.landmark.InverseDistanceFrom(old) / scale,
                      point.landmark.inverse_distance_variance / (scale * scale)};
    point.prior_inverse_distance /= scale;
    point.prior_sigma /= scale;
  }
  for (size_t i = 0; i < keyframes.size(); ++i) {
    keyframes[i].world_from_camera = world_from_cameras[i].rigid;
    keyframes[i].inverse_distance /= world_from_cameras[i].scale;
  }
}

void Model::Prune(double max_error_px, size_t min_measurements) {
  for (Point& point : points) {
    EraseMeasurements(
        point, [&](const Measurement& seen) { return !(ErrorPx(point, seen) <= max_error_px); });
  }
  std::erase_if(points,
                [&](const Point& point) { return point.measurements.size() < min_measurements; });
  Refresh();
}

void Model::KeepKeyframes(const std::vector<bool>& is_kept) {
  std::vector<int> new_index;
  std::vector<Keyframe> kept;
  for (size_t i = 0; i < keyframes.size(); ++i) {
    new_index.push_back(static_cast<int>(kept.size()));
    if (is_kept[i]) kept.push_back(std::move(keyframes[i]));
  }
  keyframes = std::move(kept);
  for (Point& point : points) {
    EraseMeasurements(point, [&](const Measurement& seen) { return !is_kept[seen.keyframe]; });
    for (Measurement& seen : point.measurements) seen.keyframe = new_index[seen.keyframe];
  }
  Prune(HUGE_VAL, 2);
}

}  // namespace reckon::scan
