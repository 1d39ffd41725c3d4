#include <gtest/gtest.h>

#include "reckon/core/vision/affine_patch_kernel.h"
#include "reckon/tests/support/geometry.h"
#include "reckon/tests/support/images.h"
#include "reckon/tests/support/instruction_sets.h"

namespace reckon::testing {
namespace {

using patch_kernel::kPattern;
using patch_kernel::kPixels;

// The largest scale takes the path for patches that do not fit the kernel's window.
TEST(PatchKernel, MatchesTheScalarSumsAtEveryScale) {
  const GrayImage image = TexturedImage(70, 60);
  Random random;
  patch_kernel::Template patch{};
  Eigen::MatrixXd jacobian(kPixels, patch_kernel::kColumns);
  for (int i = 0; i < kPixels; ++i) {
    const float value = patch.values[i] = static_cast<float>(random.Gaussian(20));
    const float gx = patch.gradient_x[i] = static_cast<float>(random.Gaussian(5));
    const float gy = patch.gradient_y[i] = static_cast<float>(random.Gaussian(5));
    const float x = kPattern.x[i];
    const float y = kPattern.y[i];
    jacobian.row(i) << gx, gy, gx * x, gy * x, gx * y, gy * y, value, 1;
  }
  const Eigen::MatrixXd expected_gram = jacobian.transpose().lazyProduct(jacobian);
  ForEachInstructionSet([&] {
    const auto gram = patch_kernel::Gram(patch);
    for (int k = 0; k < 64; ++k) EXPECT_NEAR(gram[k / 8][k % 8], expected_gram(k / 8, k % 8), 0.1);
    for (const float scale : {0.4F, 1.0F, 2.3F, 3.0F}) {
      // In the image's last corner, where a window that is too large would leave it.
      const float margin = 6.3F * scale + 1;
      const std::array<float, 6> warp = {70 - margin,  60 - margin,   scale,
                                         0.3F * scale, -0.3F * scale, scale};
      Eigen::VectorXd samples(kPixels);
      for (int i = 0; i < kPixels; ++i) {
        samples[i] =
            SampleBilinear(image, warp[0] + kPattern.x[i] * warp[2] + kPattern.y[i] * warp[4],
                           warp[1] + kPattern.x[i] * warp[3] + kPattern.y[i] * warp[5]);
      }
      const auto products = patch_kernel::Correlate(patch, image, warp);
      for (int k = 0; k < 8; ++k) EXPECT_NEAR(products[k], jacobian.col(k).dot(samples), 1);
      EXPECT_NEAR(products[8], samples.squaredNorm(), 5);
    }
  });
}

}  // namespace
}  // namespace reckon::testing
