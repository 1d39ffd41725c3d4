#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/rectification.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// The numbers under each title, such as "camera matrix", and the title's line.
using OstBlocks = std::map<std::string, std::pair<int, Numbers>>;

// Each camera starts with the section [image].
absl::StatusOr<std::vector<OstBlocks>> SplitOst(const TextTable& table) {
  std::vector<TextRow> lines = table.headers;
  lines.insert(lines.end(), table.rows.begin(), table.rows.end());
  std::vector<OstBlocks> cameras;
  Numbers* block = nullptr;
  for (const TextRow& line : lines) {
    const std::string title = absl::AsciiStrToLower(line.Rest(0));
    if (title == "[image]") cameras.emplace_back();
    if (cameras.empty()) continue;
    if (!line.IsNumber(0)) {
      const auto [entry, is_new] = cameras.back().try_emplace(title, line.line(), Numbers());
      if (!is_new) return line.Error("repeats '" + title + "' within one camera");
      block = &entry->second.second;
      continue;
    }
    RECKON_ASSIGN_OR_RETURN(const Numbers numbers, line.Numbers(0, line.size()));
    block->insert(block->end(), numbers.begin(), numbers.end());
  }
  return cameras;
}

absl::Status AddOstCamera(const fs::path& path, const OstBlocks& blocks, Sensors& sensors) {
  std::map<std::string, YamlValue> values;
  for (const std::string title :
       {"width", "height", "camera matrix", "distortion", "rectification", "projection"}) {
    const auto block = blocks.find(title);
    if (block == blocks.end()) return FileError(path, "has a camera without '" + title + "'");
    values[title] = YamlValue::OfNumbers(path, block->second.first, title, block->second.second);
  }
  // The calibrator writes five or more for a pinhole.
  if (values["distortion"].Numbers(4).ok()) {
    return values["distortion"].Error(
        "has 4 coefficients, as a fisheye does, but this format does not name the model; give the "
        "YAML file that was saved with it");
  }
  Rectification raw{values["camera matrix"], values["distortion"], values["rectification"],
                    Numbers(2)};
  RECKON_ASSIGN_OR_RETURN(raw.size[0], values["width"].Number());
  RECKON_ASSIGN_OR_RETURN(raw.size[1], values["height"].Number());
  RECKON_ASSIGN_OR_RETURN(const Projection rectified,
                          ReadProjection(raw.size, values["projection"]));
  return AddRawOrRectified(raw, rectified, sensors);
}

}  // namespace

bool IsOst(const TextTable& table) {
  return std::ranges::any_of(table.headers,
                             [](const TextRow& row) { return row.Rest(0) == "[image]"; });
}

absl::Status AddOst(const fs::path& path, const TextTable& table, Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const std::vector<OstBlocks> cameras, SplitOst(table));
  for (const OstBlocks& blocks : cameras)
    RECKON_RETURN_IF_ERROR(AddOstCamera(path, blocks, sensors));
  return absl::OkStatus();
}

}  // namespace reckon::files
