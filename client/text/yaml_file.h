#pragma once

#include <memory>
#include <string>
#include <vector>

#include "reckon/client/text/text_file.h"
#include "reckon/core/geometry/rigid.h"

namespace YAML {
class Node;
}

namespace reckon::files {

// A value in a YAML or JSON file, or the lack of one. Errors name the file, the line and the key.
class YamlValue {
 public:
  static absl::StatusOr<YamlValue> Parse(const fs::path& path, const std::string& text);
  static absl::StatusOr<YamlValue> Read(const fs::path& path);

  // Numbers from a file of another format, so that the same code checks them.
  static YamlValue OfNumbers(const fs::path& path, int line, const std::string& key,
                             const std::vector<double>& numbers);

  // Likewise a map, built up with Set. There "a.b" is the key b within a.
  static YamlValue EmptyMap(const fs::path& path);
  void Set(const std::string& key, const std::vector<double>& numbers);
  void Set(const std::string& key, const std::string& text);

  // "a.b" is that key, or else the key b within a.
  YamlValue operator[](const std::string& key) const;
  // The first of the keys that exists, or else the lack of the first.
  YamlValue FirstOf(const std::vector<std::string>& keys) const;
  // The same, whatever the case and the underscores: "image_width" also finds "imageWidth".
  YamlValue FirstLike(const std::vector<std::string>& keys) const;
  bool exists() const { return node_ != nullptr; }
  // Empty unless it is a map.
  std::vector<std::string> Keys() const;
  // Empty unless it is a list.
  std::vector<YamlValue> Items() const;
  // The file that it is in.
  const fs::path& path() const { return path_; }

  // "" unless it is a scalar.
  std::string Text() const;

  // A number, a list, a list of rows, or a matrix with a `data` list. `count` 0 allows any length.
  absl::StatusOr<std::vector<double>> Numbers(size_t count = 0) const;
  absl::StatusOr<double> Number() const;

  // A 4x4 or 3x4 matrix.
  absl::StatusOr<Rigid> Transform() const;

  absl::Status Error(const std::string& cause) const;

 private:
  fs::path path_;
  std::string key_;
  int line_ = 0;
  std::shared_ptr<const YAML::Node> node_;
};

}  // namespace reckon::files
