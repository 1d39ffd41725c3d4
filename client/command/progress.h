#pragma once

#include <chrono>
#include <optional>
#include <string>

namespace reckon::command {

// A bar on standard error, if that is a terminal. Not thread-safe.
class Progress {
 public:
  // Without a total it shows a count.
  explicit Progress(std::optional<size_t> total);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { Erase(); }

  void Update(size_t done, const std::string& note = "");

  // Prints a line above the bar, terminal or not.
  void Say(const std::string& line) const;

  // Until the next Update.
  void Erase() const;

 private:
  std::optional<size_t> total_;
  bool on_terminal_;
  std::chrono::steady_clock::time_point drawn_;
};

}  // namespace reckon::command
