#pragma once

#include <iostream>

#include "reckon/client/text/notices.h"

namespace reckon::command {

inline void PrintNotices(const files::Notices& notices) {
  for (const std::string& notice : notices) std::cerr << "notice: " << notice << "\n";
}

}  // namespace reckon::command
