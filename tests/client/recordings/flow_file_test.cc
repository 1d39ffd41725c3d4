#include "reckon/client/recordings/flow_file.h"

#include <gtest/gtest.h>

#include <cstring>

#include "reckon/tests/support/drive.h"

namespace reckon::testing {
namespace {

template <typename T>
std::vector<T> ComponentsOf(const v1::FlowField& flow) {
  std::vector<T> components(flow.data().size() / sizeof(T));
  std::memcpy(components.data(), flow.data().data(), flow.data().size());
  return components;
}

TEST(FlowFile, ReadsThePublishedSamples) {
  const auto folder = DataFolder("flow");
  if (!folder) GTEST_SKIP() << "needs RECKON_DATA";
  const v1::FlowField kitti = files::ReadFlow(*folder / "kitti_flow_gt.png").value();
  const std::vector<int16_t> steps = ComponentsOf<int16_t>(kitti);
  EXPECT_EQ(steps[size_t{2} * (247 * kitti.width() + 231)] / 64.0, -163.265625);
  EXPECT_EQ(steps[size_t{2} * (247 * kitti.width() + 231) + 1] / 64.0, 31.875);
  EXPECT_EQ(std::ssize(steps) - std::ranges::count(steps, INT16_MIN), 2 * 75'453);

  const v1::FlowField middlebury = files::ReadFlow(*folder / "middlebury_flow_gt.flo").value();
  const std::vector<float> values = ComponentsOf<float>(middlebury);
  EXPECT_FLOAT_EQ(values[size_t{2} * (192 * middlebury.width() + 468)], -1.2265112F);
  EXPECT_EQ(std::ranges::count_if(values, [](float value) { return std::abs(value) < 1e9; }),
            2 * 222'970);
}

}  // namespace
}  // namespace reckon::testing
