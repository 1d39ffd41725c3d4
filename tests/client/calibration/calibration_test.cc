#include "reckon/client/calibration/calibration.h"

#include <gmock/gmock.h>

#include "reckon/proto/geometry_conversion.h"
#include "reckon/tests/support/drive.h"

namespace reckon::testing {
namespace {

class PublishedCalibration : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!DataFolder("calibrations")) GTEST_SKIP() << "needs RECKON_DATA";
  }

  static absl::StatusOr<v1::Rig> Read(std::vector<std::filesystem::path> names) {
    for (std::filesystem::path& name : names) name = *DataFolder("calibrations") / name;
    return files::ReadCalibration(names);
  }
};

TEST_F(PublishedCalibration, IsReadWhateverToolWroteIt) {
  struct Expected {
    const char* file;
    int cameras;
    int width;
    double fx;
    double first_coefficient;
    bool fisheye = false;
  };
  for (const Expected& expected : std::vector<Expected>{
           {"euroc_style_kimera_equidistant.yaml", 1, 752, 366.163, -0.02048, true},
           {"kalibr_msckf_euroc_radtan_stereo.yaml", 2, 752, 458.654, -0.28341},
           {"kalibr_openvins_d455_radtan.yaml", 1, 848, 416.852, -0.04576},
           {"kalibr_tumvi_equidistant_stereo.yaml", 2, 512, 190.978, 0.00348, true},
           {"kalibr_user_camchain_mono.yaml", 1, 1280, 863.728, 0.08853},
           {"opencv_left_intrinsics.yml", 1, 640, 535.916, -0.26637},
           {"opencv_out_camera_data.xml", 1, 640, 243.401, -0.25283},
           {"orbslam3_TUM1.yaml", 1, 1920, 450, 0},
           {"orbslam3_euroc_stereo_inertial.yaml", 2, 752, 458.654, -0.28341},
           {"ros_camera_info_stereo_left.json", 1, 1920, 962.416, 0.25966},
           {"ros_ost_plumb_bob.yaml", 1, 640, 645.144, 0.00907},
       }) {
    SCOPED_TRACE(expected.file);
    const absl::StatusOr<v1::Rig> rig = Read({expected.file});
    ASSERT_TRUE(rig.ok()) << rig.status();
    ASSERT_EQ(rig->cameras_size(), expected.cameras);
    const v1::Camera& camera = rig->cameras(0);
    EXPECT_EQ(camera.width(), expected.width);
    EXPECT_NEAR(camera.fx(), expected.fx, 0.01);
    EXPECT_NEAR(camera.distortion().empty() ? 0 : camera.distortion(0), expected.first_coefficient,
                1e-4);
    EXPECT_EQ(camera.distortion_model() == v1::DISTORTION_MODEL_EQUIDISTANT, expected.fisheye);
  }
}

TEST_F(PublishedCalibration, TwoToolsAgreeOnOneRig) {
  const v1::Rig kalibr = Read({"kalibr_msckf_euroc_radtan_stereo.yaml"}).value();
  const v1::Rig orb = Read({"orbslam3_euroc_stereo_inertial.yaml"}).value();
  const auto apart = [](const v1::Transform& one, const v1::Transform& other) {
    return ReadTransform(one)->Minus(*ReadTransform(other)).norm();
  };
  EXPECT_NEAR(kalibr.cam2_from_cam1().translation().x(), -0.11, 0.001);
  EXPECT_LT(apart(kalibr.cam2_from_cam1(), orb.cam2_from_cam1()), 0.005);
  EXPECT_LT(apart(kalibr.imu().camera_from_imu(), orb.imu().camera_from_imu()), 0.005);
}

TEST_F(PublishedCalibration, TakesAnImuFileBesideTheCameras) {
  EXPECT_THAT(std::string(Read({"kalibr_tumvi_imu.yaml"}).status().message()),
              ::testing::HasSubstr("no camera"));
  const v1::Rig rig =
      Read({"kalibr_tumvi_equidistant_stereo.yaml", "kalibr_tumvi_imu.yaml"}).value();
  EXPECT_EQ(rig.imu().accelerometer_noise_density(), 0.0028);
}

TEST_F(PublishedCalibration, RefusesAnUnknownModelByName) {
  EXPECT_THAT(std::string(Read({"vins_camodocal_mei.yaml"}).status().message()),
              ::testing::HasSubstr("MEI"));
}

}  // namespace
}  // namespace reckon::testing
