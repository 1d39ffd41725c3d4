#include "reckon/client/report/chart.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"

namespace reckon::report {
namespace {

constexpr double kWidth = 560;
constexpr double kLeft = 62;
constexpr double kRight = kWidth - 14;
constexpr double kTop = 10;
constexpr double kBelow = 42;
constexpr std::array kColours = {"#1565c0", "#e65100", "#2e7d32", "#6a1b9a", "#00838f", "#795548"};

// Maps values from `low` to `high` onto the picture from `start` to `end`.
struct Axis {
  double start;
  double end;
  double low = 0;
  double high = 0;
  // `low` and `high` are then exponents.
  bool is_logarithmic = false;

  double Place(double value) const {
    if (is_logarithmic) value = value > 0 ? std::clamp(std::log10(value), low, high) : low;
    return start + (value - low) / (high - low) * (end - start);
  }
  double PerPixel() const { return (high - low) / std::abs(end - start); }

  void Widen(double per_pixel) {
    const double margin = (per_pixel * std::abs(end - start) - (high - low)) / 2;
    low -= margin;
    high += margin;
  }

  std::vector<double> Ticks() const {
    std::vector<double> ticks;
    if (is_logarithmic) {
      for (int i = 0; low + i <= high; ++i) ticks.push_back(std::pow(10, low + i));
      return ticks;
    }
    const double rough = 55 * PerPixel();
    double step = std::pow(10, std::floor(std::log10(rough)));
    for (const double factor : {2.0, 2.5, 2.0}) step *= step < rough ? factor : 1;
    // Adding zero turns a negative zero into a plain one.
    for (int i = 0; i < 20 && (std::ceil(low / step) + i) * step <= high; ++i)
      ticks.push_back((std::ceil(low / step) + i) * step + 0.0);
    return ticks;
  }
};

Axis LogarithmicAxis(const Chart& chart, double bottom) {
  constexpr double kMaxDecades = 6;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (const Series& series : chart.series) {
    for (const auto& [time, value] : series.points) {
      if (!(value > 0 && std::isfinite(value))) continue;
      low = std::min(low, std::floor(std::log10(value)));
      high = std::max(high, std::floor(std::log10(value)) + 1);
    }
  }
  if (low > high) return {bottom, kTop, -1, 0, true};
  return {bottom, kTop, std::max(low, high - kMaxDecades), high, true};
}

std::array<Axis, 2> FitAxes(const Chart& chart, double bottom) {
  const double low = chart.is_map ? HUGE_VAL : 0;
  std::array<Axis, 2> axes = {Axis{kLeft, kRight, low, -HUGE_VAL},
                              Axis{bottom, kTop, low, -HUGE_VAL}};
  for (int k = 0; k < 2; ++k) {
    for (const Series& series : chart.series) {
      for (const auto& point : series.points) {
        axes[k].low = std::min(axes[k].low, point[k]);
        axes[k].high = std::max(axes[k].high, point[k]);
      }
    }
    if (axes[k].low == HUGE_VAL) axes[k].low = 0;
    axes[k].high = std::max(axes[k].high, axes[k].low + 1e-3);
  }
  if (chart.is_map) {
    const double per_pixel = 1.08 * std::max(axes[0].PerPixel(), axes[1].PerPixel());
    for (Axis& axis : axes) axis.Widen(per_pixel);
  } else if (chart.is_logarithmic) {
    axes[1] = LogarithmicAxis(chart, bottom);
  } else {
    axes[1].high *= 1.08;
  }
  return axes;
}

std::string Polylines(const Series& series, const Axis& x, const Axis& y, const char* colour,
                      const char* dashes) {
  std::vector<std::string> pieces(1);
  for (const auto& point : series.points) {
    if (!std::isnan(point[1])) {
      absl::StrAppendFormat(&pieces.back(), "%.1f,%.1f ", x.Place(point[0]), y.Place(point[1]));
    } else if (!pieces.back().empty()) {
      pieces.emplace_back();
    }
  }
  std::string svg;
  for (const std::string& points : pieces) {
    absl::StrAppendFormat(&svg, R"(<polyline stroke="%s" stroke-dasharray="%s" points="%s"/>)",
                          colour, dashes, points);
  }
  return svg;
}

std::string LegendEntry(const char* colour, const std::string& name) {
  return absl::StrFormat(R"( <span style="color:%s">&#9644; %s</span>)", colour, Escape(name));
}

}  // namespace

const char* ColourOf(size_t series) { return kColours[series % kColours.size()]; }

std::string Escape(const std::string& text) {
  return absl::StrReplaceAll(text,
                             {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}});
}

