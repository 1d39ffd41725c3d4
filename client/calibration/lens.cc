#include "reckon/client/calibration/lens.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// Skew that moves no pixel by more than this is rounding.
constexpr double kNegligibleSkewPx = 0.1;
// Thin-prism and tilt terms that move no pixel by more than this are within a calibration's error.
constexpr double kNegligibleTermsPx = 0.5;

bool IsOneOf(const std::string& name, std::initializer_list<const char*> names) {
  return std::ranges::count(names, absl::AsciiStrToLower(name)) > 0;
}

// fx, fy, cx and cy. `source` is for the errors.
absl::StatusOr<Numbers> IntrinsicsOf(const Matrix3& k, const YamlValue& source) {
  if (k(2, 0) != 0 || k(2, 1) != 0) {
    return source.Error(k(0, 2) == 0 && k(1, 2) == 0
                            ? "is transposed: cx and cy belong in the last column, not the last row"
                            : "is not a camera matrix, whose last row is 0 0 1");
  }
  if (!(k(0, 0) > 0 && k(1, 1) > 0)) return source.Error("should have positive focal lengths");
  if (k(1, 0) != 0 || std::abs(k(2, 2) - 1) > 1e-6)
    return source.Error("is not a camera matrix, whose rows are fx 0 cx, 0 fy cy and 0 0 1");
  if (std::abs(k(0, 1) * k(1, 2)) / k(1, 1) > kNegligibleSkewPx) {
    return source.Error(absl::StrCat(
        "has a skew of ", k(0, 1), ", which is not supported; calibrate with the skew fixed at 0"));
  }
  return Numbers{k(0, 0), k(1, 1), k(0, 2), k(1, 2)};
}

void DropTrailingZeros(Numbers& numbers) {
  while (!numbers.empty() && numbers.back() == 0) numbers.pop_back();
}

// How far OpenCV's coefficients 9 to 14 move a corner of the image, at most.
double ShiftOfPrismAndTilt(const Numbers& size, const Numbers& k, Numbers coefficients) {
  coefficients.resize(14);
  for (double& value : coefficients) value = std::abs(value);
  const Vector2 corner(std::max(k[2], size[0] - k[2]) / k[0],
                       std::max(k[3], size[1] - k[3]) / k[1]);
  const double radius2 = corner.squaredNorm();
  const Vector2 prism(coefficients[8] + coefficients[9] * radius2,
                      coefficients[10] + coefficients[11] * radius2);
  const double tilt = coefficients[12] * corner.y() + coefficients[13] * corner.x();
  return std::max(k[0], k[1]) * (radius2 * prism.norm() + tilt * corner.norm());
}

v1::Camera WithModel(v1::Camera camera, v1::DistortionModel model, const Numbers& coefficients) {
  camera.set_distortion_model(model);
  camera.mutable_distortion()->Add(coefficients.begin(), coefficients.end());
  return camera;
}

}  // namespace

std::string UnsupportedModel(const std::string& name) {
  return "'" + name +
         "' is not a supported model; there are pinhole, radial-tangential, equidistant, "
         "double sphere and extended unified";
}

absl::StatusOr<Lens> LensNamed(const YamlValue& model) {
  if (IsOneOf(model.Text(), {"equidistant", "equi", "fisheye", "opencv_fisheye", "kannalabrandt8",
                             "kannala_brandt"}))
    return Lens::kEquidistant;
  if (IsOneOf(model.Text(),
              {"", "none", "radtan", "radial-tangential", "plumb_bob", "rational_polynomial",
               "pinhole", "pinhole_full", "perspective", "rectified", "opencv"}))
    return Lens::kRadialTangential;
  return model.Error(UnsupportedModel(model.Text()));
}

absl::StatusOr<Lens> LensIn(const YamlValue& root) {
  bool is_fisheye =
      IsOneOf(root.FirstLike({"fisheye_model", "fisheye", "is_fisheye"}).Text(), {"1", "true"});
  for (const char* key : {"distortion_model", "camera_model"}) {
    RECKON_ASSIGN_OR_RETURN(const Lens lens, LensNamed(root.FirstLike({key})));
    is_fisheye |= lens == Lens::kEquidistant;
  }
  // This key may also hold the name of a product.
  is_fisheye |= LensNamed(root["model"]).value_or(Lens::kRadialTangential) == Lens::kEquidistant;
  if (const YamlValue xi = root["xi"]; xi.exists()) return xi.Error(UnsupportedModel("omnidir"));
  return is_fisheye ? Lens::kEquidistant : Lens::kRadialTangential;
}

absl::StatusOr<Numbers> ImageSizeIn(const YamlValue& root) {
  const YamlValue pair =
      root.FirstLike({"cameraResolution", "image_size", "resolution", "img_size", "size"});
  const YamlValue& parent = pair["width"].exists() ? pair : root;
  const YamlValue width = parent.FirstLike({"width", "image_width"});
  if (!width.exists()) return pair.exists() ? pair.Numbers(2) : Numbers(2);
  Numbers size(2);
  RECKON_ASSIGN_OR_RETURN(size[0], width.Number());
  RECKON_ASSIGN_OR_RETURN(size[1], parent.FirstLike({"height", "image_height"}).Number());
  return size;
}

absl::StatusOr<YamlValue> CoefficientsIn(const YamlValue& root,
                                         const std::vector<std::string>& keys) {
  const YamlValue coefficients = root.FirstLike(keys);
  if (coefficients.exists()) return coefficients;
  for (const std::string& key : root.Keys()) {
    const std::string name = absl::AsciiStrToLower(key);
    const bool is_list = root[key].Text().empty();
    if (key == "k1" ||
        (is_list && (absl::StrContains(name, "dist") || absl::StrContains(name, "coef"))))
      return root[key].Error("seems to hold distortion, which is read from the list " + keys[0]);
  }
  return coefficients;
}

