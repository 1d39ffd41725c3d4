#include "reckon/server/store/eviction.h"

#include <algorithm>
#include <deque>
#include <map>

namespace reckon::server {
namespace {

// Of all that is held, this part is freed beyond the need.
constexpr size_t kSlackDivisor = 32;

struct TenantHoldings {
  // The greatest gives way.
  auto Rank() const { return std::tuple(!in_order.empty(), detached > quota, bytes); }

  std::deque<size_t> in_order;
  int detached = 0;
  int quota = 0;
  size_t bytes = 0;
};

}  // namespace

std::vector<size_t> EvictionPolicy::Choose(const std::vector<Holding>& oldest_first,
                                           size_t bytes) const {
  std::map<std::string, TenantHoldings> tenants;
  size_t total = 0;
  for (size_t i = 0; i < oldest_first.size(); ++i) {
    const Holding& holding = oldest_first[i];
    TenantHoldings& tenant = tenants[holding.key.tenant];
    tenant.in_order.push_back(i);
    tenant.detached += holding.state == Holding::State::kDetached ? 1 : 0;
    tenant.bytes += holding.bytes;
    total += holding.bytes;
  }
  for (auto& [name, tenant] : tenants) {
    tenant.quota = quota_of(name);
    std::ranges::stable_sort(tenant.in_order, {}, [&](size_t i) { return oldest_first[i].state; });
  }
  std::vector<size_t> chosen;
  const TenantHoldings* last = nullptr;
  for (size_t freed = 0;
       freed < bytes + total / kSlackDivisor && chosen.size() < oldest_first.size();) {
    TenantHoldings& tenant = std::ranges::max_element(tenants, {}, [](const auto& each) {
                               return each.second.Rank();
                             })->second;
    const Holding& holding = oldest_first[tenant.in_order.front()];
    if (freed >= bytes && (&tenant != last || holding.state == Holding::State::kAttached)) break;
    chosen.push_back(tenant.in_order.front());
    tenant.in_order.pop_front();
    tenant.detached -= holding.state == Holding::State::kDetached ? 1 : 0;
    tenant.bytes -= holding.bytes;
    freed += holding.bytes;
    last = &tenant;
  }
  return chosen;
}

}  // namespace reckon::server
