// The calibrations of devices, and of systems for wide lenses and IMUs.
#include "reckon/client/calibration/calibration.h"
#include "reckon/proto/geometry_conversion.h"
#include "reckon/tests/client/scratch.h"

namespace reckon::files {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

class DeviceCalibration : public ScratchTest {
 protected:
  absl::StatusOr<v1::Rig> Read(const std::string& text, const CalibratedImages& images = {}) {
    notices_.clear();
    return ReadCalibration({Write("calibration", text)}, images, &notices_);
  }

  static std::vector<double> Pinhole(const v1::Camera& camera) {
    return {1.0 * camera.width(), 1.0 * camera.height(), camera.fx(),
            camera.fy(),          camera.cx(),           camera.cy()};
  }

  static void ExpectPose(const v1::Transform& pose, const Vector3& turn, const Vector3& shift) {
    EXPECT_LT(ReadTransform(pose).value().Minus({ExpRotation(turn), shift}).norm(), 1e-6);
  }

  Notices notices_;
};

TEST_F(DeviceCalibration, ScanningToolsGiveOneCamera) {
  const std::string by_columns = "[500, 0, 0, 0, 510, 0, 320, 240, 1]";
  for (const std::string& text : std::vector<std::string>{
           R"({"w": 640, "h": 480, "dw": 256, "K": )" + by_columns + "}",
           R"({"width": 640, "height": 480, "intrinsic_matrix": )" + by_columns + "}",
           "colorHeight = 480\ncolorWidth = 640\nfx_color = 500\nfy_color = 510\nmx_color = "
           "320\nmy_color = 240\nsceneType = Office\n",
           "m_colorWidth = 640\nm_colorHeight = 480\nm_calibrationColorIntrinsic = 500 0 320 0 0 "
           "510 240 0 0 0 1 0 0 0 0 1 \n"})
    EXPECT_THAT(Pinhole(Read(text).value().cameras(0)), ElementsAre(640, 480, 500, 510, 320, 240))
        << text;
  EXPECT_THAT(Pinhole(Read("500 0 320 0\n0 510 240 0\n0 0 1 0\n0 0 0 1\n").value().cameras(0)),
              ElementsAre(0, 0, 500, 510, 320, 240));
  EXPECT_FALSE(Read("500 0 320 -50\n0 510 240 0\n0 0 1 0\n0 0 0 1\n").ok());
}

TEST_F(DeviceCalibration, SlightTiltIsLeftOutWithANotice) {
  const std::string start =
      "width: 640\nheight: 480\nK: [500, 0, 320, 0, 500, 240, 0, 0, 1]\nD: [0.1, 0, 0, 0, 0, 0, 0, "
      "0, 0, 0, 0, 0, ";
  EXPECT_THAT(Read(start + "0.0003, -0.0004]").value().cameras(0).distortion(),
              ElementsAre(0.1, 0, 0, 0));
  EXPECT_THAT(Said(notices_), HasSubstr("tilt"));
  EXPECT_THAT(Refusal(Read(start + "0.01, 0]")), HasSubstr("up to 1.9"));
}

TEST_F(DeviceCalibration, ZedModeGoesByTheImages) {
  std::string text =
      "[STEREO]\nBaseline=120\nTY=0.5\nTZ=-1\nCV_HD=0.01\nRX_HD=0.02\nRZ_HD=0.03\nCV_VGA=0\nRX_VGA="
      "0\nRZ_VGA=0\n";
  for (const std::string side : {"LEFT", "RIGHT"}) {
    text.append("[" + side + "_CAM_HD]\nfx=700\nfy=701\ncx=640\ncy=360\nk1=-0.17\nk2=0.02\n");
    text.append("[" + side + "_CAM_VGA]\nfx=350\nfy=351\ncx=336\ncy=188\nk1=-0.17\nk2=0.02\n");
  }
  const v1::Rig rig = Read(text, {.width = 1280, .height = 720}).value();
  EXPECT_THAT(Pinhole(rig.cameras(1)), ElementsAre(1280, 720, 700, 701, 640, 360));
  ExpectPose(rig.cam2_from_cam1(), {0.02, 0.01, 0.03}, {-0.12, 0.0005, -0.001});
  EXPECT_EQ(Read(text, {.width = 672, .height = 376}).value().cameras(0).fx(), 350);
  EXPECT_THAT(Refusal(Read(text, {.width = 640, .height = 360})), HasSubstr("1280x720 672x376"));
  EXPECT_THAT(Read(text + "[LEFT_DISTO]\nk1=1\nk2=2\nk3=3\nk4=4\nk5=5\nk6=6\np1=0.01\np2=0.02\n")
                  .value()
                  .cameras(0)
                  .distortion(),
              ElementsAre(1, 2, 0.01, 0.02, 3, 4, 5, 6));
}

TEST_F(DeviceCalibration, BasaltGivesWideLensesAndTheImu) {
  const v1::Rig rig = Read(R"({"value0": {
      "T_imu_cam": [{"px": 0.1, "py": 0, "pz": 0, "qx": 0, "qy": 0, "qz": 0, "qw": 1},
                    {"px": 0.3, "py": 0, "pz": 0, "qx": 0, "qy": 0, "qz": 0, "qw": 1}],
      "intrinsics": [
        {"camera_type": "ds", "intrinsics": {"fx": 160, "fy": 161, "cx": 250, "cy": 251, "xi": -0.2, "alpha": 0.6}},
        {"camera_type": "eucm", "intrinsics": {"fx": 190, "fy": 191, "cx": 250, "cy": 251, "alpha": 0.6, "beta": 1.1}}],
      "resolution": [[512, 512], [512, 512]], "calib_gyro_bias": [0.01, 0, 0], "cam_time_offset_ns": 5000,
      "accel_noise_std": [0.01, 0.02, 0.01], "gyro_noise_std": [0.003], "accel_bias_std": [0.004], "gyro_bias_std": [0.005]}})")
                          .value();
  EXPECT_EQ(rig.cameras(0).distortion_model(), v1::DISTORTION_MODEL_DOUBLE_SPHERE);
  EXPECT_THAT(rig.cameras(0).distortion(), ElementsAre(-0.2, 0.6));
  EXPECT_THAT(rig.cameras(1).distortion(), ElementsAre(0.6, 1.1));
  ExpectPose(rig.cam2_from_cam1(), {0, 0, 0}, {-0.2, 0, 0});
  ExpectPose(rig.imu().camera_from_imu(), {0, 0, 0}, {-0.1, 0, 0});
  EXPECT_EQ(rig.imu().accelerometer_noise_density(), 0.02);
  EXPECT_EQ(rig.imu().time_offset_ns(), 5000);
  EXPECT_THAT(Said(notices_), HasSubstr("calib_gyro_bias"));
}

