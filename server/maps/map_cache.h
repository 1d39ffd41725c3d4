#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "reckon/server/clock.h"
#include "reckon/server/maps/map_store.h"
#include "reckon/server/tenants.h"

namespace reckon {
class Map;
}  // namespace reckon

namespace reckon::server {

// Takes bytes of the replica's memory budget for a tenant, until the result is dropped.
using ReserveMemory =
    std::function<absl::StatusOr<std::shared_ptr<void>>(const Tenant& tenant, int64_t bytes)>;

// The replica's one copy of each map that is in use, or was a moment ago. Thread-safe.
class MapCache {
 public:
  // A tenant, and its map's data.
  using Key = std::pair<std::string, std::string>;

  explicit MapCache(ReserveMemory reserve) : reserve_(std::move(reserve)) {}

  // Null if it is not loaded.
  std::shared_ptr<const Map> Find(const Key& key);
  // Blocks. For one thread at a time, so that no map is read twice.
  absl::StatusOr<std::shared_ptr<const Map>> Load(const Tenant& tenant, const MapStore& store,
                                                  const MapStore::Entry& entry);

  // As the one it was given, but idle maps make room.
  absl::StatusOr<std::shared_ptr<void>> Reserve(const Tenant& tenant, int64_t bytes);

  // Drops the maps that nobody has used for this long, and returns those that are in use.
  std::vector<Key> DropIdle(double seconds);

 private:
  struct Cached {
    // It goes after the map.
    std::shared_ptr<void> memory;
    std::shared_ptr<const Map> map;
    Clock::time_point used = Clock::now();
  };

  const ReserveMemory reserve_;
  std::mutex mutex_;
  std::map<Key, Cached> maps_;
};

}  // namespace reckon::server
