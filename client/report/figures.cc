#include "reckon/client/report/figures.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"

namespace reckon::report {

double Percentile(std::vector<double> values, double share) {
  if (values.empty()) return 0;
  const auto at = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, at);
  return *at;
}

Figures FiguresOf(const files::Evaluation& evaluation) {
  Figures figures = {
      {"path_m", evaluation.path_m}, {"ate_m", evaluation.ate_m}, {"scale", evaluation.scale}};
  if (const auto& drift = evaluation.drift) {
    figures.emplace_back("drift_pct", drift->translation_pct);
    figures.emplace_back("rot_deg_per_100m", drift->rotation_deg_per_100m);
  }
  if (const auto& drift = evaluation.kitti_drift) {
    figures.emplace_back("kitti_drift_pct", drift->translation_pct);
    figures.emplace_back("kitti_rot_deg_per_100m", drift->rotation_deg_per_100m);
  }
  if (const auto& error = evaluation.per_second) {
    figures.emplace_back("trans_m_per_s", error->translation_m);
    figures.emplace_back("rot_deg_per_s", error->rotation_deg);
  }
  return figures;
}

std::string Summary(const files::Evaluation& evaluation) {
  std::string text =
      absl::StrFormat("ATE      %.4f m over %.1f m", evaluation.ate_m, evaluation.path_m);
  text += evaluation.scale == 1
              ? "\n"
              : absl::StrFormat(", after fitting a scale of %.4g\n", evaluation.scale);
  for (const auto& [drift, stretches] : {std::pair{evaluation.drift, "20 m and up"},
                                         {evaluation.kitti_drift, "100 to 800 m, as KITTI does"}}) {
    if (!drift) continue;
    absl::StrAppendFormat(&text, "drift    %.2f%%, %.2f deg/100 m (stretches of %s)\n",
                          drift->translation_pct, drift->rotation_deg_per_100m, stretches);
  }
  if (const auto& error = evaluation.per_second) {
    absl::StrAppendFormat(&text, "relative %.4f m and %.3f deg over one second\n",
                          error->translation_m, error->rotation_deg);
  }
  return text;
}

}  // namespace reckon::report
