#include <opencv2/core.hpp>

#include "absl/strings/str_format.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {

absl::StatusOr<std::string> XmlAsYaml(const fs::path& path, const std::string& text) {
  std::string yaml;
  try {
    // The text is UTF-8 by now, whatever its declaration says.
    const size_t root = text.find("<opencv_storage");
    if (root == std::string::npos) return FileError(path, "is XML, but not OpenCV's");
    const cv::FileStorage storage("<?xml version=\"1.0\"?>\n" + text.substr(root) + "\n",
                                  cv::FileStorage::READ | cv::FileStorage::MEMORY);
    for (const cv::FileNode& node : storage.root()) {
      if (node.isInt() || node.isReal())
        absl::StrAppendFormat(&yaml, "%s: %.17g\n", node.name(), node.real());
      if (!node.isMap()) continue;
      yaml += node.name() + ": [";
      for (const cv::FileNode& value : node["data"])
        yaml += value.isString() ? "text," : absl::StrFormat("%.17g,", value.real());
      yaml += "]\n";
    }
  } catch (const cv::Exception& error) {
    return FileError(path,
                     "is not valid OpenCV XML: " + error.func.substr(error.func.rfind('(') + 1));
  }
  return yaml;
}

absl::Status AddOpenCvPair(const YamlValue& root, Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const Numbers r, root["R"].Numbers(9));
  RECKON_ASSIGN_OR_RETURN(const Numbers t, root["T"].Numbers(3));
  RECKON_RETURN_IF_ERROR(
      AddMatrixCamera(root, root.FirstOf({"M1", "K1"}), root["D1"], Rigid(), sensors));
  return AddMatrixCamera(root, root.FirstOf({"M2", "K2"}), root["D2"],
                         Rigid{Matrix3(r.data()).transpose(), Vector3(t.data())}.Inverse(),
                         sensors);
}

}  // namespace reckon::files
