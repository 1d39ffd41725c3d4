#include "reckon/client/recordings/image_file.h"

#include <algorithm>
#include <opencv2/imgcodecs.hpp>

#include "absl/strings/ascii.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/base/opencv_view.h"

namespace reckon::files {
namespace {

// Pads each run of digits to one length, after which plain comparison is natural.
std::string NaturalKey(const std::string& name) {
  constexpr size_t kDigits = 24;
  std::string key;
  for (size_t at = 0; at < name.size();) {
    const size_t run = std::min(name.find_first_not_of("0123456789", at), name.size()) - at;
    // Digits after a decimal point, as in timestamps, count from the left.
    const bool fraction = at > 1 && name[at - 1] == '.' && absl::ascii_isdigit(name[at - 2]);
    if (run > 0 && !fraction) key.append(kDigits - std::min(run, kDigits), '0');
    key.append(name, at, std::max<size_t>(run, 1));
    at += std::max<size_t>(run, 1);
  }
  return absl::AsciiStrToLower(key) + name;
}

}  // namespace

absl::StatusOr<v1::Image> ReadImage(const fs::path& path, bool decode) {
  RECKON_ASSIGN_OR_RETURN(std::string bytes, ReadBytes(path));
  v1::Image image;
  if (!decode && (bytes.starts_with("\xff\xd8") || bytes.starts_with("\x89PNG"))) {
    image.set_encoded(std::move(bytes));
    return image;
  }
  cv::Mat gray;
  try {
    gray = cv::imdecode(cv::Mat(1, static_cast<int>(bytes.size()), CV_8U, bytes.data()),
                        cv::IMREAD_ANYDEPTH | cv::IMREAD_IGNORE_ORIENTATION);
  } catch (const cv::Exception&) {
    gray.release();
  }
  if (gray.empty() || (gray.type() != CV_8U && gray.type() != CV_16U)) {
    return FileError(path, "is not a readable image of 8 or 16 bits");
  }
  v1::RawImage& raw = *image.mutable_raw();
  raw.set_width(gray.cols);
  raw.set_height(gray.rows);
  raw.set_format(gray.type() == CV_8U ? v1::PIXEL_FORMAT_GRAY8 : v1::PIXEL_FORMAT_GRAY16);
  raw.set_data(gray.data, gray.total() * gray.elemSize());
  return image;
}

absl::Status WriteImage(const fs::path& path, const GrayImage& image) {
  std::vector<uint8_t> bytes;
  cv::imencode(path.extension().string(), AsMat(image), bytes);
  return WriteBytes(path, {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
}

std::vector<fs::path> FilesInNaturalOrder(const fs::path& folder) {
  std::vector<std::pair<std::string, fs::path>> keyed;
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename().string();
    if (name.starts_with('.') || name == "Thumbs.db" || entry.is_directory(error)) continue;
    keyed.emplace_back(NaturalKey(name), entry.path());
  }
  std::ranges::sort(keyed);
  std::vector<fs::path> files;
  files.reserve(keyed.size());
  for (auto& [key, path] : keyed) files.push_back(std::move(path));
  return files;
}

}  // namespace reckon::files
