#pragma once

#include <grpcpp/client_context.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

namespace reckon::client {

// Cancels a call that has blocked for too long. The limit doubles each time, and afterwards stays
// at twice the last wait, so that a slow link or server is not cut off for ever. Not installed.
class Watchdog {
 public:
  // With a limit of 0 it never cancels.
  explicit Watchdog(double limit_s) : least_limit_s_(limit_s), limit_s_(limit_s) {
    if (limit_s > 0) thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
  }

  // Runs `blocking`, which uses `call`.
  template <typename Function>
  auto Watch(grpc::ClientContext& call, const Function& blocking) {
    Set(&call);
    auto result = blocking();
    Set(nullptr);
    return result;
  }

  // Says that a new reply has come.
  void Progressed() {
    const std::lock_guard lock(mutex_);
    limit_s_ = std::max(least_limit_s_, 2 * std::exchange(longest_s_, 0));
  }

  // Whether it has cancelled a call since this was last asked.
  bool TakeExpiry() {
    const std::lock_guard lock(mutex_);
    return std::exchange(has_expired_, false);
  }

 private:
  static constexpr std::chrono::duration<double> kTick{0.2};

  void Set(grpc::ClientContext* call) {
    const std::lock_guard lock(mutex_);
    call_ = call;
    longest_s_ = std::max(longest_s_, std::exchange(waited_s_, 0));
  }

  // It counts ticks and not the clock, since a pause of this process is no fault of the server.
  void Run(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    std::condition_variable_any never;
    while (!never.wait_for(lock, stop, kTick, [&stop] { return stop.stop_requested(); })) {
      if (call_ == nullptr || (waited_s_ += kTick.count()) <= limit_s_) continue;
      std::exchange(call_, nullptr)->TryCancel();
      has_expired_ = true;
      waited_s_ = 0;
      limit_s_ *= 2;
    }
  }

  const double least_limit_s_;
  std::mutex mutex_;
  grpc::ClientContext* call_ = nullptr;
  double limit_s_;
  double waited_s_ = 0;
  double longest_s_ = 0;
  bool has_expired_ = false;
  std::jthread thread_;
};

}  // namespace reckon::client