v1::Camera MakeCamera(const Numbers& size, const Numbers& k, Lens lens, Numbers coefficients) {
  v1::Camera camera;
  camera.set_width(static_cast<int>(std::clamp(size[0], 0.0, 1e6)));
  camera.set_height(static_cast<int>(std::clamp(size[1], 0.0, 1e6)));
  camera.set_fx(k[0]);
  camera.set_fy(k[1]);
  camera.set_cx(k[2]);
  camera.set_cy(k[3]);
  DropTrailingZeros(coefficients);
  if (lens == Lens::kRadialTangential && coefficients.empty()) return camera;
  coefficients.resize(coefficients.size() > 5 ? 8 : std::max<size_t>(coefficients.size(), 4));
  return WithModel(std::move(camera),
                   lens == Lens::kEquidistant ? v1::DISTORTION_MODEL_EQUIDISTANT
                                              : v1::DISTORTION_MODEL_RADIAL_TANGENTIAL,
                   coefficients);
}

v1::Camera DoubleSphereCamera(const Numbers& size, const Numbers& k, double xi, double alpha) {
  return WithModel(MakeCamera(size, k), v1::DISTORTION_MODEL_DOUBLE_SPHERE, {xi, alpha});
}

v1::Camera ExtendedUnifiedCamera(const Numbers& size, const Numbers& k, double alpha, double beta) {
  return WithModel(MakeCamera(size, k), v1::DISTORTION_MODEL_EXTENDED_UNIFIED, {alpha, beta});
}

void NoteSlightTerms(const YamlValue& coefficients, Notices& notices) {
  Numbers numbers = OptionalNumbers(coefficients).value_or(Numbers());
  DropTrailingZeros(numbers);
  if (numbers.size() <= 8) return;
  notices.push_back(
      absl::StrCat(coefficients.path().string(),
                   ": the thin-prism and tilt terms are left out, as they move no pixel by over ",
                   kNegligibleTermsPx));
}

absl::StatusOr<v1::Camera> CameraOfList(const Numbers& size, const Numbers& k, Lens lens,
                                        const YamlValue& coefficients) {
  RECKON_ASSIGN_OR_RETURN(Numbers numbers, OptionalNumbers(coefficients));
  DropTrailingZeros(numbers);
  if (lens == Lens::kEquidistant && numbers.size() > 4)
    return coefficients.Error("is too long for the equidistant model, which has 4 coefficients");
  if (numbers.size() > 14) return coefficients.Error("is longer than any of OpenCV's models");
  if (numbers.size() > 8) {
    if (const double shift = ShiftOfPrismAndTilt(size, k, numbers);
        !(shift <= kNegligibleTermsPx)) {
      return coefficients.Error(
          absl::StrFormat("has thin-prism or tilt coefficients that move pixels by up to %.1f, a "
                          "model that is not supported",
                          shift));
    }
    numbers.resize(8);
    DropTrailingZeros(numbers);
  }
  return MakeCamera(size, k, lens, std::move(numbers));
}

absl::StatusOr<v1::Camera> CameraOfKeys(const Numbers& size, const YamlValue& root,
                                        const std::string& prefix, Lens lens) {
  RECKON_ASSIGN_OR_RETURN(const Numbers k, Scalars(root, prefix, {"fx", "fy", "cx", "cy"}, 4));
  using Keys = std::vector<std::string>;
  const bool is_fisheye = lens == Lens::kEquidistant;
  const Keys own = is_fisheye ? Keys{"k1", "k2", "k3", "k4"} : Keys{"k1", "k2", "p1", "p2", "k3"};
  for (const std::string key : {"p1", "p2", "k4", "k5", "k6", "skew"}) {
    RECKON_ASSIGN_OR_RETURN(const Numbers value, Scalars(root, prefix, {key}, 0));
    if (value[0] != 0 && std::ranges::count(own, key) == 0) {
      return root[prefix + key].Error(absl::StrCat(
          "is no part of the ", is_fisheye ? "fisheye" : "pinhole", " model: is the model right?"));
    }
  }
  RECKON_ASSIGN_OR_RETURN(const Numbers coefficients, Scalars(root, prefix, own, 0));
  return MakeCamera(size, k, lens, coefficients);
}

absl::StatusOr<v1::Camera> CameraOfMatrix(const Numbers& size, const YamlValue& matrix, Lens lens,
                                          const YamlValue& coefficients) {
  RECKON_ASSIGN_OR_RETURN(const Numbers rows, matrix.Numbers(9));
  RECKON_ASSIGN_OR_RETURN(const Numbers k, IntrinsicsOf(Matrix3(rows.data()).transpose(), matrix));
  return CameraOfList(size, k, lens, coefficients);
}

absl::StatusOr<Projection> ReadProjection(const Numbers& size, const YamlValue& matrix) {
  RECKON_ASSIGN_OR_RETURN(const Numbers numbers, matrix.Numbers(12));
  const Eigen::Map<const Eigen::Matrix<double, 3, 4, Eigen::RowMajor>> p(numbers.data());
  const Matrix3 left = p.leftCols<3>();
  RECKON_ASSIGN_OR_RETURN(const Numbers k, IntrinsicsOf(left, matrix));
  // P = K [I | -position].
  return Projection{MakeCamera(size, k), -(left.inverse() * p.col(3))};
}

}  // namespace reckon::files
