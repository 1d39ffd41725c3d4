// Offers the same bytes to every reader that this project wrote.
#include <sys/mman.h>

#include "reckon/client/calibration/calibration.h"
#include "reckon/client/recordings/flow_file.h"
#include "reckon/client/recordings/imu/imu_file.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/client/recordings/pair_file.h"
#include "reckon/client/recordings/wheel_file.h"
#include "reckon/server/tenants.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  namespace files = reckon::files;
  static const std::string path = "/proc/self/fd/" + std::to_string(memfd_create("input", 0));
  const std::string bytes(data, data + size);
  files::WriteBytes(path, bytes).IgnoreError();
  files::ReadCalibration({path}).IgnoreError();
  files::ReadTrajectory(path).IgnoreError();
  files::ReadKittiTimes(path).IgnoreError();
  files::Notices notices;
  files::ReadImuFiles({path}, notices).IgnoreError();
  files::ReadPairFile(path).IgnoreError();
  files::OpenFeatureFile(path, {}).IgnoreError();
  files::Notices of_wheels;
  files::ReadWheelFile(path, of_wheels).IgnoreError();
  // PNG is OpenCV's to decode.
  if (!bytes.starts_with("\x89PNG")) files::ReadFlow(path).IgnoreError();
  reckon::server::Tenants::Parse(bytes).IgnoreError();
  return 0;
}
