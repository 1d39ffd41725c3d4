#include "reckon/client/command/progress.h"

#include <unistd.h>

#include <iostream>

namespace reckon::command {
namespace {

constexpr size_t kBarWidth = 30;

}  // namespace

Progress::Progress(std::optional<size_t> total)
    : total_(total), on_terminal_(isatty(STDERR_FILENO) != 0) {}

void Progress::Update(size_t done, const std::string& note) {
  const auto now = std::chrono::steady_clock::now();
  if (!on_terminal_ || now - drawn_ < std::chrono::milliseconds(80)) return;
  drawn_ = now;
  std::string count = std::to_string(done);
  if (total_) {
    const size_t filled = std::min(kBarWidth, kBarWidth * done / std::max<size_t>(*total_, 1));
    count = "[" + std::string(filled, '#') + std::string(kBarWidth - filled, '.') + "] " + count +
            "/" + std::to_string(*total_);
  }
  std::cerr << "\r" + count + " " + note + "\x1b[K";
}

void Progress::Say(const std::string& line) const {
  Erase();
  std::cerr << line << "\n";
}

void Progress::Erase() const {
  if (on_terminal_) std::cerr << "\r\x1b[K";
}

}  // namespace reckon::command
