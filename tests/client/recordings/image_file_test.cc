#include <zlib.h>

#include "reckon/tests/client/scratch.h"

namespace reckon::files {
namespace {

using ::testing::HasSubstr;

std::string BigEndian(uint32_t value, int bytes) {
  std::string text;
  while (bytes-- > 0) text += static_cast<char>(value >> 8 * bytes);
  return text;
}

std::string WithOrientation(std::string file, int orientation) {
  const std::string exif = "MM" + BigEndian(42, 2) + BigEndian(8, 4) + BigEndian(1, 2) +
                           BigEndian(0x01120003, 4) + BigEndian(1, 4) +
                           BigEndian(orientation << 16, 4) + BigEndian(0, 4);
  if (file.starts_with("\xff"))
    return file.insert(
        2, "\xff\xe1" + BigEndian(exif.size() + 8, 2) + "Exif" + BigEndian(0, 2) + exif);
  const std::string chunk = "eXIf" + exif;
  const uint32_t sum = crc32(0, reinterpret_cast<const Bytef*>(chunk.data()), chunk.size());
  return file.insert(33, BigEndian(exif.size(), 4) + chunk + BigEndian(sum, 4));
}

class ImageFile : public ScratchTest {
 protected:
  ImageFile() { cv::randu(noise_, 0, 256); }

  absl::StatusOr<Recording> Open(const std::string& bytes, const RecordingOptions& options = {}) {
    Write("0", bytes);
    return OpenRecording(folder_, options);
  }

  cv::Mat noise_ = cv::Mat(48, 64, CV_8U);
};

TEST_F(ImageFile, IsTurnedAsOpenCvTurnsIt) {
  for (const char* extension : {".jpg", ".png"}) {
    for (int orientation = 0; orientation <= 9; ++orientation) {
      const cv::Mat read =
          PixelsOf(Open(WithOrientation(Encoded(extension, noise_), orientation)).value(), 0);
      const cv::Mat expected = cv::imread(folder_ / "0", cv::IMREAD_GRAYSCALE);
      ASSERT_EQ(read.size(), expected.size()) << extension << orientation;
      EXPECT_EQ(read.cols, orientation >= 5 && orientation <= 8 ? 48 : 64);
      EXPECT_EQ(cv::norm(read, expected), 0) << extension << orientation;
    }
  }
}

TEST_F(ImageFile, StaysAsStoredForACameraCalibratedSo) {
  const Recording recording =
      Open(WithOrientation(Encoded(".png", noise_), 6), {.intrinsics = {50, 50, 33, 23}}).value();
  EXPECT_EQ(cv::norm(PixelsOf(recording, 0), noise_), 0);
  EXPECT_THAT(Said(recording.notices), HasSubstr("suits 64x48"));
}

TEST_F(ImageFile, JpegPassesWithHarmlessFaultsButNotWithPixelsMissing) {
  const std::string whole = Encoded(".jpg", noise_);
  const cv::Mat expected = PixelsOf(Open(whole).value(), 0);
  const std::string unended = whole.substr(0, whole.size() - 2);
  const std::string padded_header = std::string(whole).insert(20, 3, 0);
  for (const std::string& file :
       {unended + std::string(16, 0) + "\xff\xd9", unended, padded_header})
    EXPECT_EQ(cv::norm(PixelsOf(Open(file).value(), 0), expected), 0);
  const std::string scans = Encoded(".jpg", noise_, {cv::IMWRITE_JPEG_PROGRESSIVE, 1});
  for (const std::string& file :
       {whole.substr(0, whole.size() - 20), whole.substr(0, 1000) + "\xff\xd9",
        padded_header.substr(0, 1000), scans.substr(0, scans.rfind("\xff\xc4"))})
    EXPECT_THAT(Refusal(Open(file)), HasSubstr("damaged JPEG"));
}

TEST_F(ImageFile, ColourKeepsItsSixteenBits) {
  const cv::Mat colour(6, 8, CV_16UC3, cv::Scalar(1000, 2000, 3000));
  for (const char* extension : {".png", ".tiff"})
    EXPECT_NEAR(cv::mean(PixelsOf(Open(Encoded(extension, colour)).value(), 0))[0], 2185, 1);
}

}  // namespace
}  // namespace reckon::files
