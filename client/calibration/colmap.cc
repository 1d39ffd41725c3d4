#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/lens.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// Its parameters are the focal lengths, the principal point, and the first of the lens's
// coefficients.
struct ColmapModel {
  const char* name;
  size_t focal_lengths;
  size_t coefficients;
  Lens lens = Lens::kRadialTangential;
};

constexpr std::array<ColmapModel, 11> kColmapModels = {{
    {"SIMPLE_PINHOLE", 1, 0},
    {"PINHOLE", 2, 0},
    {"SIMPLE_RADIAL", 1, 1},
    {"RADIAL", 1, 2},
    {"OPENCV", 2, 4},
    {"FULL_OPENCV", 2, 8},
    {"SIMPLE_FISHEYE", 1, 0, Lens::kEquidistant},
    {"FISHEYE", 2, 0, Lens::kEquidistant},
    {"SIMPLE_RADIAL_FISHEYE", 1, 1, Lens::kEquidistant},
    {"RADIAL_FISHEYE", 1, 2, Lens::kEquidistant},
    {"OPENCV_FISHEYE", 2, 4, Lens::kEquidistant},
}};

}  // namespace

bool IsColmap(const TextTable& table) {
  if (table.rows.empty()) return false;
  const TextRow& row = table.rows[0];
  return row.IsNumber(4) && !row.IsNumber(1) && absl::ascii_isupper(row.field(1)[0]);
}

absl::Status AddColmap(const TextTable& table, Sensors& sensors) {
  const TextRow& row = table.rows[0];
  for (const TextRow& other : table.rows) {
    if (other.Rest(1) != row.Rest(1)) {
      return other.Error(
          "is a second camera; keep only the line of the one that took these images, or run COLMAP "
          "with a single camera");
    }
  }
  const auto model = std::ranges::find(kColmapModels, row.field(1), &ColmapModel::name);
  if (model == kColmapModels.end()) return row.Error(UnsupportedModel(row.field(1)));
  const size_t focals = model->focal_lengths;
  const size_t count = focals + 2 + model->coefficients;
  RECKON_RETURN_IF_ERROR(row.CheckSize(
      4 + count, 4 + count, absl::StrCat("id, model, width, height and ", count, " parameters")));
  RECKON_ASSIGN_OR_RETURN(const Numbers size, row.Numbers(2, 2));
  RECKON_ASSIGN_OR_RETURN(const Numbers k, row.Numbers(4, focals + 2));
  RECKON_ASSIGN_OR_RETURN(const Numbers coefficients, row.Numbers(6 + focals, model->coefficients));
  // COLMAP puts the centre of the first pixel at (0.5, 0.5).
  sensors.Add(MakeCamera(size, {k[0], k[focals - 1], k[focals] - 0.5, k[focals + 1] - 0.5},
                         model->lens, coefficients));
  return absl::OkStatus();
}

}  // namespace reckon::files
