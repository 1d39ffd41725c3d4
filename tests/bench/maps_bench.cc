// Maps of rendered streets: how often and how fast they are entered, and what their size costs.
#include <malloc.h>

#include <iostream>

#include "absl/strings/str_format.h"
#include "reckon/core/base/cpu_timer.h"
#include "reckon/core/base/median.h"
#include "reckon/core/maps/map_search.h"
#include "reckon/server/wire/map_file.h"
#include "reckon/tests/support/mapping.h"

namespace reckon::testing {
namespace {

constexpr int kDriveS = 560;
constexpr int kEntries = 50;
constexpr int kFramesInASecond = 11;
constexpr double kWrongM = 1;
constexpr double kWrongTurn = 5 * kDegree;

double HeapMb() {
  const struct mallinfo2 heap = mallinfo2();
  return 1e-6 * static_cast<double>(heap.uordblks + heap.hblkhd);
}

double FileMb(const MapContent& content) {
  double bytes = 0;
  server::WriteMapFile(content, [&bytes](std::string_view record) {
    bytes += static_cast<double>(record.size());
    return absl::OkStatus();
  }).IgnoreError();
  return 1e-6 * bytes;
}

// Wider than the mapping camera, and with barrel distortion.
Camera VisitorsCamera() {
  Intrinsics lens = IdealCamera(640, 300, 310).intrinsics();
  lens.distortion_model = DistortionModel::kRadialTangential;
  lens.distortion = {-0.15, 0.03, 0, 0};
  return Camera::Create(lens).value();
}

// In another part of the lane, and mounted otherwise.
Rigid Aside(const Rigid& pose) {
  return pose * Rigid{ExpRotation({0.02, 0.05, 0.02}), {0.7, 0.2, 0}};
}

bool IsWrong(const Map& map, const Path& path, int64_t time_ns, const Rigid& pose) {
  const Vector6 error =
      ErrorInMap(map, path, Aside(path(1e-9 * static_cast<double>(time_ns))), pose);
  return error.head<3>().norm() > kWrongTurn || error.tail<3>().norm() > kWrongM;
}

// Places of other streets, far away, cut from the same texture. Their distances are the renderer's.
void AddOtherStreets(size_t count, const Camera& camera, std::vector<MapPlace>& places) {
  constexpr int kStreetS = 100;
  const Path path = TownDrive(kStreetS);
  while (places.size() < count) {
    const Scene scene = MakeStreet(path, kStreetS, {.seed = places.size()});
    const Renderer renderer(scene, camera, path);
    const Rigid away{Matrix3::Identity(), {0, 10.0 * static_cast<double>(places.size()), 0}};
    Random random;
    for (int step = 0; step < 2 * kStreetS && places.size() < count; ++step) {
      const double time = 0.5 * step;
      Place place = DescribePlace(renderer.Render(time, {}, random), camera, Mask({}, 0));
      const Image<float> depth = renderer.Depth(time);
      for (PlaceFeature& feature : place.features) {
        const Eigen::Vector2i pixel =
            camera.Project(feature.ray.bearing()).value().array().round().cast<int>();
        const float z = depth.at(pixel.x(), pixel.y());
        const double inverse = z > 0 ? feature.ray.unit[2] / z : 0;
        feature.ray.Set(inverse, 0.002 + 0.03 * inverse);
      }
      // Before the drive, so that a pose there counts as wrong.
      places.push_back(
          {away * path(time), 0.05, -kSecond, std::make_shared<const Place>(std::move(place))});
    }
  }
}

void Enter(const std::shared_ptr<const Map>& map, const SimulatedRig& visitor, const Path& path,
           double memory_mb) {
  const Camera& camera = visitor.rig().cameras[0];
  Random random{7};
  int entered = 0;
  int wrong = 0;
  int images_found = 0;
  int images_wrong = 0;
  std::vector<double> query_ms;
  for (int entry = 0; entry < kEntries; ++entry) {
    const auto start_ns = static_cast<int64_t>(random.Uniform(2, kDriveS - 3) * kSecond);
    const auto pipeline = MakeLocaliser(PipelineKind::kMono, visitor.rig(), map);
    bool is_in = false;
    for (int i = 0; i < kFramesInASecond; ++i) {
      const int64_t time_ns = start_ns + i * kSecond / 10;
      Frame frame{time_ns, visitor.Images(time_ns)};
      Underexpose(frame);
      if (i == 0) {
        CpuTimer timer;
        const auto pose = LocaliseImage(*map, frame.images[0], camera, {}).map_from_camera;
        query_ms.push_back(timer.Lap());
        images_found += pose ? 1 : 0;
        images_wrong += pose && IsWrong(*map, path, time_ns, *pose) ? 1 : 0;
      }
      const auto pose =
          pipeline->Track(std::move(frame)).value().localisation.value().map_from_camera;
      is_in = is_in || pose;
      wrong += pose && IsWrong(*map, path, time_ns, *pose) ? 1 : 0;
    }
    entered += is_in ? 1 : 0;
  }
  std::cout << absl::StrFormat("| %d | %d of %d | %d | %d of %d | %d | %.1f ms | %.0f MB |",
                               map->places().size(), entered, kEntries, wrong, images_found,
                               kEntries, images_wrong, RoughMedian(query_ms), memory_mb)
            << std::endl;
}

int Run() {
  const Route route = EvenRoute(TownDrive(kDriveS), 10 * kDriveS, 10);
  const SimulatedRig stereo(IdealStereoRig(SmallStreetCamera(), 0.54),
                            MakeStreet(route.path, kDriveS), route.path);
  Survey survey =
      SurveyOf(*MakeMapper(PipelineKind::kStereo, stereo.rig()), stereo, route.timestamps_ns);
  CpuTimer timer;
  MapContent content = BuildMap(std::move(survey), nullptr).value().content;
  double km = 0;
  for (int second = 0; second < kDriveS; ++second)
    km += 1e-3 * (route.path(second + 1).translation - route.path(second).translation).norm();
  std::cout
      << absl::StrFormat(
             "\n## %.1f km of rendered streets: %d places, %.1f MB a km, refined in %.0f s\n\n", km,
             content.places.size(), FileMb(content) / km, 1e-3 * timer.Lap())
      << "| Places | Sessions localised in 1 s | Wrong frames | Single images localised | Wrong | "
         "Median query | Memory |\n"
         "|---|---|---|---|---|---|---|\n";

  const SimulatedRig visitor({{VisitorsCamera()}}, MakeStreet(route.path, kDriveS),
                             [&](double time) { return Aside(route.path(time)); });
  for (const size_t count : {2'000, 20'000}) {
    AddOtherStreets(count, stereo.rig().cameras[0], content.places);
    // A copy of its own, as a replica would load it.
    const double before_mb = HeapMb();
    MapContent loaded = content;
    for (MapPlace& place : loaded.places) place.place = std::make_shared<const Place>(*place.place);
    const auto map = std::make_shared<const Map>(std::move(loaded));
    Enter(map, visitor, route.path, HeapMb() - before_mb);
  }
  return 0;
}

}  // namespace
}  // namespace reckon::testing

int main() { return reckon::testing::Run(); }
