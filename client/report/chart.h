#pragma once

#include <array>
#include <string>
#include <vector>

namespace reckon::report {

// One line of a chart.
struct Series {
  std::string name;
  std::vector<std::array<double, 2>> points;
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
};

// Of a chart's series with this index, and of its links.
const char* ColourOf(size_t series);
inline constexpr const char* kLinkColour = "#c2185b";

// A <figure> with an inline SVG line chart.
std::string Figure(const Chart& chart);

// Text that stays text in HTML.
std::string Escape(const std::string& text);

}  // namespace reckon::report
