#include "reckon/server/maps/spilled_places.h"

#include "absl/strings/str_format.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/places/survey.h"
#include "reckon/server/wire/checksum.h"

namespace reckon::server {
namespace {

constexpr double kSpillRetryS = 1;
constexpr uint64_t kSpilledPlaceBytes = 30 << 10;
// The quota is asked for this many at a time.
constexpr uint64_t kReservedPlaces = 32;
constexpr size_t kSealBytes = 8;

std::string SealOf(std::string_view bytes) { return absl::StrFormat("%08x", Checksum(bytes)); }

}  // namespace

bool SpilledPlaces::is_ready() const {
  const std::lock_guard lock(mutex_);
  return !is_busy_ && (status_.ok() || SecondsSince(tried_) > kSpillRetryS);
}

void SpilledPlaces::Expect() {
  const std::lock_guard lock(mutex_);
  is_busy_ = true;
}

uint64_t SpilledPlaces::stored() const {
  const std::lock_guard lock(mutex_);
  return stored_;
}

absl::Status SpilledPlaces::status() const {
  const std::lock_guard lock(mutex_);
  return status_;
}

absl::Status SpilledPlaces::Put(MapStore& store, const Batch& batch) {
  for (const auto& [number, bytes] : batch) {
    if (number >= reserved_) {
      MapStore::Lease lease;
      lease.set_bytes((number + kReservedPlaces) * kSpilledPlaceBytes);
      RECKON_RETURN_IF_ERROR(store.Reserve(id_, lease));
      reserved_ = number + kReservedPlaces;
    }
    RECKON_RETURN_IF_ERROR(store.Put(id_, number, SealOf(bytes) + bytes));
    const std::lock_guard lock(mutex_);
    stored_ = number + 1;
  }
  return absl::OkStatus();
}

void SpilledPlaces::Store(MapStore store, const Batch& batch) {
  const absl::Status status = Put(store, batch);
  const std::lock_guard lock(mutex_);
  status_ = status;
  tried_ = Clock::now();
  is_busy_ = false;
}

void SpilledPlaces::Renew(MapStore store) const {
  if (const auto lease = store.LeaseOf(id_); lease.ok()) store.Hold(id_, *lease).IgnoreError();
}

absl::StatusOr<uint64_t> SpilledPlaces::Fetch(const MapStore& store, const std::string& session_id,
                                              Survey& survey) {
  uint64_t lost = 0;
  for (uint64_t number = 0; number < survey.released; ++number) {
    const absl::StatusOr<std::string> sealed = store.Get(session_id, number);
    if (absl::IsUnavailable(sealed.status())) return sealed.status();
    const bool is_there = sealed.ok() && sealed->size() > kSealBytes;
    const std::string_view bytes = is_there ? std::string_view(*sealed).substr(kSealBytes) : "";
    lost += is_there && sealed->starts_with(SealOf(bytes)) && survey.Add(bytes) ? 0 : 1;
  }
  return lost;
}

}  // namespace reckon::server
