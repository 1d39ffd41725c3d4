#include "absl/strings/str_cat.h"
#include "reckon/client/calibration/calibration.h"
#include "reckon/client/calibration/image_size.h"
#include "reckon/proto/geometry_conversion.h"
#include "reckon/tests/client/scratch.h"

namespace reckon::files {
namespace {

using ::testing::DoubleNear;
using ::testing::HasSubstr;
using ::testing::Pointwise;

const std::string kMatrix = "[500, 0, 320, 0, 510, 240, 0, 0, 1]";
const std::string kNoTurn = "[1, 0, 0, 0, 1, 0, 0, 0, 1]";
// About y, by the angle whose sine is 0.28.
const std::string kTurn = "[0.96, 0, 0.28, 0, 1, 0, -0.28, 0, 0.96]";
const std::string kLeftProjection = "[400, 0, 300, 0, 0, 400, 200, 0, 0, 0, 1, 0]";
const std::string kRightProjection = "[400, 0, 300, -40, 0, 400, 200, 0, 0, 0, 1, 0]";
const std::string kInfo = "width: 640\nheight: 480\nK: " + kMatrix + "\n";

class CalibrationFormat : public ScratchTest {
 protected:
  absl::StatusOr<v1::Rig> Read(const std::vector<std::string>& texts,
                               const CalibratedImages& images = {}) {
    std::vector<fs::path> paths;
    for (const std::string& text : texts) paths.push_back(Write(absl::StrCat(paths.size()), text));
    return ReadCalibration(paths, images);
  }

