#include "reckon/server/maps/map_cache.h"

#include "reckon/core/base/field_error.h"
#include "reckon/server/log.h"
#include "reckon/server/maps/map_transfer.h"

namespace reckon::server {

std::shared_ptr<const Map> MapCache::Find(const Key& key) {
  const std::lock_guard lock(mutex_);
  const auto found = maps_.find(key);
  if (found == maps_.end()) return nullptr;
  found->second.used = Clock::now();
  return found->second.map;
}

absl::StatusOr<std::shared_ptr<void>> MapCache::Reserve(const Tenant& tenant, int64_t bytes) {
  if (auto memory = reserve_(tenant, bytes); memory.ok()) return memory;
  DropIdle(0);
  return reserve_(tenant, bytes);
}

absl::StatusOr<std::shared_ptr<const Map>> MapCache::Load(const Tenant& tenant,
                                                          const MapStore& store,
                                                          const MapStore::Entry& entry) {
  const Key key{tenant.name, entry.data_id()};
  if (std::shared_ptr<const Map> map = Find(key)) return map;
  const Clock::time_point start = Clock::now();
  RECKON_ASSIGN_OR_RETURN(std::shared_ptr<void> memory,
                          Reserve(tenant, entry.info().places() * Map::kBytesPerPlace));
  RECKON_ASSIGN_OR_RETURN(MapContent content, ReadStoredMap(store, entry));
  const auto map = std::make_shared<const Map>(std::move(content));
  LogInfo("map_loaded", {{"tenant", tenant.name},
                         {"name", entry.info().name()},
                         {"version", std::to_string(entry.info().version())},
                         {"seconds", std::to_string(SecondsSince(start))}});
  const std::lock_guard lock(mutex_);
  maps_[key] = {std::move(memory), map};
  return map;
}

std::vector<MapCache::Key> MapCache::DropIdle(double seconds) {
  // Freed after the lock is.
  std::vector<Cached> dropped;
  std::vector<Key> in_use;
  const std::lock_guard lock(mutex_);
  for (auto next = maps_.begin(); next != maps_.end();) {
    const auto entry = next++;
    Cached& cached = entry->second;
    if (cached.map.use_count() > 1) {
      cached.used = Clock::now();
      in_use.push_back(entry->first);
    } else if (SecondsSince(cached.used) >= seconds) {
      dropped.push_back(std::move(maps_.extract(entry).mapped()));
    }
  }
  return in_use;
}

}  // namespace reckon::server
