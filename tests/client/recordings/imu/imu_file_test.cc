#include "reckon/client/recordings/imu/imu_file.h"

#include "reckon/tests/client/scratch.h"

namespace reckon::files {
namespace {

using ::testing::DoubleNear;
using ::testing::HasSubstr;
using ::testing::Pointwise;

class ImuLog : public ScratchTest {
 protected:
  // The second sample is 5 ms after the first, and reads these values.
  void ExpectSample(const std::vector<fs::path>& paths) {
    const auto samples = ReadImuFiles(paths, notices_);
    ASSERT_TRUE(samples.ok()) << samples.status();
    const v1::ImuSample& sample = samples->at(1);
    EXPECT_EQ(sample.timestamp_ns() - samples->at(0).timestamp_ns(), 5'000'000);
    const v1::Vector3& w = sample.angular_velocity();
    const v1::Vector3& a = sample.acceleration();
    EXPECT_THAT((std::vector{w.x(), w.y(), w.z(), a.x(), a.y(), a.z()}),
                Pointwise(DoubleNear(1e-3), {0.1, 0.2, 0.3, 1.0, 2.0, 9.0}));
  }

  fs::path Log(const std::string& header, const std::string& step, const std::string& values,
               const std::string& name = "imu.csv") {
    return Write(name, header + "\n0," + values + "\n" + step + "," + values + "\n");
  }

  Notices notices_;
};

TEST_F(ImuLog, ColumnsAndUnitsGoByTheirTitles) {
  const std::string rates_first = "0.1,0.2,0.3,1,2,9";
  const std::string rates_last = "1,2,9,0.1,0.2,0.3";
  for (const auto& [header, step, values] : std::vector<std::array<std::string, 3>>{
           {"#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y,w_RS_S_z,a_RS_S_x [m "
            "s^-2],a_RS_S_y,a_RS_S_z",
            "5000000", rates_first},
           {"#,timestamp[ns],w.x,w.y,w.z,a.x,a.y,a.z", "5000000", rates_first},
           {"timestamp,omega_x,omega_y,omega_z,alpha_x,alpha_y,alpha_z", "5000000", rates_first},
           {"timestamp, a_x, a_y, a_z, alpha_x, alpha_y, alpha_z", "0.005", rates_last},
           {"Timestamp[nanosec],gx[rad/s],gy[rad/s],gz[rad/s],ax[m/s^2],ay[m/s^2],az[m/s^2],Unix "
            "time[nanosec]",
            "5000000", rates_first + ",7"},
           {"time,accZ,accY,accX,magX,magY,magZ,gyroZ,gyroY,gyroX", "5",
            "9,2,1,40,41,42,0.3,0.2,0.1"},
           {"t (us),Gyroscope X (deg/s),Gyroscope Y (deg/s),Gyroscope Z (deg/s),Accelerometer X "
            "(g),Accelerometer Y (g),Accelerometer Z (g)",
            "5000", "5.7296,11.459,17.189,0.10197,0.20394,0.91774"},
           {"t,ax,ay,az,gx,gy,gz\nms,g,g,g,deg/s,deg/s,deg/s", "5",
            "0.10197,0.20394,0.91774,5.7296,11.459,17.189"},
           {"t,wx,wy,wz,fx,fy,fz", "0.005", rates_first},
           {"", "5000000", rates_first},
           {"", "0.005", rates_last}}) {
    SCOPED_TRACE(header);
    ExpectSample({Log(header, step, values)});
  }
  EXPECT_THAT(Said(notices_), HasSubstr("not used: magx, magy, magz"));
  EXPECT_THAT(Said(notices_), HasSubstr("the first three read gravity"));
}

TEST_F(ImuLog, EachSensorMayHaveItsOwnFile) {
  const fs::path gyroscope = Log("time,z,y,x", "0.005", "0.3,0.2,0.1", "Gyroscope.csv");
  ExpectSample({Log("", "0.01", "1,2,9", "accelerometer.csv"), gyroscope});
  EXPECT_THAT(Refusal(ReadImuFiles({gyroscope}, notices_)),
              HasSubstr("no columns for an accelerometer"));
}

TEST_F(ImuLog, RefusesTimesThatLostTheirDigits) {
  const std::string row = "1.40364E+18,0,0,0,0,0,9.8\n";
  EXPECT_THAT(Refusal(ReadImuFiles({Write("imu.csv", row + row + row)}, notices_)),
              HasSubstr("all their digits"));
}

}  // namespace
}  // namespace reckon::files
