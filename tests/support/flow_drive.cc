#include "reckon/tests/support/flow_drive.h"

#include <cmath>

#include "reckon/tests/support/geometry.h"

namespace reckon::testing {
namespace {

Scene StreetOf(const Route& route, bool with_lorry) {
  Scene scene = MakeStreet(route.path, route.duration_s());
  // It overtakes on the left.
  if (with_lorry)
    scene.AddMovingBox(
        [path = route.path](double time) {
          return path(time) * Rigid{Matrix3::Identity(), {-2.4, -0.3, 2 * time - 6}};
        },
        {2.4, 3.8, 10});
  return scene;
}

void AddFiskNoise(FlowField& flow, Random& random) {
  const FiskParameters fisk = FlowOptions().Fisk(false);
  for (size_t i = 0; i < flow.u.size(); ++i) {
    float& u = flow.u.pixels()[i];
    float& v = flow.v.pixels()[i];
    const double magnitude = std::clamp<double>(std::hypot(u, v), FiskParameters::kMinMagnitude,
                                                FiskParameters::kMaxMagnitude);
    const double chance = random.Uniform();
    const double error =
        std::sqrt(fisk.a1 * std::exp(fisk.a2 * magnitude) *
                  std::pow(chance / (1 - chance), 1 / (fisk.b1 * magnitude + fisk.b2)));
    const double angle = random.Uniform(0, 360 * kDegree);
    u += static_cast<float>(error * std::cos(angle));
    v += static_cast<float>(error * std::sin(angle));
  }
}

}  // namespace

FlowDrive::FlowDrive(bool with_lorry, const FlowOptions& options)
    : route(EvenRoute(TownDrive(10), 100, 10)),
      simulated({.cameras = {SmallStreetCamera()}, .camera_height_m = 1.65},
                StreetOf(route, with_lorry), route.path) {
  const auto pipeline = MakePipeline(PipelineKind::kFlow, simulated.rig(), {.flow = options});
  Random random;
  for (const int64_t timestamp_ns : route.timestamps_ns) {
    Frame frame{.timestamp_ns = timestamp_ns, .outputs = {.depth = true, .rigidness = true}};
    const double time = static_cast<double>(timestamp_ns) * 1e-9;
    if (timestamp_ns > 0)
      AddFiskNoise(frame.flow.emplace(simulated.renderer().Flow(time - 0.1, time)), random);
    estimates.push_back(pipeline->Track(std::move(frame)).value());
  }
}

double FlowDrive::MedianDepthErrorPct(double above, double up_to) const {
  std::vector<double> errors;
  for (size_t i = 5; i < estimates.size(); i += 10) {
    const auto& [timestamp_ns, depth] = estimates[i].depth.value();
    const Image<float> truth = simulated.renderer().Depth(static_cast<double>(timestamp_ns) * 1e-9);
    const GrayImage moving =
        simulated.renderer().MovingPixels(static_cast<double>(timestamp_ns) * 1e-9);
    for (int y = 0; y < depth.height(); ++y) {
      for (int x = 0; x < depth.width(); ++x) {
        const double rigidness = estimates[i].rigidness.value().values.at(x, y);
        if (depth.at(x, y) == 0 || AtCell(truth, depth, x, y) == 0 ||
            AtCell(moving, depth, x, y) != 0 || rigidness <= above || rigidness > up_to)
          continue;
        errors.push_back(100 * std::abs(depth.at(x, y) / AtCell(truth, depth, x, y) - 1));
      }
    }
  }
  return Median(errors);
}

}  // namespace reckon::testing
