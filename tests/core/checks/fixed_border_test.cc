#include "reckon/core/checks/fixed_border.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "reckon/core/base/archive.h"
#include "reckon/core/pipelines/flow/flow_source.h"
#include "reckon/tests/support/drive.h"
#include "reckon/tests/support/images.h"

namespace reckon::testing {
namespace {

// The share of the scene's light that reaches a pixel, given from the image's centre.
using Transmission = std::function<double(const Vector2&)>;

Transmission DiscOf(double radius, const Vector2& centre = Vector2::Zero()) {
  return [=](const Vector2& at) { return std::clamp(radius - (at - centre).norm(), 0.0, 1.0); };
}

GrayImage SeenThrough(const Transmission& transmission, GrayImage image = TexturedImage(320, 240),
                      double black = 0) {
  Random random;
  for (int y = 0; y < image.height(); ++y) {
    for (int x = 0; x < image.width(); ++x) {
      const double share = transmission({x - 0.5 * image.width(), y - 0.5 * image.height()});
      image.at(x, y) = static_cast<uint8_t>(share * image.at(x, y) +
                                            (1 - share) * (black + random.Uniform(0, 4)));
    }
  }
  return image;
}

Mask MaskOf(const FixedBorder& border) {
  Mask mask({}, 0);
  border.ExcludeFrom(mask);
  return mask;
}

bool HasBorder(const GrayImage& image) {
  return FixedBorder(image.width(), image.height()).Update(image);
}

TEST(FixedBorder, LeavesOutTheRimOfAnImageCircleInTheFirstFrame) {
  // An endoscope's whole disc, and a fisheye's that the sensor crops; black as in video, too.
  for (const auto& [radius, black] : {std::pair(100, 0), {150, 0}, {100, 16}}) {
    const Vector2 centre(8, -5);
    FixedBorder border(320, 240);
    ASSERT_TRUE(border.Update(SeenThrough(DiscOf(radius, centre), TexturedImage(320, 240), black)));
    const Mask mask = MaskOf(border);
    for (int y = 0; y < 240; ++y) {
      for (int x = 0; x < 320; ++x) {
        const double inside = radius - (Vector2(x - 160, y - 120) - centre).norm();
        // At the image's own edges no patch fits anyway.
        if (std::min({x, y, 319 - x, 239 - y}) < 8 || (inside > 7 && inside < 20)) continue;
        ASSERT_EQ(mask.Allows({x, y}), inside >= 20) << radius << ": " << x << ", " << y;
      }
    }
  }
}

TEST(FixedBorder, LeavesOutBarsAndSaysWhereTheViewIs) {
  FixedBorder border(320, 240);
  border.Update(SeenThrough([](const Vector2& at) { return at.x() >= -120 && at.x() < 120; }));
  EXPECT_FALSE(MaskOf(border).Allows({44, 120}));
  EXPECT_TRUE(MaskOf(border).Allows({60, 120}));
  EXPECT_THAT(border.Describe(Warning{WarningCode::kStillRegion, "a hood"}).value().message,
              ::testing::MatchesRegex("a hood; .* x 40 to 280, y 0 to 240"));
}

TEST(FixedBorder, KeepsANotchOutUntilTheSceneAppearsInIt) {
  FixedBorder border(320, 240);
  border.Update(SeenThrough([](const Vector2& at) { return at.y() < -85 ? 0 : DiscOf(110)(at); }));
  EXPECT_FALSE(MaskOf(border).Allows({160, 38}));
  EXPECT_TRUE(border.Update(SeenThrough(DiscOf(110))));
  EXPECT_TRUE(MaskOf(border).Allows({160, 38}));
}

TEST(FixedBorder, IsNotFoundInDarkOrBareScenes) {
  const std::map<std::string, Transmission> scenes = {
      {"plain", [](const Vector2&) { return 1; }},
      {"black", [](const Vector2&) { return 0; }},
      {"dim", [](const Vector2&) { return 0.1; }},
      {"a torch's beam", [](const Vector2& at) { return std::exp(-at.squaredNorm() / 7000); }},
      {"vignetting", [](const Vector2& at) { return std::max(0.0, 1 - at.squaredNorm() / 3e4); }},
      {"a lamp", DiscOf(40)},
      {"a disc to one side", DiscOf(80, {70, 0})},
      {"a night sky", [](const Vector2& at) { return at.y() > -40; }},
      {"a lit doorway", [](const Vector2& at) { return std::abs(at.x()) < 60 && at.y() > -90; }},
      {"a screen",
       [](const Vector2& at) { return std::abs(at.x()) < 120 && std::abs(at.y()) < 70; }}};
  for (const auto& [name, light] : scenes) EXPECT_FALSE(HasBorder(SeenThrough(light))) << name;
  GrayImage wall(320, 240);
  std::ranges::fill(wall.pixels(), 25);
  EXPECT_FALSE(HasBorder(wall));
  EXPECT_FALSE(HasBorder(GrayImage(1, 1)));
}

TEST(FixedBorder, OutlastsAFlashAndGivesWayToTheScene) {
  FixedBorder border(320, 240);
  const GrayImage tunnel = SeenThrough(DiscOf(100));
  const GrayImage open = TexturedImage(320, 240);
  for (const GrayImage& image : {tunnel, open, tunnel, GrayImage(320, 240), open, open}) {
    border.Update(image);
    EXPECT_FALSE(MaskOf(border).Allows({20, 20}));
  }
  EXPECT_TRUE(border.Update(open));
  EXPECT_TRUE(MaskOf(border).Allows({20, 20}));
  EXPECT_FALSE(border.Describe());
  // The next must last before it is believed.
  for (int frame = 1; frame <= 30; ++frame) EXPECT_EQ(border.Update(tunnel), frame == 30);
}

TEST(FixedBorder, OfAnotherSizeIsADamagedCheckpoint) {
  FixedBorder border(320, 240);
  ASSERT_TRUE(border.Update(SeenThrough(DiscOf(100))));
  std::string bytes;
  Archive writer(bytes);
  writer(border);
  Archive reader(bytes, Archive::kVersion);
  FixedBorder other(240, 320);
  reader(other);
  EXPECT_FALSE(reader.ok());
}

TEST(FixedBorder, HoldsNoLandmarkOfAPipelineAndOutlivesARestore) {
  const Route route = EvenRoute(HandHeldPath(0.6, 0.5), 12, 20);
  for (const PipelineKind kind : {PipelineKind::kMono, PipelineKind::kStereo}) {
    Rig rig = IdealStereoRig(IdealCamera(320, 240, 240), 0.15);
    if (kind == PipelineKind::kMono) rig.cameras.pop_back();
    const SimulatedRig simulated(rig, MakeRoom(route.path, route.duration_s()), route.path);
    const auto steady = MakePipeline(kind, rig);
    for (const int64_t timestamp_ns : route.timestamps_ns) {
      const auto restored = MakePipeline(kind, rig);
      ASSERT_EQ(restored->Restore(steady->Save()), absl::OkStatus());
      Frame frame{timestamp_ns, simulated.Images(timestamp_ns)};
      frame.outputs.landmarks = true;
      for (GrayImage& image : frame.images) image = SeenThrough(DiscOf(115), image);
      const Estimate estimate = steady->Track(frame).value();
      restored->Track(frame).value();
      ASSERT_TRUE(restored->Save() == steady->Save());
      EXPECT_TRUE(IsMeasured(estimate.state));
      EXPECT_TRUE(HasWarning({estimate}, WarningCode::kStillRegion));
      EXPECT_TRUE(timestamp_ns == 0 || estimate.landmarks.size() > 20);
      for (const SeenLandmark& landmark : estimate.landmarks)
        ASSERT_LT((landmark.pixel - Vector2(160, 120)).norm(), 108);
    }
  }
}

TEST(FixedBorder, GivesNoDenseFlow) {
  const Camera camera = IdealCamera(320, 240, 240);
  FixedBorder border(320, 240);
  border.Update(SeenThrough(DiscOf(100)));
  const Mask mask = MaskOf(border);
  flow::FlowSource source(camera, mask);
  for (const double shift : {0, 4}) {
    Frame frame{
        0, {SeenThrough(DiscOf(100), TexturedImage(320, 240, Matrix2::Identity(), {shift, 0}))}};
    source.Load(frame);
  }
  const FlowField field = source.Flow().value();
  const int middle = field.u.height() / 2;
  EXPECT_GT(field.u.at(field.u.width() / 2, middle), 1);
  EXPECT_TRUE(std::isnan(field.u.at(field.u.width() * 62 / 320, middle)));
}

}  // namespace
}  // namespace reckon::testing
