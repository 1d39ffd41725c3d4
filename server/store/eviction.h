#pragma once

#include <functional>
#include <string>
#include <vector>

#include "reckon/server/store/session_key.h"

namespace reckon::server {

// What one session takes of a store.
struct Holding {
  // In the order in which they go. The checkpoint of an attached session can be made again, but a
  // store that dropped those first would fill up with sessions that nobody comes back to.
  enum class State { kClosed, kDetached, kAttached };

  SessionKey key;
  State state;
  size_t bytes;
};

// How a full store decides, and whom it tells.
struct EvictionPolicy {
  // The indices of holdings to drop, to free `bytes` or as much as there is. They are taken from
  // tenants with more detached sessions than their quota, and then from whichever holds most. A
  // little more of the last tenant's goes too, so that the next write need not choose again.
  std::vector<size_t> Choose(const std::vector<Holding>& oldest_first, size_t bytes) const;

  std::function<int(const std::string& tenant)> quota_of = [](const std::string&) { return 0; };
  std::function<void(const Holding&)> report = [](const Holding&) {};
};

}  // namespace reckon::server
