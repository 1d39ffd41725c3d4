#include "reckon/core/scan/lens.h"

#include <gtest/gtest.h>

namespace reckon::scan {
namespace {

Camera LensWith(DistortionModel model, std::vector<double> distortion) {
  return Camera::Create({640, 480, 400, 402, 318, 243, model, std::move(distortion)}).value();
}

TEST(ScanLens, MovesPixelsAsItsJacobianSays) {
  for (const Camera& camera :
       {LensWith(DistortionModel::kNone, {}),
        LensWith(DistortionModel::kRadialTangential, {-0.2, 0.05, 1e-3, -1e-3}),
        LensWith(DistortionModel::kEquidistant, {0.02, -0.01, 0.003, 0})}) {
    const Vector3 point(0.5, -0.3, 1.1);
    const Vector2 pixel = camera.Project(point).value();
    const LensStep step = 1e-6 * (LensStep() << 1, -2, 3, 4, -5, 6).finished();
    const Camera stepped = Stepped(camera, step).value();
    EXPECT_LT(
        (stepped.Project(point).value() - pixel - PixelByLens(camera, point, pixel) * step).norm(),
        1e-7);
    EXPECT_LT((StepBetween(camera, stepped) - step).norm(), 1e-12);
  }
}

TEST(ScanLens, OtherModelsBecomeOnesOfFourCoefficients) {
  for (const Camera& camera :
       {LensWith(DistortionModel::kRadialTangential, {-0.2, 0.05, 1e-3, -1e-3, -0.005}),
        LensWith(DistortionModel::kDoubleSphere, {-0.2, 0.58}),
        LensWith(DistortionModel::kExtendedUnified, {0.6, 1.1})}) {
    const Camera plain = ExportableCamera(camera).value();
    EXPECT_EQ(plain.intrinsics().distortion.size(), 4);
    EXPECT_EQ(plain.is_fisheye(), camera.is_fisheye());
    for (const Vector2& pixel : {Vector2(300, 250), Vector2(100, 100), Vector2(600, 400)})
      EXPECT_LT((plain.Project(camera.Unproject(pixel).value()).value() - pixel).norm(), 0.3);
  }
}

}  // namespace
}  // namespace reckon::scan
