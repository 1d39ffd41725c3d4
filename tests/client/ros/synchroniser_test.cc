#include "reckon/client/ros/bridge/synchroniser.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace reckon::ros {
namespace {

using Role = Synchroniser::Role;
using Timing = Synchroniser::Timing;
using ::testing::ElementsAre;

// At 20 Hz. All times are in milliseconds.
class Topics {
 public:
  explicit Topics(const std::vector<Role>& roles)
      : roles_(roles), synchroniser_(roles, 0.05, At(0)) {}

  Timing Bring(size_t input, int stamp, int now) {
    const Timing timing = synchroniser_.Note(input, stamp * kMs, At(now));
    const auto fill = [this, stamp](v1::Frame&) {
      filled_.push_back(stamp);
      return absl::OkStatus();
    };
    if (timing != Timing::kStale && roles_[input] != Role::kSamples)
      synchroniser_.Add(input, stamp * kMs, fill, At(now));
    return timing;
  }

  // The stamps of the next frame's parts.
  std::vector<int> Take(int now) {
    v1::Frame unused;
    for (const auto& fill : synchroniser_.Take(At(now)).value_or(Synchroniser::Frame()).parts)
      fill(unused).IgnoreError();
    return std::exchange(filled_, {});
  }

 private:
  static constexpr int64_t kMs = 1'000'000;
  static Synchroniser::Clock::time_point At(int now) {
    return Synchroniser::Clock::time_point(std::chrono::milliseconds(now));
  }

  const std::vector<Role> roles_;
  Synchroniser synchroniser_;
  std::vector<int> filled_;
};

TEST(Synchroniser, WaitsForTheOtherCameraTheDepthAndTheSamples) {
  Topics topics({Role::kCamera, Role::kCamera, Role::kDepth, Role::kSamples});
  topics.Bring(2, 960, 0);
  topics.Bring(1, 1001, 1);
  topics.Bring(0, 1000, 2);
  topics.Bring(3, 998, 3);
  EXPECT_THAT(topics.Take(4), ElementsAre());
  topics.Bring(2, 1010, 30);
  EXPECT_THAT(topics.Take(30), ElementsAre());
  topics.Bring(3, 1003, 31);
  EXPECT_THAT(topics.Take(31), ElementsAre(1000, 1001, 1010));
}

TEST(Synchroniser, GoesOnWithoutAnImageThatIsLostOrLate) {
  Topics topics({Role::kCamera, Role::kCamera});
  topics.Bring(0, 1000, 0);
  topics.Bring(1, 1050, 50);
  EXPECT_THAT(topics.Take(50), ElementsAre(1000));
  EXPECT_THAT(topics.Take(149), ElementsAre());
  EXPECT_THAT(topics.Take(150), ElementsAre(1050));
  topics.Bring(0, 1050, 151);
  EXPECT_THAT(topics.Take(400), ElementsAre());
  // A camera that has died delays nothing.
  topics.Bring(0, 1600, 600);
  EXPECT_THAT(topics.Take(600), ElementsAre(1600));
}

TEST(Synchroniser, StartsAgainOnceWhenEachTopicJumpsInItsTurn) {
  Topics topics({Role::kCamera, Role::kSamples});
  topics.Bring(0, 9000, 0);
  topics.Bring(1, 9040, 40);
  EXPECT_EQ(topics.Bring(1, 9035, 41), Timing::kStale);
  EXPECT_EQ(topics.Bring(1, 1000, 45), Timing::kClockRestarted);
  EXPECT_EQ(topics.Bring(0, 9050, 50), Timing::kStale);
  EXPECT_EQ(topics.Bring(0, 1000, 100), Timing::kInOrder);
  EXPECT_THAT(topics.Take(100), ElementsAre(1000));
}

}  // namespace
}  // namespace reckon::ros
