#include "reckon/client/text/yaml_file.h"

#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "reckon/client/text/transform_rows.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// Aliases can make a list contain itself, so the depth is bounded. Returns the item that is no
// number.
std::optional<std::string> Flatten(const YAML::Node& node, int depth,
                                   std::vector<double>& numbers) {
  if (node.IsSequence() && depth < 2) {
    for (const YAML::Node& item : node) {
      if (auto bad = Flatten(item, depth + 1, numbers)) return bad;
    }
    return std::nullopt;
  }
  const std::string text = node.IsScalar() ? node.Scalar() : "";
  if (absl::SimpleAtod(text, &numbers.emplace_back()) && std::isfinite(numbers.back()))
    return std::nullopt;
  return text;
}

// OpenCV reads and writes "key:value", where YAML needs a space after the colon.
std::string WithSpaceAfterKeys(const std::string& text) {
  std::string spaced;
  // Whether all since the start of the line, or of an entry between braces, could be a key.
  bool in_key = true;
  int open_braces = 0;
  for (const char c : text) {
    spaced += c;
    if (c == ':' && in_key) spaced += ' ';
    open_braces += (c == '{' ? 1 : 0) - (c == '}' ? 1 : 0);
    in_key = c == '\n' || c == '{' || (c == ',' && open_braces > 0) ||
             (in_key && (absl::ascii_isalnum(c) || absl::StrContains(" _.-", c)));
  }
  return spaced;
}

std::string Folded(const std::string& key) {
  return absl::AsciiStrToLower(absl::StrReplaceAll(key, {{"_", ""}, {" ", ""}}));
}

YAML::Node EntryOf(YAML::Node map, const std::string& key) {
  const size_t dot = key.find('.');
  return dot == std::string::npos ? map[key] : map[key.substr(0, dot)][key.substr(dot + 1)];
}

}  // namespace

absl::StatusOr<YamlValue> YamlValue::Parse(const fs::path& path, const std::string& text) {
  YamlValue value;
  value.path_ = path;
  try {
    // OpenCV's directive is not YAML, and YAML forbids the tabs that editors indent with.
    value.node_ = std::make_shared<YAML::Node>(YAML::Load(
        WithSpaceAfterKeys(absl::StrReplaceAll(text, {{"%YAML", "#YAML"}, {"\t", "  "}}))));
  } catch (const YAML::Exception& error) {
    return FileError(path, "is not valid YAML or JSON: " + error.msg, error.mark.line + 1);
  }
  return value;
}

absl::StatusOr<YamlValue> YamlValue::Read(const fs::path& path) {
  RECKON_ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  return Parse(path, text);
}

YamlValue YamlValue::OfNumbers(const fs::path& path, int line, const std::string& key,
                               const std::vector<double>& numbers) {
  YamlValue value;
  value.path_ = path;
  value.line_ = line;
  value.key_ = key;
  value.node_ = std::make_shared<YAML::Node>(numbers);
  return value;
}

YamlValue YamlValue::EmptyMap(const fs::path& path) {
  YamlValue value;
  value.path_ = path;
  value.node_ = std::make_shared<YAML::Node>(YAML::NodeType::Map);
  return value;
}

void YamlValue::Set(const std::string& key, const std::vector<double>& numbers) {
  EntryOf(*node_, key) = numbers;
}

void YamlValue::Set(const std::string& key, const std::string& text) {
  EntryOf(*node_, key) = text;
}

YamlValue YamlValue::operator[](const std::string& key) const {
  YamlValue child = *this;
  child.key_ = key_.empty() ? key : key_ + "." + key;
  child.node_.reset();
  if (exists() && node_->IsMap() && (*node_)[key].IsDefined()) {
    child.node_ = std::make_shared<YAML::Node>((*node_)[key]);
    child.line_ = child.node_->Mark().line + 1;
  } else if (const size_t dot = key.find('.'); dot != std::string::npos) {
    return (*this)[key.substr(0, dot)][key.substr(dot + 1)];
  }
  return child;
}

YamlValue YamlValue::FirstOf(const std::vector<std::string>& keys) const {
  for (const std::string& key : keys) {
    if (YamlValue child = (*this)[key]; child.exists()) return child;
  }
  return (*this)[keys[0]];
}

YamlValue YamlValue::FirstLike(const std::vector<std::string>& keys) const {
  const std::vector<std::string> own_keys = Keys();
  for (const std::string& key : keys) {
    if (YamlValue child = (*this)[key]; child.exists()) return child;
    const auto like = std::ranges::find(own_keys, Folded(key), Folded);
    if (like != own_keys.end()) return (*this)[*like];
  }
  return (*this)[keys[0]];
}

std::vector<std::string> YamlValue::Keys() const {
  std::vector<std::string> keys;
  if (!exists() || !node_->IsMap()) return keys;
  for (const auto& entry : *node_) keys.push_back(entry.first.Scalar());
  return keys;
}

std::vector<YamlValue> YamlValue::Items() const {
  std::vector<YamlValue> items;
  if (!exists() || !node_->IsSequence()) return items;
  for (const YAML::Node& node : *node_) {
    YamlValue& item = items.emplace_back(*this);
    item.key_ = absl::StrCat(key_, "[", items.size() - 1, "]");
    item.line_ = node.Mark().line + 1;
    item.node_ = std::make_shared<YAML::Node>(node);
  }
  return items;
}

std::string YamlValue::Text() const { return exists() && node_->IsScalar() ? node_->Scalar() : ""; }

absl::Status YamlValue::Error(const std::string& cause) const {
  return FileError(path_, key_.empty() ? cause : key_ + " " + cause, line_);
}

absl::StatusOr<std::vector<double>> YamlValue::Numbers(size_t count) const {
  if (!exists()) return Error("is missing");
  const YamlValue data = (*this)["data"];
  std::vector<double> numbers;
  if (const auto bad = Flatten(data.exists() ? *data.node_ : *node_, 0, numbers)) {
    return Error("should hold finite numbers, but has '" + *bad + "'");
  }
  if (count != 0 && numbers.size() != count) {
    return Error(absl::StrCat("should hold ", count, " numbers, but has ", numbers.size()));
  }
  return numbers;
}

absl::StatusOr<double> YamlValue::Number() const {
  RECKON_ASSIGN_OR_RETURN(const std::vector<double> numbers, Numbers(1));
  return numbers[0];
}

absl::StatusOr<Rigid> YamlValue::Transform() const {
  RECKON_ASSIGN_OR_RETURN(const std::vector<double> numbers, Numbers());
  const std::optional<Rigid> transform =
      numbers.size() == 12 || numbers.size() == 16 ? TransformFromRows(numbers) : std::nullopt;
  if (!transform) return Error("should be a 4x4 matrix of a rotation and a translation");
  return *transform;
}

}  // namespace reckon::files
