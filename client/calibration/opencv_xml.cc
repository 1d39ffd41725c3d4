#include <opencv2/core.hpp>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "reckon/client/calibration/formats.h"

namespace reckon::files {
namespace {

// In YAML's flow style. No calibration is nested deeper than a matrix in a map.
std::string FlowYaml(const cv::FileNode& node, int depth) {
  if (node.isInt() || node.isReal()) return absl::StrFormat("%.17g", node.real());
  if (node.isString()) return absl::StrCat("\"", absl::CHexEscape(node.string()), "\"");
  if (node.empty() || node.isNone() || depth > 4) return "[]";
  std::string items;
  for (const cv::FileNode& item : node) {
    absl::StrAppend(&items, node.isMap() ? item.name() + ": " : "", FlowYaml(item, depth + 1),
                    ", ");
  }
  return node.isMap() ? "{" + items + "}" : "[" + items + "]";
}

}  // namespace

absl::StatusOr<std::string> XmlAsYaml(const fs::path& path, const std::string& text) {
  // The text is UTF-8 by now, whatever its declaration says.
  const size_t root = text.find("<opencv_storage");
  if (root == std::string::npos) return FileError(path, "is XML, but not OpenCV's");
  try {
    const cv::FileStorage storage("<?xml version=\"1.0\"?>\n" + text.substr(root) + "\n",
                                  cv::FileStorage::READ | cv::FileStorage::MEMORY);
    return FlowYaml(storage.root(), 0);
  } catch (const cv::Exception& error) {
    return FileError(path,
                     "is not valid OpenCV XML: " + error.func.substr(error.func.rfind('(') + 1));
  }
}

}  // namespace reckon::files
