#include "reckon/client/scan/scan_folder.h"

#include <unistd.h>

#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>
#include <regex>

#include "reckon/client/depth_unit.h"
#include "reckon/client/raw_pixels.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/client/scan/model_files.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/median.h"
#include "reckon/core/base/opencv_view.h"

namespace reckon::scan {
namespace {

namespace fs = std::filesystem;

constexpr int kJpegQuality = 95;
// Of the scene's usual distance.
constexpr double kVoxelShare = 1.0 / 150;

// The files of a folder, if all of them are a scan's.
absl::StatusOr<std::vector<fs::path>> EarlierScanIn(const fs::path& folder) {
  static const std::regex kOwn(
      R"(poses\.txt|transforms\.json|points\.ply|report\.html|images/frame_\d+\.jpg|)"
      R"(sparse/0/(cameras|images|points3D)\.txt)");
  std::vector<fs::path> found;
  std::error_code error;
  for (fs::recursive_directory_iterator entry(folder, error), end; entry != end;
       entry.increment(error)) {
    if (entry->is_directory(error) && !entry->is_symlink(error)) continue;
    const std::string name = entry->path().lexically_relative(folder);
    if (!std::regex_match(name, kOwn) || entry->is_symlink(error))
      return files::FileError(
          folder, "holds " + name + ", which is not part of a scan; name a new or empty folder");
    found.push_back(entry->path());
  }
  if (error) return files::FileError(folder, "cannot be read: " + error.message());
  return found;
}

cv::Mat AsRgb(const Image<Colour>& image) {
  return {image.height(), image.width(), CV_8UC3, const_cast<Colour*>(image.row(0))};
}

// Of an image as FrameRequest::colour gives it.
Image<Colour> ColoursOf(const v1::RawImage& raw, LevelWindow& window) {
  Image<Colour> image(raw.width(), raw.height());
  if (raw.format() == v1::PIXEL_FORMAT_RGB8) {
    raw.data().copy(reinterpret_cast<char*>(image.row(0)), image.pixels().size_bytes());
    return image;
  }
  Pixels pixels = client::PixelsOf(raw);
  window = FollowLevels(window, {&pixels, 1});
  cv::cvtColor(AsMat(ToEightBits(std::move(pixels), window)), AsRgb(image), cv::COLOR_GRAY2RGB);
  return image;
}

bool HasColour(const Image<Colour>& image) {
  return std::ranges::any_of(image.pixels(), [](const Colour& at) { return at[0] != at[2]; });
}

absl::Status WriteJpeg(const fs::path& path, const Image<Colour>& image) {
  cv::Mat bgr;
  cv::cvtColor(AsRgb(image), bgr, cv::COLOR_RGB2BGR);
  std::vector<uint8_t> bytes;
  cv::imencode(".jpg", bgr, bytes, {cv::IMWRITE_JPEG_QUALITY, kJpegQuality});
  return files::WriteBytes(path, {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
}

// The server has taken the same map, so its size is right.
absl::StatusOr<Image<float>> MetresOf(v1::DepthImage depth) {
  const double units_per_metre = client::UnitsPerMetre(depth);
  if (depth.encoding() == v1::DEPTH_ENCODING_PNG) {
    RECKON_ASSIGN_OR_RETURN(depth, files::DepthOfBytes(depth.data()));
  }
  Image<float> metres(depth.width(), depth.height());
  cv::Mat(depth.height(), depth.width(),
          depth.encoding() == v1::DEPTH_ENCODING_FLOAT32 ? CV_32F : CV_16U,
          depth.mutable_data()->data())
      .convertTo(AsMat(metres), CV_32F, 1 / units_per_metre);
  return metres;
}

double VoxelFor(const Model& model) {
  std::vector<double> distances;
  for (const Keyframe& keyframe : model.keyframes)
    distances.push_back(1 / keyframe.inverse_distance);
  return kVoxelShare * RoughMedian(distances);
}

absl::Status WriteTexts(const fs::path& folder, const Model& model, const files::Trajectory& poses,
                        std::span<const Colour> colours) {
  std::string lines;
  for (const StampedPose& pose : poses) lines += files::TumLine(pose);
  RECKON_RETURN_IF_ERROR(files::WriteBytes(folder / "poses.txt", lines));
  const fs::path sparse = folder / "sparse" / "0";
  RECKON_RETURN_IF_ERROR(files::WriteBytes(sparse / "cameras.txt", ColmapCameras(model)));
  RECKON_RETURN_IF_ERROR(files::WriteBytes(sparse / "images.txt", ColmapImages(model)));
  RECKON_RETURN_IF_ERROR(files::WriteBytes(sparse / "points3D.txt", ColmapPoints(model, colours)));
  return files::WriteBytes(folder / "transforms.json", NerfstudioTransforms(model));
}

absl::Status ClearFolder(const fs::path& folder) {
  RECKON_ASSIGN_OR_RETURN(const std::vector<fs::path> earlier, EarlierScanIn(folder));
  // What fails here fails again, with its name, when it is written.
  std::error_code ignored;
  for (const fs::path& file : earlier) fs::remove(file, ignored);
  for (const char* part : {"images", "sparse/0"}) fs::create_directories(folder / part, ignored);
  return absl::OkStatus();
}

}  // namespace

absl::Status PrepareFolder(const fs::path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error || access(folder.c_str(), W_OK) != 0)
    return files::FileError(folder, "is not a folder that can be written");
  RECKON_ASSIGN_OR_RETURN(const std::vector<fs::path> earlier, EarlierScanIn(folder));
  // Other tools use the same names, but none of them writes this.
  if (earlier.empty() || fs::exists(folder / kReportName, error)) return absl::OkStatus();
  return files::FileError(folder, "holds files that no scan wrote; name a new or empty folder");
}

absl::StatusOr<FolderContent> WriteFolder(const fs::path& folder, const files::Recording& recording,
                                          files::FrameRequest request, const Model& model,
                                          const files::Trajectory& poses,
                                          const OnProgress& progress) {
  RECKON_RETURN_IF_ERROR(ClearFolder(folder));
  RECKON_RETURN_IF_ERROR(files::WriteBytes(folder / kReportName, "This scan was not finished.\n"));
  request.cameras = 1;
  request.decode = request.colour = true;
  FolderContent content;
  const std::vector<std::vector<int>> seen = model.PointsByKeyframe();
  PointCloud sparse{.colours = std::vector<Colour>(model.points.size())};
  for (const Point& point : model.points) sparse.positions.push_back(point.position());
  DepthFusion fusion(model.camera, VoxelFor(model));
  LevelWindow window;
  for (int i = 0; i < std::ssize(model.keyframes); ++i) {
    if (!progress(1.0 * i / model.keyframes.size())) return absl::CancelledError("interrupted");
    const Keyframe& keyframe = model.keyframes[i];
    request.index = keyframe.frame;
    RECKON_ASSIGN_OR_RETURN(const v1::Frame frame, recording.read_frame(request));
    const Image<Colour> image = ColoursOf(frame.images(0).raw(), window);
    content.has_colour = content.has_colour || HasColour(image);
    RECKON_RETURN_IF_ERROR(WriteJpeg(folder / "images" / ImageName(keyframe), image));
    for (const int index : seen[i]) {
      const Point& point = model.points[index];
      if (point.reference() == i)
        sparse.colours[index] = ColourAt(image, point.measurements[0].pixel);
    }
    if (!frame.has_depth()) continue;
    RECKON_ASSIGN_OR_RETURN(const Image<float> metres, MetresOf(frame.depth()));
    fusion.Add(keyframe.world_from_camera, metres, image);
  }
  RECKON_RETURN_IF_ERROR(WriteTexts(folder, model, poses, sparse.colours));
  const PointCloud dense = fusion.Points();
  content.is_dense = !dense.positions.empty();
  const auto& [positions, colours] = content.is_dense ? dense : sparse;
  content.cloud_points = positions.size();
  RECKON_RETURN_IF_ERROR(
      files::WriteBytes(folder / "points.ply", files::PlyOf(positions, colours)));
  return content;
}

}  // namespace reckon::scan
