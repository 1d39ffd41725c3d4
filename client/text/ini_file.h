#pragma once

#include <map>
#include <string>

#include "reckon/client/text/text_file.h"

namespace reckon::files {

// The lines "key = value" of a text, under their "[section]" if they have one. Keys are in lower
// case, such as "stereo.baseline". Other lines are passed over.
class IniFile {
 public:
  IniFile(fs::path path, const std::string& text);

  bool Has(const std::string& key) const { return values_.contains(key); }
  const fs::path& path() const { return path_; }

  // The numbers after the sign, with a decimal point or comma. There must be `count`.
  absl::StatusOr<std::vector<double>> Numbers(const std::string& key, size_t count) const;
  // One for each key after `prefix`. Those from `required` on may be missing, and are then zero.
  absl::StatusOr<std::vector<double>> Scalars(const std::string& prefix,
                                              const std::vector<std::string>& keys,
                                              size_t required) const;

 private:
  struct Value {
    int line;
    std::string text;
  };

  fs::path path_;
  std::map<std::string, Value> values_;
};

}  // namespace reckon::files
