#include "reckon/server/maps/map_library.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

#include "reckon/core/base/field_error.h"

namespace reckon::server {
namespace {

constexpr double kIdleMapS = 60;
constexpr int kLowestPriority = 19;

}  // namespace

MapLibrary::MapLibrary(std::unique_ptr<BlobStore> blobs, const ServerOptions& options,
                       ReserveMemory reserve)
    : blobs_(std::move(blobs)),
      renewal_s_(std::clamp(options.checkpoint_ttl_s / 3, 1.0, 60.0)),
      // A checkpoint that is written just before a renewal must still find its map.
      terms_{static_cast<uint64_t>(options.limits.max_map_mib) << 20,
             options.checkpoint_ttl_s + 3 * renewal_s_},
      cache_(std::move(reserve)) {
  building_.Post(WorkerPool::Length::kLong,
                 [] { setpriority(PRIO_PROCESS, gettid(), kLowestPriority); });
}

void MapLibrary::Ask(const std::string& tenant, std::function<void(MapStore)> task) {
  asking_.Post(
      WorkerPool::Length::kLong, [this, tenant, task = std::move(task)] { task(StoreOf(tenant)); },
      tenant);
}

void MapLibrary::AskAtLength(const std::string& tenant, std::function<void(MapStore)> task) {
  reading_.Post(
      WorkerPool::Length::kLong, [this, tenant, task = std::move(task)] { task(StoreOf(tenant)); },
      tenant);
}

void MapLibrary::Fetch(const Tenant& tenant, const MapStore::Entry& entry, Acquired done) {
  v1::MapName name;
  name.set_name(entry.info().name());
  name.set_version(entry.info().version());
  if (std::shared_ptr<const Map> map = cache_.Find({tenant.name, entry.data_id()}))
    return done(NamedMap{name, std::move(map)});
  AskAtLength(tenant.name, [=, this, done = std::move(done)](const MapStore& store) {
    const auto map = cache_.Load(tenant, store, entry);
    map.ok() ? done(NamedMap{name, *map}) : done(map.status());
  });
}

void MapLibrary::Acquire(const Tenant& tenant, const v1::MapName& name, Acquired done) {
  Ask(tenant.name, [=, this, done = std::move(done)](MapStore store) {
    absl::StatusOr<MapStore::Entry> entry = store.Find(name);
    if (!entry.ok()) return done(WithinMapField(entry.status()));
    // A store that takes no writes, being full or read-only, removes nothing either.
    store.Hold(entry->data_id()).IgnoreError();
    v1::MapName exact = name;
    exact.set_version(entry->info().version());
    // A sweep may have come before the lease.
    entry = store.Find(exact);
    entry.ok() ? Fetch(tenant, *entry, done) : done(WithinMapField(entry.status()));
  });
}

void MapLibrary::Reacquire(const Tenant& tenant, const v1::MapName& name, Acquired done) {
  Ask(tenant.name, [=, this, done = std::move(done)](MapStore store) {
    const absl::StatusOr<MapStore::Entry> entry = store.FindPinned(name);
    if (absl::IsNotFound(entry.status())) {
      return done(
          absl::FailedPreconditionError("this replica's store does not have the session's map " +
                                        name.name() + "; all replicas need the same one"));
    }
    if (!entry.ok()) return done(entry.status());
    store.Hold(entry->data_id()).IgnoreError();
    Fetch(tenant, *entry, done);
  });
}

void MapLibrary::Build(const std::string& tenant, std::function<bool()> is_cancelled,
                       std::function<absl::Status(MapStore, std::stop_token)> job,
                       std::function<void(absl::Status)> done) {
  const std::lock_guard lock(mutex_);
  const auto listed = jobs_.insert(jobs_.end(), {std::move(is_cancelled)});
  if (is_stopped_) listed->stop.request_stop();
  const auto run = [=, this, job = std::move(job), done = std::move(done)] {
    absl::Status status;
    try {
      status = job(StoreOf(tenant), listed->stop.get_token());
    } catch (const std::exception& error) {
      status = absl::InternalError(error.what());
    }
    std::unique_lock finishing(mutex_);
    if (is_stopped_ && absl::IsCancelled(status))
      status = absl::UnavailableError("the server is stopping");
    jobs_.erase(listed);
    finishing.unlock();
    done(status);
  };
  building_.Post(WorkerPool::Length::kLong, run, tenant);
}

std::shared_ptr<SpilledPlaces> MapLibrary::StartSpill(const std::string& tenant,
                                                      const std::string& session_id) {
  const auto spill = std::make_shared<SpilledPlaces>(session_id);
  Ask(tenant, [spill](const MapStore& store) { spill->Renew(store); });
  const std::lock_guard lock(mutex_);
  spills_.emplace_back(tenant, spill);
  return spill;
}

void MapLibrary::RenewLeases() {
  for (const auto& [tenant, id] : cache_.DropIdle(kIdleMapS))
    StoreOf(tenant).Hold(id).IgnoreError();
  std::unique_lock lock(mutex_);
  std::erase_if(spills_, [](const auto& spill) { return spill.second.expired(); });
  const auto spills = spills_;
  lock.unlock();
  for (const auto& [tenant, weak] : spills) {
    if (const std::shared_ptr<SpilledPlaces> spill = weak.lock()) spill->Renew(StoreOf(tenant));
  }
}

void MapLibrary::Tend() {
  {
    const std::lock_guard lock(mutex_);
    for (Job& job : jobs_) {
      if (job.is_cancelled()) job.stop.request_stop();
    }
  }
  if (SecondsSince(renewed_) < renewal_s_ || is_renewing_.exchange(true)) return;
  renewed_ = Clock::now();
  asking_.Post(WorkerPool::Length::kLong, [this] {
    RenewLeases();
    // Whoever uses maps is told of a store that fails.
    MapStore::SweepAll(*blobs_).IgnoreError();
    is_renewing_ = false;
  });
}

void MapLibrary::Stop() {
  const std::lock_guard lock(mutex_);
  is_stopped_ = true;
  for (Job& job : jobs_) job.stop.request_stop();
}

}  // namespace reckon::server
