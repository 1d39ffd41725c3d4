#pragma once

#include <gmock/gmock.h>

#include <cstdlib>
#include <opencv2/imgcodecs.hpp>

#include "absl/strings/str_join.h"
#include "reckon/client/recordings/recording.h"

namespace reckon::files {

// A test with an empty folder of its own.
class ScratchTest : public ::testing::Test {
 protected:
  ScratchTest() {
    std::string pattern = fs::temp_directory_path() / "reckon-XXXXXX";
    folder_ = mkdtemp(pattern.data());
  }
  ~ScratchTest() override { fs::remove_all(folder_); }

  fs::path Write(const std::string& name, const std::string& bytes) const {
    fs::create_directories((folder_ / name).parent_path());
    EXPECT_TRUE(WriteBytes(folder_ / name, bytes).ok());
    return folder_ / name;
  }

  fs::path folder_;
};

inline std::string Encoded(const std::string& extension, const cv::Mat& image,
                           const std::vector<int>& parameters = {}) {
  std::vector<uint8_t> bytes;
  cv::imencode(extension, image, bytes, parameters);
  return {bytes.begin(), bytes.end()};
}

inline cv::Mat PixelsOf(const Recording& recording, size_t index, int camera = 0) {
  v1::RawImage raw = recording.read_frame({index, recording.cameras, true})->images(camera).raw();
  const int type = raw.format() == v1::PIXEL_FORMAT_GRAY16 ? CV_16U : CV_8U;
  return cv::Mat(raw.height(), raw.width(), type, raw.mutable_data()->data()).clone();
}

inline std::string Said(const Notices& notices) { return absl::StrJoin(notices, "\n"); }

template <typename T>
std::string Refusal(const absl::StatusOr<T>& result) {
  return std::string(result.status().message());
}

}  // namespace reckon::files