std::string Figure(const Chart& chart) {
  const double height = chart.is_map ? 480 : 210;
  const double bottom = height - kBelow;
  const auto [x, y] = FitAxes(chart, bottom);
  std::string svg;
  for (const double tick : x.Ticks()) {
    absl::StrAppendFormat(
        &svg,
        R"(<path class="grid" d="M%.1f %gV%g"/><text x="%.1f" y="%g" text-anchor="middle">%g</text>)",
        x.Place(tick), kTop, bottom, x.Place(tick), bottom + 16, tick);
  }
  for (const double tick : y.Ticks()) {
    absl::StrAppendFormat(
        &svg,
        R"(<path class="grid" d="M%g %.1fH%g"/><text x="%g" y="%.1f" text-anchor="end">%g</text>)",
        kLeft, y.Place(tick), kRight, kLeft - 6, y.Place(tick) + 4, tick);
  }
  absl::StrAppendFormat(&svg, R"(<text x="%g" y="%g" text-anchor="middle">%s</text>)",
                        (kLeft + kRight) / 2, height - 6, Escape(chart.x_label));
  absl::StrAppendFormat(
      &svg,
      R"svg(<text transform="translate(13 %g) rotate(-90)" text-anchor="middle">%s</text>)svg",
      (kTop + bottom) / 2, Escape(chart.y_label));
  std::string legend;
  for (const auto& [name, colour, spans] : chart.shadings) {
    for (const auto& [from, to] : spans) {
      absl::StrAppendFormat(
          &svg, R"(<rect class="shading" fill="%s" x="%.1f" y="%g" width="%.1f" height="%g"/>)",
          colour, x.Place(from), kTop, std::max(1.0, x.Place(to) - x.Place(from)), bottom - kTop);
    }
    if (!spans.empty()) legend += LegendEntry(colour.c_str(), name);
  }
  for (size_t i = 0; i < chart.series.size(); ++i) {
    const char* colour = chart.series[i].colour != nullptr ? chart.series[i].colour : ColourOf(i);
    // Later lines are dashed, so that they show the first through them.
    svg += Polylines(chart.series[i], x, y, colour, chart.is_map && i > 0 ? "6 5" : "none");
    if (chart.series.size() > 1) legend += LegendEntry(colour, chart.series[i].name);
  }
  const auto& ends = chart.links.points;
  for (size_t i = 1; i < ends.size(); i += 2) {
    absl::StrAppendFormat(&svg, R"(<path class="link" stroke="%s" d="M%.1f %.1fL%.1f %.1f"/>)",
                          kLinkColour, x.Place(ends[i - 1][0]), y.Place(ends[i - 1][1]),
                          x.Place(ends[i][0]), y.Place(ends[i][1]));
  }
  if (!ends.empty()) legend += LegendEntry(kLinkColour, chart.links.name);
  // For the page's script, which draws the chosen time.
  const std::string time_axis = absl::StrFormat(R"( data-time-axis="%.4f %.4f %g %g %g %g")", x.low,
                                                x.high, kLeft, kRight, kTop, bottom);
  return absl::StrFormat(
      R"(<figure%s><figcaption><b>%s</b>%s</figcaption><svg role="img" aria-label="%s" viewBox="0 0 %g %g"%s>%s</svg></figure>)"
      "\n",
      chart.is_map ? R"( class="map")" : "", Escape(chart.title), legend, Escape(chart.title),
      kWidth, height, chart.is_map ? "" : time_axis, svg);
}

}  // namespace reckon::report
