// Fits the Fisk model to the built-in flow on rendered scenes, which gives the BUILT_IN preset, and
// runs the VOLDOR paper's ablation.
#include <cmath>
#include <cstdio>
#include <map>

#include "reckon/core/pipelines/flow/flow_grid.h"
#include "reckon/core/pipelines/flow/flow_source.h"
#include "reckon/tests/support/flow_drive.h"

namespace reckon::testing {
namespace {

constexpr double kBinWidth = 4;
// Squared end-point errors by bin of magnitude.
using Errors = std::map<int, std::vector<double>>;

void Collect(const SimulatedRig& simulated, int64_t interval_ns, Errors& errors) {
  const Camera& camera = simulated.rig().cameras[0];
  const Mask mask({}, 0);
  for (int64_t from_ns = 0; from_ns < 10 * kSecond; from_ns += kSecond / 2) {
    const int64_t to_ns = from_ns + interval_ns;
    flow::FlowSource source(camera, mask);
    for (const int64_t at_ns : {from_ns, to_ns}) {
      Frame frame{at_ns, simulated.Images(at_ns)};
      source.Load(frame);
    }
    const FlowField built_in = source.Flow().value();
    const FlowField exact = simulated.renderer().Flow(static_cast<double>(from_ns) * 1e-9,
                                                      static_cast<double>(to_ns) * 1e-9);
    for (int n = 0; n < camera.width() * camera.height(); n += 37) {
      const Vector2 pixel(n % camera.width(), static_cast<int>(n / camera.width()));
      const auto reached = flow::FollowFlow(built_in, camera, pixel);
      const auto truth = flow::FollowFlow(exact, camera, pixel);
      if (reached && truth)
        errors[static_cast<int>((*reached - pixel).norm() / kBinWidth)].push_back(
            (*reached - *truth).squaredNorm());
    }
  }
}

void PrintFit() {
  Errors errors;
  const Path drive = TownDrive(11);
  const Path waving = HandHeldPath(0.8, 0.5);
  const Imaging imaging{.noise = 3, .exposure_s = 0.008};
  Collect({{.cameras = {KittiCamera()}, .camera_height_m = 1.65},
           MakeStreet(drive, 11),
           drive,
           imaging},
          kSecond / 10, errors);
  Collect({{{IdealCamera(640, 480, 520)}}, MakeRoom(waving, 11), waving, imaging}, kSecond / 20,
          errors);
  // A Fisk distribution's median is its scale, and its quartiles are 9^(1 / shape) apart.
  Matrix2 normal = Matrix2::Zero();
  Matrix2 moments = Matrix2::Zero();
  for (auto& [bin, values] : errors) {
    if (values.size() < 200) continue;
    std::ranges::sort(values);
    const auto quartile = [&values = values](size_t k) { return values[k * values.size() / 4]; };
    const Vector2 row((bin + 0.5) * kBinWidth, 1);
    const double weight = std::sqrt(values.size());
    normal += weight * row * row.transpose();
    moments += weight * row *
               Vector2(std::log(quartile(2)), std::log(9) / std::log(quartile(3) / quartile(1)))
                   .transpose();
  }
  const Matrix2 lines = normal.inverse() * moments;
  std::printf("Built-in flow: a1 = %.3g, a2 = %.3g, b1 = %.3g, b2 = %.3g\n", std::exp(lines(1, 0)),
              lines(0, 0), lines(0, 1), lines(1, 1));
}

void PrintAblation() {
  std::printf("\n| Residuals, criterion | Drift | Median depth error |\n|---|---|---|\n");
  for (const int variant : {0, 1, 2, 3}) {
    const FlowOptions options{.gaussian_residuals = variant >= 2,
                              .maximum_likelihood = variant % 2 == 1};
    const FlowDrive drive(true, options);
    std::printf("| %s, maximum %s | %.2f%% | %.2f%% |\n",
                options.gaussian_residuals ? "Gaussian" : "Fisk",
                options.maximum_likelihood ? "likelihood" : "inlier",
                Score(drive.estimates, drive.simulated).drift.value().translation_pct,
                drive.MedianDepthErrorPct());
  }
}

void PrintDepthByRigidness() {
  std::printf("\n| Rigidness | Median depth error |\n|---|---|\n");
  const FlowDrive drive(true, {});
  for (const auto& [above, up_to] : {std::pair{0.0, 0.5}, {0.5, 0.9}, {0.9, 0.99}, {0.99, 1.0}})
    std::printf("| %g to %g | %.1f%% |\n", above, up_to, drive.MedianDepthErrorPct(above, up_to));
}

}  // namespace
}  // namespace reckon::testing

int main() {
  reckon::testing::PrintFit();
  reckon::testing::PrintAblation();
  reckon::testing::PrintDepthByRigidness();
}
