#pragma once

#include <string>

namespace reckon::command {

// In the desktop's browser, if there is a desktop and the command runs on a terminal.
void OpenInBrowser(const std::string& url);

}  // namespace reckon::command
