#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "reckon/core/maps/map_adjustment.h"
#include "reckon/tests/support/mapping.h"
#include "reckon/tests/support/scenes.h"

namespace reckon::testing {
namespace {

Rig StreetPair() { return IdealStereoRig(IdealCamera(384, 144, 222), 0.54); }

// Of the step from one place to another, against the truth's.
Vector6 ErrorBetween(const MapPlace& first, const MapPlace& second, const SimulatedRig& simulated) {
  return (first.map_from_camera.Inverse() * second.map_from_camera)
      .Minus(simulated.Pose(first.timestamp_ns).Inverse() * simulated.Pose(second.timestamp_ns));
}

// As an odometry that turns 1.5 degrees too far over the whole way would have it, with no loop.
void Bend(const SimulatedRig& simulated, Survey& survey) {
  std::ranges::sort(survey.places, {}, &KeptPlace::timestamp_ns);
  const double turn = 1.5 * kDegree / static_cast<double>(survey.places.size());
  survey.graph = {};
  Rigid last;
  Rigid bent;
  for (KeptPlace& place : survey.places) {
    const Rigid truth = simulated.Pose(place.timestamp_ns);
    const Rigid step = std::exchange(last, truth).Inverse() * truth;
    place.world_from_camera = bent = bent * step * Rigid{ExpRotation({0, turn, 0})};
    survey.graph.KeepNewest();
    survey.graph.Advance({.metric = true,
                          .world_from_camera = bent,
                          .drift = {1e-6, 1e-3, 0, step.translation.norm()}});
    place.node = survey.graph.newest().id;
  }
}

TEST(MapBuilder, KeepsThePlacesBeyondTheMemoryAndClosesTheirLoop) {
  constexpr double kLapS = 200;
  // Two straights and two half turns.
  const Path path = DrivePath(
      1.05 * kLapS, [](double) { return 10; },
      [](double time) {
        return std::abs(std::fmod(time, kLapS / 2) - 40) < 15 ? std::numbers::pi / 30 : 0;
      });
  const Route route = EvenRoute(path, 1050, 5);
  const SimulatedRig simulated(StreetPair(), MakeStreet(path, kLapS - 20), path);
  const auto survey_of = [&](std::span<const int64_t> times) {
    return SurveyOf(*MakeMapper(PipelineKind::kStereo, simulated.rig()), simulated, times);
  };
  Survey survey = survey_of(std::span(route.timestamps_ns).first(970));
  ASSERT_GT(survey.released, 30);
  EXPECT_GE(survey.places.size(), Atlas::kMaxPlaces + survey.released);
  // Seen with no memory of the start.
  std::ranges::copy(survey_of(std::span(route.timestamps_ns).last(80)).places,
                    std::back_inserter(survey.places));
  Bend(simulated, survey);
  const size_t surveyed = survey.places.size();
  const BuiltMap built = BuildMap(std::move(survey), nullptr).value();
  const std::vector<MapPlace>& places = built.content.places;
  EXPECT_EQ(places.size(), surveyed);
  EXPECT_TRUE(built.content.metric);
  for (size_t i = 1; i < places.size() && places[i].timestamp_ns < kLapS * kSecond; ++i)
    EXPECT_LT(ErrorBetween(places[i - 1], places[i], simulated).tail<3>().norm(), 0.3) << i;
  EXPECT_LT(ErrorBetween(places[0], places.back(), simulated).tail<3>().norm(), 0.5);
}

TEST(MapBuilder, AddsWhatASecondSessionSawAndLeavesTheRestAsItWas) {
  const Path path = TownDrive(16);
  const SimulatedRig simulated(StreetPair(), MakeStreet(path, 16), path);
  const std::vector<int64_t> times = EvenRoute(path, 160, 10).timestamps_ns;
  const auto base = MapOf(simulated, EvenRoute(path, 80, 10));
  const Rig one_camera{{simulated.rig().cameras[0]}};
  const SimulatedRig alone(one_camera, MakeStreet(path, 16), path);
  const auto extend = [&](int first, int count) {
    return BuildMap(SurveyOf(*MakeMapper(PipelineKind::kMono, one_camera, base), alone,
                             std::span(times).subspan(first, count)),
                    base.get());
  };
  const BuiltMap built = extend(40, 120).value();
  const std::vector<MapPlace>& places = built.content.places;
  EXPECT_TRUE(built.content.metric);
  EXPECT_EQ(built.left_out, 0);
  EXPECT_EQ(places[5].place, base->places()[5].place);
  EXPECT_GT(places.back().timestamp_ns, 15 * kSecond);
  // 80 m beyond the first map, by one camera that had no metres of its own.
  EXPECT_LT(ErrorBetween(places[0], places.back(), simulated).tail<3>().norm(), 4);
  EXPECT_LT(extend(10, 60).value().added, base->places().size() / 4);
  EXPECT_THAT(extend(125, 35).status().ToString(), ::testing::HasSubstr("tie the two together"));
}

TEST(MapBuilder, JoinsNoEpochByAGuess) {
  const Path path = TownDrive(30);
  const SimulatedRig simulated(StreetPair(), MakeStreet(path, 30), path);
  const std::vector<int64_t> times = EvenRoute(path, 300, 10).timestamps_ns;
  const auto mapper = MakeMapper(PipelineKind::kStereo, simulated.rig());
  EXPECT_TRUE(absl::IsFailedPrecondition(BuildMap(*mapper->SnapshotSurvey(), nullptr).status()));
  const size_t before = SurveyOf(*mapper, simulated, std::span(times).first(20)).places.size();
  mapper->Reset();
  const BuiltMap built =
      BuildMap(SurveyOf(*mapper, simulated, std::span(times).last(50)), nullptr).value();
  EXPECT_EQ(built.left_out, before);
  EXPECT_GE(built.content.places[0].timestamp_ns, 25 * kSecond);
}

TEST(MapAdjustment, BringsDisturbedPlacesBackAndSharpensTheirDistances) {
  const SimulatedRig simulated(IdealStereoRig(IdealCamera(320, 240, 240), 0.15),
                               MakeRoom(RoundTheRoom, 5), RoundTheRoom);
  Survey survey = SurveyOf(*MakeMapper(PipelineKind::kStereo, simulated.rig()), simulated,
                           EvenRoute(RoundTheRoom, 100, 20).timestamps_ns);
  std::ranges::sort(survey.places, {}, &KeptPlace::node);
  std::vector<MapPlace> places;
  for (const KeptPlace& kept : survey.places)
    places.push_back(
        {simulated.Pose(kept.timestamp_ns), kept.inverse_distance, kept.timestamp_ns, kept.place});
  const std::vector<MergedLandmark> landmarks = MergeLandmarks(places, 0, survey.camera, {});
  EXPECT_GT(
      std::ranges::count_if(landmarks, [](const MergedLandmark& seen) { return seen.size() > 2; }),
      500);
  Random random;
  for (MapPlace& place : places)
    place.map_from_camera =
        place.map_from_camera.Plus(Vector6::NullaryExpr([&] { return random.Gaussian(0.008); }));
  // Root mean squares: of the steps between neighbours, and of the distances as shares.
  const auto errors = [&] {
    Vector2 squares = Vector2::Zero();
    const Camera& camera = survey.camera;
    std::vector<Image<float>> depths;
    for (size_t i = 0; i < places.size(); ++i) {
      depths.push_back(
          simulated.renderer().Depth(1e-9 * static_cast<double>(places[i].timestamp_ns)));
      if (i > 0) squares[0] += ErrorBetween(places[i - 1], places[i], simulated).squaredNorm();
    }
    for (const MergedLandmark& seen : landmarks) {
      const RangedRay& ray = places[seen[0].place].place->features[seen[0].feature].ray;
      const Eigen::Vector2i pixel =
          camera.Project(ray.bearing()).value().array().round().cast<int>();
      squares[1] += std::min(0.04, std::pow(depths[seen[0].place].at(pixel.x(), pixel.y()) *
                                                    ray.inverse_distance / ray.unit[2] -
                                                1,
                                            2));
    }
    return Vector2(squares.cwiseSqrt());
  };
  const Vector2 before = errors();
  AdjustMap(landmarks, {}, 0, {}, places);
  EXPECT_LT(errors()[0], 0.3 * before[0]);
  EXPECT_LT(errors()[1], 0.85 * before[1]);
}

}  // namespace
}  // namespace reckon::testing