  // The width, the height, fx, fy, cx, cy and the coefficients.
  static void ExpectCamera(const v1::Camera& camera, const std::vector<double>& expected,
                           bool fisheye = false) {
    std::vector<double> values = {1.0 * camera.width(), 1.0 * camera.height(), camera.fx(),
                                  camera.fy(),          camera.cx(),           camera.cy()};
    values.insert(values.end(), camera.distortion().begin(), camera.distortion().end());
    EXPECT_THAT(values, Pointwise(DoubleNear(1e-9), expected));
    EXPECT_EQ(camera.distortion_model() == v1::DISTORTION_MODEL_EQUIDISTANT, fisheye);
  }
};

TEST_F(CalibrationFormat, GivesTheCameraThatItsToolMeant) {
  struct Case {
    std::string text;
    std::vector<double> camera;
    bool fisheye = false;
  };
  const std::vector<double> plain = {640, 480, 500, 510, 320, 240};
  const std::vector<double> sizeless = {0, 0, 500, 510, 320, 240};
  const std::vector<double> four = {640, 480, 500, 510, 320, 240, 0.1, 0.2, 0.3, 0.4};
  for (const Case& sample : std::vector<Case>{
           {"500 0 320\n0 510 240\n0 0 1\n", sizeless},
           {"K =\n[[500.   0. 320.]\n [  0. 510. 240.]\n [  0.   0.   1.]]", sizeless},
           {kMatrix, sizeless},
           {"cameraResolution: [640, 480]\ncameraMatrix: " + kMatrix, plain},
           {"%YAML:1.0\nimageSize: { width:640, height:480 }\ncameraMatrix:\n  data:" + kMatrix,
            plain},
           {"image_Width: 640\nimage_Height: 480\nCamera_Matrix: " + kMatrix +
                "\nDistortion_Coefficients: [0.1, 0.2, 0.3, 0.4]",
            four},
           {"<opencv_storage><image_size>640 480</image_size><K>500 0 320 0 510 240 0 0 1</K>"
            "<distortion_model>fisheye</distortion_model><D>0.1 0.2 0.3 0.4</D></opencv_storage>",
            four, true},
           {kInfo + "binning_x: 0\nroi: {x_offset: 0, y_offset: 0, width: 0, height: 0}", plain},
           {kInfo + "binning_x: 2\nbinning_y: 1", {320, 480, 250, 510, 159.75, 240}},
           {kInfo + "binning_x: 2\nbinning_y: 2\n"
                    "roi: {x_offset: 100, y_offset: 40, width: 400, height: 300}",
            {200, 150, 250, 255, 109.75, 99.75}},
           {"Camera:\n  model: fisheye\n  cols: 640\n  rows: 480\n  fx: 500\n  fy: 510\n  cx: 320\n"
            "  cy: 240\n  k1: 0.1\n  k2: 0.2\n  k3: 0.3\n  k4: 0.4\n",
            four, true},
           {"Camera.setup: RGBD\nCamera.cols: 640\nCamera.rows: 480\nCamera.fx: 500\nCamera.fy: "
            "510\n"
            "Camera.cx: 320\nCamera.cy: 240\nCamera.focal_x_baseline: 40\n",
            plain},
           {"model_type: KANNALA_BRANDT\nimage_width: 640\nimage_height: "
            "480\nprojection_parameters: "
            "{k2: 0.1, k3: 0.2, k4: 0.3, k5: 0.4, mu: 500, mv: 510, u0: 320, v0: 240}",
            four, true},
           {"1 SIMPLE_PINHOLE 640 480 500 320.5 240.5", {640, 480, 500, 500, 320, 240}},
           {"# cameras\n1 PINHOLE 640 480 500 510 320.5 240.5\n2 PINHOLE 640 480 500 510 320.5 "
            "240.5",
            plain},
           {"1 SIMPLE_RADIAL 640 480 500 320.5 240.5 0.1",
            {640, 480, 500, 500, 320, 240, 0.1, 0, 0, 0}},
           {"1 RADIAL_FISHEYE 640 480 500 320.5 240.5 0.1 0.2",
            {640, 480, 500, 500, 320, 240, 0.1, 0.2, 0, 0},
            true},
           {"1 OPENCV_FISHEYE 640 480 500 510 320.5 240.5 0.1 0.2 0.3 0.4", four, true},
           {"1 FULL_OPENCV 640 480 500 510 320.5 240.5 1 2 3 4 5 6 7 8",
            {640, 480, 500, 510, 320, 240, 1, 2, 3, 4, 5, 6, 7, 8}},
           {"S_rect_00: 640 480\nP_rect_00: 500 0 320 0 0 510 240 0 0 0 1 0", plain},
       }) {
    SCOPED_TRACE(sample.text);
    const absl::StatusOr<v1::Rig> rig = Read({sample.text});
    ASSERT_TRUE(rig.ok()) << rig.status();
    ASSERT_EQ(rig->cameras_size(), 1);
    ExpectCamera(rig->cameras(0), sample.camera, sample.fisheye);
  }
}

TEST_F(CalibrationFormat, RefusesByNameWhatItCannotHonour) {
  const std::string orb = "Camera.fx: 500\nCamera.fy: 510\nCamera.cx: 320\nCamera.cy: 240\n";
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"500 0 0\n0 510 0\n320 240 1\n", "transposed"},
           {"intrinsic_matrix: [500, 0, 0, 0, 510, 0, 320, 240, 1]", "transposed"},
           {"K: [500, 2, 320, 0, 510, 240, 0, 0, 1]", "skew of 2"},
           {"K: [500, 0, 320, 0, 510, 240, 0, 0, 2]", "not a camera matrix"},
           {"K: [0, 0, 0, 0, 0, 0, 0, 0, 0]", "uncalibrated"},
           {kInfo + "camera_model: ds", "'ds'"},
           {kInfo + "radial_distortion: [0.1, 0.2]", "radial_distortion"},
           {kInfo + "roi: {x_offset: 400, width: 400, height: 300}", "does not fit"},
           {kInfo + "D: [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]", "thin-prism"},
           {orb + "Camera.k4: 0.1", "Camera.k4"},
           {orb + "Camera.model: radial_division", "radial_division"},
           {"1 FOV 640 480 500 510 320 240 0.9", "'FOV'"},
           {"1 PINHOLE 640 480 500 510 320", "4 parameters"},
           {"1 PINHOLE 640 480 500 510 320 240\n2 PINHOLE 640 480 501 510 320 240",
            "second camera"},
           {"M1: " + kMatrix + "\nM2: " + kMatrix, "where the second camera is"},
           {"R: " + kTurn + "\nT: [1, 0, 0]", "no camera"},
       }) {
    EXPECT_THAT(Refusal(Read({text})), HasSubstr(cause)) << text;
  }
  EXPECT_THAT(Refusal(Read({kInfo + "D: [0.1, 0, 0, 0]"}, {.rectified = true})),
              HasSubstr("no projection matrix"));
}

