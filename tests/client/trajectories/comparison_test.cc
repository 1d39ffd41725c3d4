#include "reckon/client/trajectories/comparison.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "reckon/tests/client/scratch.h"

namespace reckon::files {
namespace {

using ::testing::HasSubstr;

class TrajectoryFiles : public ScratchTest {
 protected:
  // Thirty poses of one path, each written as `row` with its capitals filled in. T counts tenths of
  // a second, and M is a 3x4 matrix.
  fs::path WritePath(const std::string& name, std::string text, const std::string& row,
                     const Rigid& offset = {}, int count = 30) const {
    for (int i = 0; i < count; ++i) {
      const Rigid pose =
          Rigid{ExpRotation({0.02 * i, 0.03 * i, 0.3}), {0.1 * i, 0.01 * i * i, 1}} * offset;
      const Eigen::Quaterniond q(pose.rotation);
      const auto number = [](double value) { return absl::StrCat(value); };
      std::string matrix = KittiLine(pose);
      matrix.pop_back();
      text += absl::StrReplaceAll(row + "\n", {{"T", absl::StrCat(10 + i)},
                                               {"S", absl::StrCat((10 + i) / 10, ".", i % 10)},
                                               {"X", number(pose.translation.x())},
                                               {"Y", number(pose.translation.y())},
                                               {"Z", number(pose.translation.z())},
                                               {"I", number(q.x())},
                                               {"J", number(q.y())},
                                               {"K", number(q.z())},
                                               {"W", number(q.w())},
                                               {"M", matrix}});
    }
    return Write(name, text);
  }

  void ExpectSamePath(const fs::path& estimate, const fs::path& truth) {
    const absl::StatusOr<Comparison> comparison = CompareFiles(estimate, truth, false, notices_);
    ASSERT_TRUE(comparison.ok()) << comparison.status();
    EXPECT_EQ(comparison->evaluation.truth.size(), 30);
    EXPECT_LT(comparison->evaluation.ate_m, 1e-4);
    EXPECT_LT(comparison->evaluation.per_second.value().rotation_deg, 1e-3);
  }

  const std::string tum_row_ = "170000000S X Y Z I J K W";
  Notices notices_;
};

TEST_F(TrajectoryFiles, AreReadByTheirHeaderOrTheirShape) {
  const fs::path truth = WritePath("truth", "", tum_row_);
  for (const auto& [header, row] : std::vector<std::pair<std::string, std::string>>{
           {"timestamp,x,y,z,qx,qy,qz,qw", "170000000T00000000,X,Y,Z,I,J,K,W"},
           {"# qw qx qy qz tx ty tz time", "W I J K X Y Z 170000000S"},
           {"# format: t [ms] px [m] py [m] pz [m] q0 q1 q2 q3", "170000000T00 X Y Z W I J K"},
           {",time,vx,vy,vz,x,y,z,q_w,q_x,q_y,q_z", "T,170000000S,0,0,0,X,Y,Z,W,I,J,K"},
           {"%time,field.header.stamp,field.header.frame_id,field.pose.position.x,"
            "field.pose.position.y,field.pose.position.z,field.pose.orientation.x,"
            "field.pose.orientation.y,field.pose.orientation.z,field.pose.orientation.w",
            "T,170000000T00000000,map,X,Y,Z,I,J,K,W"},
           {"timestamp_ns,state,epoch,metric,x,y,z,qx,qy,qz,qw,translation_sigma,warnings",
            "170000000T00000000,tracking,0,1,X,Y,Z,I,J,K,W,,"},
           {"# the columns are t x y z qw qx qy qz", "170000000S X Y Z W I J K"},
           {"# converted from quaternion qw qx qy qz", "170000000S X Y Z I J K W"},
           {"x y z qx qy qz qw", "X Y Z I J K W"},
           {"", "170000000T00000000.000000 X Y Z I J K W"},
           {"", "170000000T00000 X Y Z I J K W"},
           {"", "170000000T00000000 X Y Z I J K W"},
           {"", "170000000T00000000,X,Y,Z,W,I,J,K,0,0,0,"},
           {"", "170000000S X Y Z I J K W 1 2 3 4"},
           {"", "170000000S M"},
           {"", "M 0 0 0 1"},
       }) {
    SCOPED_TRACE(header + "\n" + row);
    ExpectSamePath(WritePath("estimate", header + "\n", row), truth);
  }
}

TEST_F(TrajectoryFiles, EurocsTruthIsMovedToTheCameraOrTheDifferenceIsNamed) {
  const fs::path truth =
      WritePath("mav0/truth/data.csv",
                "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], "
                "q_RS_y [], q_RS_z []\n",
                "170000000T00000000,X,Y,Z,W,I,J,K");
  const fs::path camera =
      WritePath("camera", "", tum_row_, {ExpRotation({0, 0, 90 * kDegree}), {0.1, 0, 0}});
  ASSERT_TRUE(CompareFiles(camera, truth, false, notices_).ok());
  EXPECT_THAT(Said(notices_), HasSubstr("cannot be moved to cam0"));
  Write("mav0/cam0/sensor.yaml", "T_BS: [0, -1, 0, 0.1, 1, 0, 0, 0, 0, 0, 1, 0]");
  ExpectSamePath(camera, truth);
  EXPECT_THAT(notices_.back(), HasSubstr("were moved to cam0"));
  ExpectSamePath(WritePath("body", "", tum_row_), truth);
  EXPECT_THAT(notices_.back(), HasSubstr("body's poses are used"));
}

TEST_F(TrajectoryFiles, AFirstRowWithADamagedTimeIsNoHeader) {
  EXPECT_THAT(Refusal(ReadTrajectory(Write("poses", "n/a 0 0 0 0 0 0 1\n2 0 0 0 0 0 0 1\n"))),
              HasSubstr("starts with 'n/a'"));
}

TEST_F(TrajectoryFiles, UnequalRowCountsAreNamed) {
  ASSERT_TRUE(
      CompareFiles(WritePath("few", "", "M", {}, 10), WritePath("all", "", "M"), false, notices_)
          .ok());
  EXPECT_THAT(Said(notices_), HasSubstr("10 and 30 rows"));
}

TEST_F(TrajectoryFiles, InvertedPosesAreNamedAndColmapsAreRead) {
  const fs::path truth = WritePath("truth.txt", "", "S X Y Z I J K W");
  std::string inverted;
  std::string by_time;
  std::string by_number;
  const Trajectory poses = ReadTrajectory(truth).value().poses;
  for (int i = 0; i < std::ssize(poses); ++i) {
    const Rigid pose = poses[i].world_from_camera.Inverse();
    inverted += TumLine({poses[i].timestamp_ns, pose});
    const Eigen::Quaterniond q(pose.rotation);
    const std::string row =
        absl::StrCat(77 - i, " ", absl::StrJoin({q.w(), q.x(), q.y(), q.z()}, " "), " ",
                     absl::StrJoin(pose.translation, " "), " 1 ");
    by_time.insert(0, absl::StrCat(row, "rgb/", FormatSeconds(poses[i].timestamp_ns), ".png\n\n"));
    by_number.insert(0, absl::StrCat(row, "my frame_", i + 1, ".jpg\n1.5 2.5 -1 3.5 4.5 17\n"));
  }
  ExpectSamePath(Write("inverted.txt", inverted), truth);
  EXPECT_THAT(Said(notices_), HasSubstr("inverted.txt: the poses only fit when inverted"));
  ExpectSamePath(Write("images.txt", by_time), truth);
  ExpectSamePath(Write("images.txt", by_number), truth);
}

}  // namespace
}  // namespace reckon::files