TEST_F(DeviceCalibration, KalibrsTopicsPickAmongItsCameras) {
  const auto camera = [](const std::string& name, const std::string& model,
                         const std::string& values) {
    return name + ": {rostopic: /" + name + "/image, camera_model: " + model + ", intrinsics: [" +
           values +
           ", 250, 251], distortion_model: none, distortion_coeffs: [], resolution: [512, 512],\n"
           "  T_cn_cnm1: [[1, 0, 0, -0.1], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]}\n";
  };
  const std::string chain = camera("cam0", "ds", "-0.2, 0.6, 160, 161") +
                            camera("cam1", "eucm", "0.6, 1.1, 190, 191") +
                            camera("cam2", "omni", "1.5, 500, 505");
  const v1::Rig pair = Read(chain, {.topics = {"/cam2/image/compressed", "/cam0/image"}}).value();
  EXPECT_THAT(Pinhole(pair.cameras(0)), ElementsAre(512, 512, 200, 202, 250, 251));
  EXPECT_THAT(pair.cameras(0).distortion(), ElementsAre(0.6, 1));
  EXPECT_THAT(pair.cameras(1).distortion(), ElementsAre(-0.2, 0.6));
  ExpectPose(pair.cam2_from_cam1(), {0, 0, 0}, {0.2, 0, 0});
  EXPECT_EQ(Read(chain, {.topics = {"/cam1/image"}}).value().cameras(0).fx(), 190);
  EXPECT_EQ(Read(chain, {.topics = {"/other"}}).value().cameras(0).fx(), 160);
  EXPECT_THAT(Said(notices_), HasSubstr("/cam0/image is used for /other"));
}

TEST_F(DeviceCalibration, VinsPlacesItsCamerasOnTheImu) {
  const std::string lens =
      "model_type: PINHOLE\nimage_width: 640\nimage_height: 480\n"
      "distortion_parameters: {k1: 0, k2: 0, p1: 0, p2: 0}\nprojection_parameters: {fx: 500, fy: "
      "510, cx: 320, cy: 240}\n";
  const std::string mono =
      lens +
      "td: 0.02\nextrinsicTranslation: {data: [0.1, 0, 0]}\nextrinsicRotation: !!opencv-matrix\n  "
      "data: [0, -1, 0, 1, 0, 0, 0, 0, 1]\n";
  const v1::Imu imu = Read(mono).value().imu();
  ExpectPose(imu.camera_from_imu(), {0, 0, -90 * kDegree}, {0, 0.1, 0});
  EXPECT_EQ(imu.time_offset_ns(), 20'000'000);
  EXPECT_FALSE(Read(mono + "estimate_extrinsic: 2\n").value().has_imu());

  Write("lens.yaml", lens);
  const std::string fusion =
      "imu: 0\nnum_of_cam: 2\ncam0_calib: lens.yaml\nbody_T_cam0: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, "
      "1, 0]\n"
      "body_T_cam1: [1, 0, 0, 0.5, 0, 1, 0, 0, 0, 0, 1, 0]\ncam1_calib: ";
  const v1::Rig pair = Read(fusion + "lens.yaml").value();
  ExpectPose(pair.cam2_from_cam1(), {0, 0, 0}, {-0.5, 0, 0});
  EXPECT_FALSE(pair.has_imu());
  EXPECT_THAT(Refusal(Read(fusion + "absent.yaml")), HasSubstr("cam1_calib names no file"));
}

}  // namespace
}  // namespace reckon::files