// One rig whose second camera is 0.1 m to the right and turned, as each tool writes it.
TEST_F(CalibrationFormat, GivesTheRawPairOrTheRectifiedOne) {
  const auto ros = [](const std::string& rotation, const std::string& projection) {
    return kInfo + "D: [0.1, 0, 0, 0, 0]\nR: " + rotation + "\nP: " + projection;
  };
  const auto ost = [](const std::string& rotation, const std::string& projection) {
    const auto rows = [](const std::string& list) {
      return list.substr(1, list.size() - 2) + "\n";
    };
    return "# oST\n[image]\nwidth\n640\nheight\n480\n[camera]\ncamera matrix\n" + rows(kMatrix) +
           "distortion\n0.1 0 0 0 0\nrectification\n" + rows(rotation) + "projection\n" +
           rows(projection);
  };
  const auto orb = [](const std::string& side, const std::string& rotation,
                      const std::string& projection) {
    return absl::StrCat(side, ".width: 640\n", side, ".height: 480\n", side,
                        ".K: !!opencv-matrix\n  data:", kMatrix, "\n", side, ".D: [0.1, 0, 0, 0]\n",
                        side, ".R: ", rotation, "\n", side, ".P: ", projection, "\n");
  };
  const auto stella = [](const std::string& side, const std::string& rotation) {
    return absl::StrCat("  K_", side, ": ", kMatrix, "\n  D_", side, ": [0.1, 0, 0, 0]\n  R_", side,
                        ": ", rotation, "\n");
  };
  const std::string intrinsics = "imageSize: [640, 480]\nM1: " + kMatrix + "\nM2: " + kMatrix +
                                 "\nD1: [0.1, 0, 0, 0]\nD2: [0.1, 0, 0, 0]\n";
  const std::string extrinsics =
      "R: [0.96, 0, -0.28, 0, 1, 0, 0.28, 0, 0.96]\nT: [-0.096, 0, -0.028]\nP1: " +
      kLeftProjection + "\nP2: " + kRightProjection;
  for (const std::vector<std::string>& texts : std::vector<std::vector<std::string>>{
           {ros(kNoTurn, kLeftProjection), ros(kTurn, kRightProjection)},
           {ost(kNoTurn, kLeftProjection) + ost(kTurn, kRightProjection)},
           {"%YAML:1.0\nCamera.fx: 400\nCamera.fy: 400\nCamera.cx: 300\nCamera.cy: 200\n"
            "Camera.bf: 40\nViewer.PointSize:2\n" +
            orb("LEFT", kNoTurn, kLeftProjection) + orb("RIGHT", kTurn, kRightProjection)},
           {"Camera: {setup: stereo, model: perspective, cols: 640, rows: 480, fx: 400, fy: 400, "
            "cx: 300, cy: 200, focal_x_baseline: 40}\nStereoRectifier:\n" +
            stella("left", kNoTurn) + stella("right", kTurn)},
           {intrinsics + extrinsics},
           {intrinsics, extrinsics},
           {extrinsics, intrinsics},
       }) {
    for (const bool rectified : {false, true}) {
      SCOPED_TRACE(absl::StrCat(texts[0], "\nrectified: ", rectified));
      const absl::StatusOr<v1::Rig> rig = Read(texts, {rectified});
      ASSERT_TRUE(rig.ok()) << rig.status();
      ASSERT_EQ(rig->cameras_size(), 2);
      for (const v1::Camera& camera : rig->cameras()) {
        rectified ? ExpectCamera(camera, {640, 480, 400, 400, 300, 200})
                  : ExpectCamera(camera, {640, 480, 500, 510, 320, 240, 0.1, 0, 0, 0});
      }
      const Rigid first_from_second = ReadTransform(rig->cam2_from_cam1())->Inverse();
      EXPECT_LT((first_from_second.translation - Vector3(0.1, 0, 0)).norm(), 1e-9);
      EXPECT_NEAR(first_from_second.rotation(0, 2), rectified ? 0 : 0.28, 1e-9);
    }
  }
}

TEST_F(CalibrationFormat, TakesKittisCamerasThatTheImagesAreOf) {
  std::string text;
  for (const int shift : {0, -250, 30, -210})
    absl::StrAppend(&text, "P", std::ranges::count(text, '\n'), ": 500 0 320 ", shift,
                    " 0 500 240 0 0 0 1 0\n");
  EXPECT_NEAR(Read({text})->cam2_from_cam1().translation().x(), -0.5, 1e-12);
  EXPECT_NEAR(Read({text}, {.kitti_camera = 2})->cam2_from_cam1().translation().x(), -0.48, 1e-12);
  EXPECT_EQ(Read({text}, {.kitti_camera = 3})->cameras_size(), 1);
}

TEST_F(CalibrationFormat, IsKeptForImagesThatAreAFewPixelsOff) {
  v1::Camera camera = Read({kInfo})->cameras(0);
  Notices notices;
  ASSERT_TRUE(FitToImage(640, 476, camera, notices).ok());
  ExpectCamera(camera, {640, 476, 500, 510, 320, 240});
  EXPECT_THAT(Said(notices), HasSubstr("640x480"));
  EXPECT_FALSE(FitToImage(640, 400, camera, notices).ok());
}

}  // namespace
}  // namespace reckon::files
