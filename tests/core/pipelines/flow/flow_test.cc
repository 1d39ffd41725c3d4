#include <gtest/gtest.h>

#include "reckon/core/base/field_error.h"
#include "reckon/core/pipelines/flow/flow_kernels.h"
#include "reckon/tests/support/flow_drive.h"
#include "reckon/tests/support/geometry.h"
#include "reckon/tests/support/instruction_sets.h"

namespace reckon::testing {
namespace {

double FiskDensity(double x, double scale, double shape) {
  return shape / scale * std::pow(x / scale, shape - 1) /
         std::pow(1 + std::pow(x / scale, shape), 2);
}

TEST(FlowKernels, MatchTheScalarFormulas) {
  // Every vector is (-6, 2.5), and inverse depth r predicts (-20 r, 2).
  const flow::PackedFlow packed(64, 8, 320 << 16 | static_cast<uint16_t>(-768));
  const flow::WindowFlow window{
      &packed, {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0}, {1, 0, 0, -20, 0, 1, 2, 0, 0, 0, 1, 0}};
  const flow::ResidualModel model{std::log(0.05F), 0.04F, 0.9F, -0.002F, 4, 200,
                                  0.15F,           false, false};
  const flow::PixelLine line{0, 3, 2, 0, 21};
  Image<float> depths(21, 1);
  std::vector<double> expected;
  for (int i = 0; i < 21; ++i) {
    depths.at(i, 0) = 0.03F * static_cast<float>(i);
    const auto density = [](double x) {
      return FiskDensity(x, 0.05 * std::exp(0.04 * 6.5), 0.9 - 0.002 * 6.5);
    };
    const double inlier = density(std::pow(6 - 0.6 * i, 2) + 0.25);
    expected.push_back(inlier / (inlier + density(std::pow(0.15 * 6.5, 2))));
  }
  ForEachInstructionSet([&] {
    Image<float> rigidness(21, 1);
    flow::Rigidness(model, window, line, depths.row(0), rigidness.row(0));
    const Image<float> weights(21, 1, 0.8F);
    Image<float> chosen(21, 1, 9);
    Image<float> scores(21, 1, -2);
    flow::TryDepths(model, {&window, 1}, std::array{weights.row(0)}, line, depths.row(0),
                    chosen.row(0), scores.row(0));
    flow::ResidualModel by_likelihood = model;
    by_likelihood.maximum_likelihood = true;
    Image<float> unused(21, 1);
    Image<float> log_odds(21, 1, -99);
    flow::TryDepths(by_likelihood, {&window, 1}, std::array{weights.row(0)}, line, depths.row(0),
                    unused.row(0), log_odds.row(0));
    for (int i = 0; i < 21; ++i) {
      EXPECT_NEAR(rigidness.at(i, 0), expected[i], 1e-4);
      EXPECT_NEAR(log_odds.at(i, 0), 0.8 * std::log(expected[i] / (1 - expected[i])), 1e-3);
      EXPECT_NEAR(scores.at(i, 0), std::max(-2.0, 0.8 * std::log(expected[i])), 1e-4);
      EXPECT_EQ(chosen.at(i, 0), scores.at(i, 0) > -2 ? depths.at(i, 0) : 9);
    }
  });
}

TEST(FlowKernels, SmoothingIsTheExactPosterior) {
  const std::array<float, 4> emissions = {0.9F, 0.3F, 0.8F, 0.1F};
  std::array<double, 4> rigid{};
  double total = 0;
  for (int states = 0; states < 16; ++states) {
    double chance = 1;
    for (int k = 0; k < 4; ++k) {
      chance *= (states >> k & 1) != 0 ? emissions[k] : 1 - emissions[k];
      if (k > 0) chance *= (states >> k & 1) == (states >> (k - 1) & 1) ? 0.9 : 0.1;
    }
    total += chance;
    for (int k = 0; k < 4; ++k) rigid[k] += chance * (states >> k & 1);
  }
  ForEachInstructionSet([&] {
    Image<float> map(19, 4);
    for (int k = 0; k < 4; ++k) std::fill_n(map.row(k), 19, emissions[k]);
    flow::SmoothColumns(0.9F, map);
    for (int n = 0; n < 76; ++n) EXPECT_NEAR(map.pixels()[n], rigid[n / 19] / total, 1e-5);
  });
}

TEST(Flow, RecoversPathAndDepthFromNoisyFlow) {
  const FlowDrive drive(false, {});
  EXPECT_EQ(CountMeasured(drive.estimates), 100);
  EXPECT_LE(Score(drive.estimates, drive.simulated).drift.value().translation_pct, 0.5);
  EXPECT_LE(drive.MedianDepthErrorPct(), 5);
  EXPECT_LT(drive.MedianDepthErrorPct(0.9), drive.MedianDepthErrorPct(0, 0.5));
  EXPECT_TRUE(drive.estimates[1].metric_scale);
}

TEST(Flow, MarksALorryAndIsNotBentByIt) {
  const FlowDrive drive(true, {});
  EXPECT_LE(Score(drive.estimates, drive.simulated).drift.value().translation_pct, 0.5);
  int large = 0;
  for (size_t i = 1; i < 100; ++i) {
    const auto& [timestamp_ns, rigidness] = drive.estimates[i].rigidness.value();
    const GrayImage truth =
        drive.simulated.renderer().MovingPixels(static_cast<double>(timestamp_ns) * 1e-9);
    double both = 0;
    double either = 0;
    for (int n = 0; n < std::ssize(rigidness.pixels()); ++n) {
      const bool moves =
          AtCell(truth, rigidness, n % rigidness.width(), n / rigidness.width()) != 0;
      both += moves && rigidness.pixels()[n] < 0.5 ? 1 : 0;
      either += moves || rigidness.pixels()[n] < 0.5 ? 1 : 0;
    }
    if (static_cast<double>(std::ranges::count(truth.pixels(), 255)) <
        0.3 * static_cast<double>(truth.size()))
      continue;
    EXPECT_GE(both / either, 0.7) << i;
    ++large;
  }
  EXPECT_GT(large, 5);
}

TEST(Flow, TracksImagesThroughADistortedLensWithoutAHeight) {
  const Route route = EvenRoute(HandHeldPath(0.6, 0.3), 30, 10);
  const SimulatedRig simulated({{CameraOfEachModel()[1]}}, MakeRoom(route.path, route.duration_s()),
                               route.path);
  const std::vector<Estimate> estimates =
      TrackAll(*MakePipeline(PipelineKind::kFlow, simulated.rig()), simulated, route.timestamps_ns);
  EXPECT_EQ(CountMeasured(estimates), 30);
  EXPECT_LT(Score(estimates, simulated, true).ate_m, 0.02);
  EXPECT_FALSE(estimates.back().metric_scale);
}

TEST(Flow, IsTruthfulAboutDegenerateFlow) {
  const Path turning = [](double time) { return Rigid{ExpRotation({0, 0.2 * time, 0})}; };
  const SimulatedRig simulated({{SmallStreetCamera()}}, MakeStreet(turning, 1), turning);
  const auto pipeline = MakePipeline(PipelineKind::kFlow, simulated.rig());
  int64_t timestamp_ns = 0;
  const auto track = [&](std::optional<FlowField> flow) {
    return pipeline->Track({.timestamp_ns = timestamp_ns += kSecond / 10, .flow = std::move(flow)});
  };
  const auto constant = [](float value, int width = 310) {
    return FlowField{{width, 100, value}, {width, 100, value}};
  };
  ASSERT_TRUE(track(std::nullopt).ok());

  const Estimate still = track(constant(0)).value();
  EXPECT_EQ(still.state, TrackingState::kRotationOnly);
  EXPECT_LT(still.world_from_camera.Minus({}).norm(), 1e-6);
  const Estimate turned = track(simulated.renderer().Flow(0, 0.1)).value();
  EXPECT_EQ(turned.state, TrackingState::kRotationOnly);
  EXPECT_LT(turned.world_from_camera.Minus(turning(0.1)).norm(), 1e-4);

  for (const float bad : {NAN, INFINITY, 1e30F})
    EXPECT_FALSE(IsMeasured(track(constant(bad)).value().state));
  FlowField noise = constant(0);
  Random random;
  for (Image<float>* plane : {&noise.u, &noise.v})
    std::ranges::generate(plane->pixels(), [&] { return random.Gaussian(20); });
  EXPECT_FALSE(IsMeasured(track(noise).value().state));
  EXPECT_EQ(FieldOf(track(constant(0, 200)).status()), "flow");
  EXPECT_EQ(track(constant(0)).value().state, TrackingState::kRotationOnly);
}

}  // namespace
}  // namespace reckon::testing
