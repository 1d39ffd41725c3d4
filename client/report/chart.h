#pragma once

#include <array>
#include <string>
#include <vector>

namespace reckon::report {

// One line of a chart. It has a gap where a value is NaN.
struct Series {
  std::string name;
  std::vector<std::array<double, 2>> points;
  // Default: by its place in the chart.
  const char* colour = nullptr;
};

// Spans of time that are tinted behind a chart's lines.
struct Shading {
  std::string name;
  std::string colour;
  std::vector<std::array<double, 2>> spans;
};

// Lines that share their axes.
struct Chart {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Series> series;
  // A map has one scale for both axes. Other charts are over time, and start both axes at zero.
  bool is_map = false;
  // Straight lines between its points in pairs.
  Series links;
  // The vertical axis of a chart over time then spans whole powers of ten, instead of starting at
  // zero. Values below it lie on its foot.
  bool is_logarithmic = false;
  std::vector<Shading> shadings;
};

// Of a chart's series with this index, and of its links.
const char* ColourOf(size_t series);
inline constexpr const char* kLinkColour = "#c2185b";

// A <figure> with an inline SVG line chart.
std::string Figure(const Chart& chart);

// Text that stays text in HTML.
std::string Escape(const std::string& text);

}  // namespace reckon::report
