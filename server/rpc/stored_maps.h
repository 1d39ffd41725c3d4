#pragma once

#include "reckon/server/rpc/unary_call.h"

// The calls that look after a tenant's maps.
namespace reckon::server {

void ListMaps(const UnaryCall<v1::ListMapsRequest, v1::ListMapsResponse>& call, Context& context);
void ExportMap(const UnaryCall<v1::ExportMapRequest, v1::ExportMapResponse>& call,
               Context& context);
void ImportMap(const UnaryCall<v1::ImportMapRequest, v1::ImportMapResponse>& call,
               Context& context);
void DeleteMap(const UnaryCall<v1::DeleteMapRequest, v1::DeleteMapResponse>& call,
               Context& context);

}  // namespace reckon::server
