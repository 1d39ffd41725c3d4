#include <algorithm>
#include <cmath>

#include "reckon/core/simulation/scene.h"

namespace reckon {
namespace {

constexpr double kStationSpacing = 2;
constexpr double kRoadHalfWidth = 5;
// The road runs on past both ends of the path.
constexpr int kStationsBehind = 30;
constexpr int kStationsAhead = 80;

// Frames on the road's surface under the path: x to the right, y down, z along the road.
std::vector<Rigid> Stations(const Path& path, double duration_s, double camera_height) {
  std::vector<Rigid> cameras = {path(0)};
  for (int step = 1; step <= 200 * duration_s; ++step) {
    const Rigid pose = path(step / 200.0);
    // Only forward progress counts, so reversing lays no second road.
    if ((cameras.back().Inverse() * pose.translation).z() >= kStationSpacing)
      cameras.push_back(pose);
  }
  std::vector<Rigid> stations;
  for (size_t i = 0; i < cameras.size(); ++i) {
    const Rigid& before = cameras[i - std::min<size_t>(i, 2)];
    const Rigid& after = cameras[std::min(i + 2, cameras.size() - 1)];
    Matrix3 axes = cameras[i].rotation;
    if (cameras.size() > 1) axes.col(2) = (after.translation - before.translation).normalized();
    axes.col(1) = axes.col(2).cross(axes.col(0)).normalized();
    axes.col(0) = axes.col(1).cross(axes.col(2));
    stations.push_back({axes, cameras[i].translation + camera_height * axes.col(1)});
  }
  const Rigid forward{Matrix3::Identity(), {0, 0, kStationSpacing}};
  for (int i = 0; i < kStationsAhead; ++i) stations.push_back(stations.back() * forward);
  for (int i = 0; i < kStationsBehind; ++i) {
    stations.insert(stations.begin(), stations.front() * forward.Inverse());
  }
  return stations;
}

class StreetBuilder {
 public:
  StreetBuilder(std::vector<Rigid> stations, uint64_t seed, Body& body)
      : stations_(std::move(stations)), random_{seed}, body_(body) {}

  void Build(bool motorway) {
    for (size_t i = 0; i + 1 < stations_.size(); ++i) {
      AddStrip(i, i + 1, {-kRoadHalfWidth, 0, 0}, {kRoadHalfWidth, 0, 0}, {105, 55, 45});
      for (const double side : {-1.0, 1.0}) {
        if (i % 4 == 0) AddVerge(i, side);
        if (i % 12 == 0) AddBuilding(i, side * random_.Uniform(70, 220), 25, 6);
        if (motorway) {
          AddGuardRail(i, side);
          if (i % 9 == 0) AddBuilding(i, side * random_.Uniform(16, 45), 4, 25);
          continue;
        }
        if (i % 6 == 0) AddBuilding(i, side * random_.Uniform(13, 19), 9, 30);
        if (i % 3 == 0 && random_.Below(3) == 0) AddBox(i, side * 4.4, {1.7, 1.4, 4.2}, 70, 2.2);
      }
    }
  }

 private:
  // The texture is laid from above, so neighbouring and overlapping triangles agree.
  void AddGround(const Vector3& corner, const Vector3& a, const Vector3& b, const Paint& paint) {
    const auto from_above = [&](const Vector3& point) -> Vector2 {
      return paint.texels_per_metre *
             Vector2(0.8 * point.x() + 0.6 * point.z(), 0.8 * point.z() - 0.6 * point.x());
    };
    Matrix23 texels;
    texels << from_above(a - corner), from_above(b - corner),
        from_above(corner).unaryExpr([](double t) { return std::fmod(t, Texture::kSize); });
    body_.surfaces.push_back({corner, a - corner, b - corner, true, paint, texels});
  }

  void AddStrip(size_t from, size_t to, const Vector3& left, const Vector3& right,
                const Paint& paint) {
    AddGround(stations_[from] * left, stations_[from] * right, stations_[to] * left, paint);
    AddGround(stations_[to] * right, stations_[to] * left, stations_[from] * right, paint);
  }

  // It slopes away, to stay beneath the road where that bends or passes again.
  void AddVerge(size_t i, double side) {
    AddStrip(i, std::min(i + 4, stations_.size() - 1), {side * (kRoadHalfWidth - 1), 0.2, 0},
             {side * 24, 2.5, 0}, {85, 70, 25});
  }

  // Every post and every length of rail looks the same.
  void AddGuardRail(size_t i, double side) {
    Random same{7};
    const Vector3 foot = stations_[i] * Vector3(side * 4.5, 0, 0);
    const Vector3 up = -stations_[i].rotation.col(1);
    const Vector3 along = stations_[i + 1] * Vector3(side * 4.5, 0, 0) - foot;
    body_.AddPanel(foot + 0.45 * up, along, 0.32 * up, {170, 110, 40}, same);
    body_.AddPanel(foot, side * 0.16 * stations_[i].rotation.col(0), 0.7 * up, {50, 40, 40}, same);
  }

  void AddBuilding(size_t i, double offset, double typical_size, double texels_per_metre) {
    Vector3 size;
    for (double& side : size) side = typical_size * random_.Uniform(0.7, 1.3);
    AddBox(i, offset, size, texels_per_metre, kRoadHalfWidth);
  }

  // Unless it would come within `clearance` of the road's middle anywhere.
  void AddBox(size_t i, double offset, Vector3 size, double texels_per_metre, double clearance) {
    constexpr double kFoundation = 3;
    const Rigid pose =
        stations_[i] * Rigid{Matrix3::Identity(), {offset, (kFoundation - size.y()) / 2, 0}};
    size.y() += kFoundation;
    const Rigid box_from_world = pose.Inverse();
    for (const Rigid& station : stations_) {
      const Vector3 gap = (box_from_world * station.translation).cwiseAbs() - size / 2;
      if (std::max(gap.x(), gap.z()) < clearance) return;
    }
    const double brightness = random_.Uniform(70, 170);
    body_.AddBox(pose, size, {brightness, random_.Uniform(60, 140), texels_per_metre}, random_);
  }

  const std::vector<Rigid> stations_;
  Random random_;
  Body& body_;
};

}  // namespace

Scene MakeStreet(const Path& path, double duration_s, const StreetOptions& options) {
  Scene scene;
  StreetBuilder(Stations(path, duration_s, options.camera_height), options.seed, scene.bodies[0])
      .Build(options.motorway);
  return scene;
}

}  // namespace reckon
