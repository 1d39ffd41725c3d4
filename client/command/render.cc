#include <atomic>
#include <future>
#include <iostream>
#include <thread>

#include "absl/strings/str_format.h"
#include "reckon/client/command/commands.h"
#include "reckon/client/command/progress.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/client/recordings/layouts.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/time.h"
#include "reckon/core/simulation/simulated_rig.h"

namespace reckon::command {
namespace {

namespace fs = std::filesystem;

constexpr int kDefaultFrames = 200;
// KITTI's field of view.
constexpr double kFocalLengthPerWidth = 0.58;

struct Motion {
  Path path;
  std::vector<int64_t> timestamps_ns;
};

absl::StatusOr<Motion> ReadMotion(const fs::path& folder, int frames) {
  RECKON_ASSIGN_OR_RETURN(std::vector<int64_t> timestamps_ns,
                          files::ReadKittiTimes(folder / "times.txt"));
  RECKON_ASSIGN_OR_RETURN(files::TrajectoryFile truth, files::ReadTrajectory(folder / "poses.txt"));
  if (truth.poses.size() != timestamps_ns.size() ||
      std::ranges::adjacent_find(timestamps_ns, std::greater_equal()) != timestamps_ns.end()) {
    return files::FileError(folder,
                            "times.txt must have one increasing time for each row of poses.txt");
  }
  if (frames > 0 && frames < std::ssize(timestamps_ns)) timestamps_ns.resize(frames);
  const int64_t start_ns = timestamps_ns[0];
  truth.poses.resize(timestamps_ns.size());
  for (size_t i = 0; i < timestamps_ns.size(); ++i)
    truth.poses[i].timestamp_ns = timestamps_ns[i] -= start_ns;
  return Motion{PathThrough(truth.poses), timestamps_ns};
}

Motion BuiltInMotion(const std::string& scene, int frames) {
  Motion motion;
  const int64_t interval_ns = scene == "room" ? 50'000'000 : 100'000'000;
  for (int i = 0; i < frames; ++i) motion.timestamps_ns.push_back(i * interval_ns);
  const double duration_s = SecondsBetween(0, motion.timestamps_ns.back());
  if (scene == "motorway") {
    motion.path = DrivePath(
        duration_s, [](double) { return 25; },
        [](double time) { return 0.03 * std::sin(0.2 * time); });
  } else {
    motion.path = scene == "room" ? HandHeldPath(0.8, 0.5) : TownDrive(duration_s);
  }
  return motion;
}

// As Kalibr writes it.
std::string CameraChain(const Rig& rig) {
  std::string chain;
  for (size_t i = 0; i < rig.cameras.size(); ++i) {
    const Intrinsics& k = rig.cameras[i].intrinsics();
    absl::StrAppendFormat(
        &chain,
        "cam%d:\n  camera_model: pinhole\n  intrinsics: [%.9g, %.9g, %.9g, %.9g]\n"
        "  distortion_model: radtan\n  distortion_coeffs: [0, 0, 0, 0]\n"
        "  resolution: [%d, %d]\n",
        i, k.fx, k.fy, k.cx, k.cy, k.width, k.height);
    if (i == 0) continue;
    const auto [rotation, translation] =
        rig.CameraFromFirst(i) * rig.CameraFromFirst(i - 1).Inverse();
    chain += "  T_cn_cnm1:\n";
    for (int row = 0; row < 3; ++row) {
      absl::StrAppendFormat(&chain, "  - [%.12f, %.12f, %.12f, %.12f]\n", rotation(row, 0),
                            rotation(row, 1), rotation(row, 2), translation[row]);
    }
    chain += "  - [0, 0, 0, 1]\n";
  }
  return chain;
}

std::string WheelTable(const SimulatedRig& simulated, int64_t last_ns) {
  std::string table = "timestamp_ns,speed,yaw_rate\n";
  for (const WheelSample& sample : simulated.Wheels(-1, last_ns)) {
    absl::StrAppendFormat(&table, "%d,%.4f,%.5f\n", sample.timestamp_ns, sample.speed,
                          sample.yaw_rate.value_or(0));
  }
  return table;
}

std::string KittiCalibration(const SimulatedRig& simulated) {
  std::string calibration;
  for (size_t i = 0; i < simulated.rig().cameras.size(); ++i) {
    const Intrinsics& k = simulated.rig().cameras[i].intrinsics();
    const double offset = i == 0 ? 0 : k.fx * simulated.rig().cam2_from_cam1.translation.x();
    absl::StrAppendFormat(&calibration, "P%d: %.9g 0 %.9g %.9g 0 %.9g %.9g 0 0 0 1 0\n", i, k.fx,
                          k.cx, offset, k.fy, k.cy);
  }
  return calibration;
}

absl::Status WriteTextFiles(const RenderArguments& arguments, const SimulatedRig& simulated,
                            const std::vector<int64_t>& timestamps_ns) {
  const fs::path folder = arguments.out;
  std::string times;
  std::string poses;
  for (const int64_t timestamp_ns : timestamps_ns) {
    times += files::FormatSeconds(timestamp_ns) + "\n";
    poses += files::KittiLine(simulated.Pose(0).Inverse() * simulated.Pose(timestamp_ns));
  }
  RECKON_RETURN_IF_ERROR(
      arguments.cameras ? files::WriteBytes(folder / "camchain.yaml", CameraChain(simulated.rig()))
                        : files::WriteBytes(folder / "calib.txt", KittiCalibration(simulated)));
  if (arguments.wheels) {
    RECKON_RETURN_IF_ERROR(
        files::WriteBytes(folder / "wheels.csv", WheelTable(simulated, timestamps_ns.back())));
  }
  RECKON_RETURN_IF_ERROR(files::WriteBytes(folder / "times.txt", times));
  return files::WriteBytes(folder / "poses.txt", poses);
}

absl::Status WriteImages(const RenderArguments& arguments, const SimulatedRig& simulated,
                         const std::vector<int64_t>& timestamps_ns) {
  const auto folder_of = [&](size_t camera) {
    return fs::path(arguments.out) / absl::StrFormat("image_%d", camera);
  };
  for (size_t camera = 0; camera < simulated.rig().cameras.size(); ++camera)
    fs::create_directories(folder_of(camera));
  Progress progress(timestamps_ns.size());
  std::atomic<size_t> next = 0;
  const auto work = [&](bool shows_progress) {
    for (size_t frame = next++; frame < timestamps_ns.size(); frame = next++) {
      const std::vector<GrayImage> images = simulated.Images(timestamps_ns[frame]);
      for (size_t camera = 0; camera < images.size(); ++camera) {
        RECKON_RETURN_IF_ERROR(files::WriteImage(
            folder_of(camera) / absl::StrFormat("%06d.%s", frame, arguments.image_format),
            images[camera]));
      }
      if (shows_progress) progress.Update(frame, "rendering");
    }
    return absl::OkStatus();
  };
  std::vector<std::future<absl::Status>> helpers;
  for (unsigned i = 1; i < std::thread::hardware_concurrency(); ++i)
    helpers.push_back(std::async(std::launch::async, work, false));
  absl::Status status = work(true);
  for (auto& helper : helpers) status.Update(helper.get());
  return status;
}

}  // namespace

absl::Status Render(const RenderArguments& arguments) {
  if (fs::exists(arguments.out) && !fs::is_empty(arguments.out))
    return files::FileError(arguments.out, "is not empty");
  RECKON_ASSIGN_OR_RETURN(
      const Motion motion,
      arguments.motion.empty()
          ? BuiltInMotion(arguments.scene, arguments.frames > 0 ? arguments.frames : kDefaultFrames)
          : ReadMotion(arguments.motion, arguments.frames));
  const double duration_s = SecondsBetween(0, motion.timestamps_ns.back());
  const bool indoors = arguments.scene == "room";
  Rig rig = IdealStereoRig(
      IdealCamera(arguments.width, arguments.height, kFocalLengthPerWidth * arguments.width),
      indoors ? 0.11 : 0.54);
  if (arguments.mono) rig.cameras.pop_back();
  if (arguments.cameras) rig = IdealRingRig(rig.cameras[0], *arguments.cameras, indoors ? 0.2 : 1);
  if (arguments.wheels) {
    if (indoors) return absl::InvalidArgumentError("--wheels needs a road, and the room has none");
    rig.wheels.emplace();
    rig.base_from_camera = LevelMount({0, 0, StreetOptions().camera_height});
  }
  const SimulatedRig simulated(
      rig,
      indoors ? MakeRoom(motion.path, duration_s)
              : MakeStreet(motion.path, duration_s, {.motorway = arguments.scene == "motorway"}),
      motion.path);
  RECKON_RETURN_IF_ERROR(WriteImages(arguments, simulated, motion.timestamps_ns));
  RECKON_RETURN_IF_ERROR(WriteTextFiles(arguments, simulated, motion.timestamps_ns));
  std::cout << "Rendered " << motion.timestamps_ns.size() << " frames into " << arguments.out
            << "\n";
  if (arguments.wheels) {
    std::cout << "Its wheels go with --base-from-camera 0,0," << StreetOptions().camera_height
              << ",-0.5,0.5,-0.5,0.5\n";
  }
  return absl::OkStatus();
}

}  // namespace reckon::command
