#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/lens.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

struct ZedMode {
  const char* name;
  int width;
  int height;
};

// The file gives no sizes. The first is what a camera starts in.
constexpr std::array<ZedMode, 6> kZedModes = {{{"hd", 1280, 720},
                                               {"fhd1200", 1920, 1200},
                                               {"fhd", 1920, 1080},
                                               {"2k", 2208, 1242},
                                               {"svga", 960, 600},
                                               {"vga", 672, 376}}};

bool HasMode(const IniFile& file, const ZedMode& mode) {
  return file.Has(absl::StrCat("left_cam_", mode.name, ".fx"));
}

// By the height, which is the same whether or not the two views are side by side. Modes of one
// aspect ratio differ in their field of view, so none is scaled.
absl::StatusOr<ZedMode> ChooseMode(const IniFile& file, Sensors& sensors) {
  const int height = sensors.images.height;
  std::string sizes;
  for (const ZedMode& mode : kZedModes) {
    if (!HasMode(file, mode)) continue;
    const std::string size = absl::StrCat(mode.width, "x", mode.height);
    absl::StrAppend(&sizes, " ", size);
    if (height != 0 && height != mode.height) continue;
    sensors.notices.push_back(
        absl::StrCat("the ZED's mode is taken for ", absl::AsciiStrToUpper(mode.name), ", ", size));
    return mode;
  }
  return FileError(file.path(), absl::StrCat("has no mode for images of ", sensors.images.width,
                                             "x", height, ", only", sizes));
}

absl::StatusOr<v1::Camera> ReadZedLens(const IniFile& file, const std::string& side,
                                       const ZedMode& mode) {
  const std::string section = absl::StrCat(side, "_cam_", mode.name, ".");
  RECKON_ASSIGN_OR_RETURN(const Numbers k, file.Scalars(section, {"fx", "fy", "cx", "cy"}, 4));
  // Newer cameras have a finer model for all modes, which their SDK uses.
  const std::string terms = file.Has(side + "_disto.k1") ? side + "_disto." : section;
  const bool is_fisheye = file.Has(terms + "k4") && !file.Has(terms + "p1");
  using Keys = std::vector<std::string>;
  RECKON_ASSIGN_OR_RETURN(
      const Numbers coefficients,
      file.Scalars(terms,
                   is_fisheye ? Keys{"k1", "k2", "k3", "k4"}
                              : Keys{"k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"},
                   2));
  return MakeCamera({1.0 * mode.width, 1.0 * mode.height}, k,
                    is_fisheye ? Lens::kEquidistant : Lens::kRadialTangential, coefficients);
}

}  // namespace

bool IsZed(const IniFile& file) {
  return std::ranges::any_of(kZedModes,
                             [&file](const ZedMode& mode) { return HasMode(file, mode); });
}

absl::Status AddZed(const IniFile& file, Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const ZedMode mode, ChooseMode(file, sensors));
  RECKON_ASSIGN_OR_RETURN(v1::Camera left, ReadZedLens(file, "left", mode));
  RECKON_ASSIGN_OR_RETURN(v1::Camera right, ReadZedLens(file, "right", mode));
  // Each value is either the mode's own or that of all.
  std::vector<std::string> keys = {"baseline", "rx", "cv", "rz", "ty", "tz"};
  for (std::string& key : keys) {
    if (file.Has(absl::StrCat("stereo.", key, "_", mode.name)))
      absl::StrAppend(&key, "_", mode.name);
  }
  RECKON_ASSIGN_OR_RETURN(const Numbers stereo, file.Scalars("stereo.", keys, 4));
  const Rigid right_from_left{ExpRotation(Vector3(&stereo[1])),
                              Vector3(-stereo[0], stereo[4], stereo[5]) / 1000};
  sensors.Add(std::move(left), Rigid());
  sensors.Add(std::move(right), right_from_left.Inverse());
  return absl::OkStatus();
}

}  // namespace reckon::files
